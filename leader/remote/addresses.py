"""The addresses of a follower and its replicas, as a command or a Python call gives them."""

from collections.abc import Sequence

from watchlearn.errors import InputError
from watchlearn.wire import Address, parse_address


def parse_addresses(follower: str | Sequence[str], *, flag: bool = False) -> list[Address]:
    """Each text may hold several, between commas. Errors speak of the `flag`, or else of the argument."""
    place = "--follower" if flag else "follower"
    texts = [follower] if isinstance(follower, str) else follower
    for text in texts:
        if text.strip().lower().endswith(".toml"):
            remedy = f"write --spawn {text}" if flag else f"pass Spawn({text!r}), from watchlearn.leader,"
            raise InputError(f"{place}: {text!r} is a file, not an address; {remedy} to serve it")
    addresses = [parse_address(part, place) for text in texts for part in text.split(",")]
    if any(address.port == 0 for address in addresses):
        raise InputError(f"{place}: port 0 can't be called; use the port that the follower printed")
    return list(dict.fromkeys(addresses))
