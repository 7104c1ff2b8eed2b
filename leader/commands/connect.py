"""The flags that name a follower and say how to reach it, shared by the commands that play rounds."""

import argparse
import shlex
from dataclasses import fields

from watchlearn.errors import InputError
from watchlearn.wire import TOKEN_VARIABLE

from ..remote import Connection, Spawn
from ..remote.addresses import parse_addresses
from ..remote.connection import FIRST_CONTACT, RETRY_FOR, TIMEOUT, TOLLING_TIMEOUT


def add_follower_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("follower")
    where = group.add_mutually_exclusive_group(required=True)
    where.add_argument(
        "--follower",
        action="append",
        metavar="HOST:PORT",
        help="a running follower; for replicas, repeat the flag or separate addresses by commas",
    )
    where.add_argument("--spawn", metavar="FOLLOWER_FILE", help="serve this file in a process of its own")
    add = group.add_argument
    add("--spawn-flags", metavar="FLAGS", help="for the spawned `serve`: '--answers gaussian --sigma 0.1'")
    add(
        "--timeout",
        type=float,
        metavar="SECONDS",
        help=f"each call's deadline (default: {TIMEOUT:g}, or {TOLLING_TIMEOUT:g} for tolls)",
    )
    add(
        "--retry-for",
        type=float,
        metavar="SECONDS",
        help=f"how long to retry (default: {RETRY_FOR:g}, or {FIRST_CONTACT:g} until first reached)",
    )
    add("--tls", action="store_true", help="use TLS, trusting the public certificate authorities")
    add("--tls-ca", metavar="FILE", help="use TLS, trusting the certificates in this PEM file")
    add("--tls-cert", metavar="FILE", help="the leader's certificate, for mutual TLS")
    add("--tls-key", metavar="FILE", help="its private key")
    add("--tls-server-name", metavar="NAME", help="the name in the follower's certificate, if not its host")
    add("--token-file", metavar="FILE", help=f"holds the bearer token (default: ${TOKEN_VARIABLE})")


def follower_from(args: argparse.Namespace) -> tuple[list[str] | Spawn, Connection]:
    connection = Connection(**{field.name: getattr(args, field.name) for field in fields(Connection)})
    if args.spawn is None:
        if args.spawn_flags is not None:
            raise InputError("--spawn-flags: needs --spawn; give a running follower its flags at `serve`")
        parse_addresses(args.follower, flag=True)
        return args.follower, connection
    try:
        flags = shlex.split(args.spawn_flags or "")
    except ValueError as error:
        raise InputError(f"--spawn-flags: can't be split into words ({error}); check the quotes") from None
    return Spawn(args.spawn, *flags), connection
