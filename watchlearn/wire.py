"""What client and server agree on beyond the proto: limits, addresses and credentials."""

import ipaddress
import os
import re
from pathlib import Path
from typing import NamedTuple, TypeAlias

from watchlearn.errors import InputError
from watchlearn.text import read_text

SERVICE = "watchlearn.v1.Follower"
TOKEN_VARIABLE = "WATCHLEARN_TOKEN"
DEFAULT_LISTEN = "127.0.0.1:50051"
READY = "listening on "  # and the address: the first line that `serve` prints
NOTE = "note: "  # begins a remark on the follower's files, on standard error before it is ready

MAX_DIMENSION = 1_000_000
MAX_MESSAGE_BYTES = 64 * 2**20
MAX_BATCH = 10_000
MAX_RUN_ID = 256

FilePath: TypeAlias = str | os.PathLike[str]

_ADDRESS = re.compile(r"(?:\[([0-9A-Fa-f:.]+)\]|([A-Za-z0-9_.-]+)):([0-9]{1,5})")
_MAX_SECRET_BYTES = 2**20
_MAX_TOKEN = 4096


class Address(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def is_loopback(self) -> bool:
        """Judged without a name server, whose answer could change after the check."""
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host == "localhost"


def parse_address(text: str, place: str) -> Address:
    found = _ADDRESS.fullmatch(text.strip())
    if not found or int(found[3]) > 65535:
        raise InputError(
            f"{place}: {text!r} is not an address; write HOST:PORT, such as 127.0.0.1:50051 or [::1]:50051"
        )
    return Address((found[1] or found[2]).lower(), int(found[3]))


def read_authorization(token_file: FilePath | None) -> str | None:
    """The `authorization` header for the token in the file, or else in the environment, if there is one."""
    if token_file is not None:
        place, token = os.fspath(token_file), read_text(Path(token_file), _MAX_SECRET_BYTES).strip()
    elif TOKEN_VARIABLE in os.environ:
        place, token = TOKEN_VARIABLE, os.environ[TOKEN_VARIABLE].strip()
    else:
        return None
    # An empty token is refused: a secret that failed to arrive must not leave a server open.
    if not re.fullmatch(rf"[!-~]{{1,{_MAX_TOKEN}}}", token):
        raise InputError(
            f"{place}: holds no usable token; give one word of up to {_MAX_TOKEN} printable ASCII characters"
        )
    return f"Bearer {token}"


def read_authorities(path: FilePath) -> bytes:
    """The certificates in a PEM file."""
    import ssl

    pem = _read_pem(path)
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(cadata=pem.decode())
    except (ssl.SSLError, ValueError):
        raise InputError(f"{path}: holds no certificate; give a PEM file with BEGIN CERTIFICATE") from None
    return pem


def read_identity(certificate: FilePath | None, key: FilePath | None) -> tuple[bytes, bytes] | None:
    """A private key and its certificate chain, checked here since gRPC would not say what is wrong."""
    if certificate is None and key is None:
        return None
    if certificate is None or key is None:
        raise InputError("--tls-cert and --tls-key: only one of them is given; give both")
    import ssl

    pair = _read_pem(key), read_authorities(certificate)
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(certificate, key, password="")
    except ssl.SSLError:
        raise InputError(
            f"{key}: is not the private key of {certificate}; give both as plain-text PEM, without a password"
        ) from None
    return pair


def _read_pem(path: FilePath) -> bytes:
    """As plain ASCII, since gRPC can't read past a byte-order mark. Only comments hold other characters."""
    return read_text(Path(path), _MAX_SECRET_BYTES).encode("ascii", errors="ignore")
