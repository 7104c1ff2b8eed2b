"""How to reach a follower over the network."""

import numbers
from dataclasses import dataclass

from watchlearn.errors import InputError
from watchlearn.wire import FilePath

TIMEOUT = 30.0
TOLLING_TIMEOUT = 600.0
RETRY_FOR = 60.0
FIRST_CONTACT = 10.0
ATTEMPTS = 6  # at a round whose answer is unusable
_LONGEST = 30 * 86400


@dataclass(frozen=True, kw_only=True)
class Connection:
    """Deadlines and credentials. Each field is also a flag of the commands.

    `timeout` is each call's deadline in seconds: 30 unless given, or 600 in a tolling game. `retry_for` is
    how long transient failures are retried: 60 seconds unless given, or 10 until the follower is first
    reached. Any of the `tls` fields turns TLS on. Without `token_file`, the bearer token comes from the
    variable WATCHLEARN_TOKEN, if that is set.
    """

    timeout: float | None = None
    retry_for: float | None = None
    tls: bool = False
    tls_ca: FilePath | None = None
    tls_cert: FilePath | None = None
    tls_key: FilePath | None = None
    tls_server_name: str | None = None
    token_file: FilePath | None = None

    def __post_init__(self) -> None:
        for flag, seconds, least in (("--timeout", self.timeout, 0.001), ("--retry-for", self.retry_for, 0)):
            if seconds is not None and not (
                isinstance(seconds, numbers.Real) and least <= seconds <= _LONGEST
            ):
                raise InputError(
                    f"{flag}: is {seconds!r}; give seconds, from {least} to {_LONGEST} (30 days)"
                )

    @property
    def uses_tls(self) -> bool:
        named = self.tls_ca, self.tls_cert, self.tls_key, self.tls_server_name
        return self.tls or any(value is not None for value in named)
