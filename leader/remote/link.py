"""A gRPC channel to one follower or to its replicas."""

import json
import socket
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field

import grpc

from watchlearn.errors import FollowerError, InputError
from watchlearn.roads.assignment import load_kernel
from watchlearn.v1.follower_pb2_grpc import FollowerStub
from watchlearn.wire import (
    MAX_MESSAGE_BYTES,
    Address,
    read_authorities,
    read_authorization,
    read_identity,
)

from ..game import Game
from .addresses import parse_addresses
from .connection import TIMEOUT, TOLLING_TIMEOUT, Connection
from .spawn import Child, Spawn, spawned

_OPTIONS: dict[str, int | str] = {
    "grpc.enable_http_proxy": 0,
    "grpc.max_receive_message_length": MAX_MESSAGE_BYTES,
    # gRPC's own retries stop at five attempts under one deadline, so the transport does its own.
    "grpc.enable_retries": 0,
    "grpc.service_config_disable_resolution": 1,
    "grpc.use_local_subchannel_pool": 1,
    "grpc.initial_reconnect_backoff_ms": 100,
    "grpc.max_reconnect_backoff_ms": 1000,
    "grpc.dns_min_time_between_resolutions_ms": 1000,
    "grpc.min_reconnect_backoff_ms": 5000,  # despite its name, the time allowed for one attempt to connect
    # Pings keep a call of hours alive. By default, servers hang up on more than one in five minutes.
    "grpc.keepalive_time_ms": 360_000,
    "grpc.http2.max_pings_without_data": 0,
}
_ROUND_ROBIN = json.dumps({"loadBalancingConfig": [{"round_robin": {}}]})


@dataclass(frozen=True, eq=False)
class Link:
    """What a call needs: `link.stub.Respond(request, timeout=link.timeout, metadata=link.metadata)`."""

    channel: grpc.Channel
    stub: FollowerStub
    name: str  # how messages name the follower
    timeout: float
    retry_for: float | None
    replicas: int
    child: Child | None
    metadata: tuple[tuple[str, str], ...] = field(repr=False)


@contextmanager
def open_link(
    game: Game, follower: str | Sequence[str] | Spawn, connection: Connection | None = None
) -> Iterator[Link]:
    connection = connection or Connection()
    timeout = connection.timeout or (TOLLING_TIMEOUT if game.kind == "tolling" else TIMEOUT)
    with ExitStack() as stack:
        child, authorization = None, None
        if isinstance(follower, Spawn):
            if connection.uses_tls or connection.token_file is not None:
                raise InputError("--spawn: a spawned follower is local; leave out the TLS and token flags")
            child = stack.enter_context(spawned(follower, load_kernel if game.network else None))
            addresses = parse_addresses(child.address)
            name = f"the follower spawned from {follower.file}"
        else:
            addresses = parse_addresses(follower)
            name = "the follower at " + ", ".join(map(str, addresses))
            authorization = read_authorization(connection.token_file)
        exposed = [address for address in addresses if not address.is_loopback]
        if authorization and exposed and not connection.uses_tls:
            raise InputError(
                f"--follower: the token would travel to {exposed[0]} unencrypted; add --tls or --tls-ca"
            )
        channel = stack.enter_context(_channel(addresses, connection, timeout))
        metadata = (("authorization", authorization),) if authorization else ()
        stub = FollowerStub(channel)
        yield Link(channel, stub, name, timeout, connection.retry_for, len(addresses), child, metadata)


def _channel(addresses: list[Address], connection: Connection, timeout: float) -> grpc.Channel:
    # A follower with one thread answers no ping while it computes.
    ping_timeout = int(min(max(timeout, 60) * 1000, 2**31 - 2))
    options = _OPTIONS | {
        "grpc.keepalive_timeout_ms": ping_timeout,
        "grpc.http2.ping_timeout_ms": ping_timeout,
    }
    target = f"dns:///{addresses[0]}"
    if len(addresses) > 1:
        target = _list_target(addresses)
        options |= {"grpc.service_config": _ROUND_ROBIN, "grpc.default_authority": str(addresses[0])}
    if not connection.uses_tls:
        return grpc.insecure_channel(target, list(options.items()))
    name = connection.tls_server_name or str(addresses[0])
    options |= {"grpc.ssl_target_name_override": name, "grpc.default_authority": name}
    authorities = None if connection.tls_ca is None else read_authorities(connection.tls_ca)
    key, chain = read_identity(connection.tls_cert, connection.tls_key) or (None, None)
    credentials = grpc.ssl_channel_credentials(authorities, key, chain)
    return grpc.secure_channel(target, credentials, list(options.items()))


def _list_target(addresses: list[Address]) -> str:
    """gRPC balances over a list only if it holds IP addresses of one family."""
    found = [Address(_resolve(address), address.port) for address in addresses]
    if not any(":" in host for host, _ in found):
        return "ipv4:" + ",".join(map(str, found))
    mapped = (Address(host if ":" in host else f"::ffff:{host}", port) for host, port in found)
    return "ipv6:" + ",".join(map(str, mapped))


def _resolve(address: Address) -> str:
    try:
        choices = socket.getaddrinfo(address.host, address.port, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError) as error:
        raise FollowerError(f"the replica {address} can't be looked up ({error}); check its name") from None
    _, _, _, _, (host, *_) = min(choices, key=lambda choice: choice[0] != socket.AF_INET)
    return str(host)
