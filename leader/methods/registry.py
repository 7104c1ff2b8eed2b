"""Methods by name, and plug-ins. A method's module is imported only when it is used."""

import difflib

from watchlearn.errors import InputError
from watchlearn.user_code import installed, load_function

from .base import Method
from .peers import PEERS, find_peer
from .plug_in import PlugIn, as_method
from .settings import Given, Settings

ENTRY_POINTS = "watchlearn.methods"
SOLVE = ("auto", "opro", "learn-opt", "opro-n", "opro-ellipsoid", "learn-opt-ellipsoid")
INDUCE = ("auto", "learn-price", "learn-lead", "learn-price-n", "learn-pe", "learn-te")


def find_method(settings: Settings) -> Method:
    name, inducing = settings.method, settings.target is not None
    own, command = (INDUCE, "solve") if inducing else (SOLVE, "induce")
    if name not in own and (plug_in := find_plug_in(name)):
        return as_method(name, plug_in)
    if name not in own:
        raise InputError(f"method: {name!r} is unknown here; {_remedy(str(name), own, command)}")
    if name != "auto":
        from .paper import METHODS

        return METHODS[name]
    if settings.schedule == "paper":
        raise InputError(
            f"schedule: 'paper' needs one of the paper's methods; add one of {', '.join(own[1:])}"
        )
    if inducing:
        from .induce import INDUCE_AUTO

        return INDUCE_AUTO
    from .auto import AUTO

    return AUTO


def find_plug_in(name: str) -> PlugIn | None:
    """The function that was given, or that a peer, a file or an entry point holds; otherwise None."""
    if isinstance(name, Given):
        return name.function
    if not isinstance(name, str) or name in SOLVE + INDUCE:
        return None
    if name in PEERS:
        return find_peer(name)
    if name in Given.latest:
        return Given.latest[name]
    if name.endswith(Given.MARK):
        raise InputError(f"method: {name} was given in Python; pass it as method= again, or name another")
    source = name if ":" in name or name.endswith(".py") else installed(ENTRY_POINTS).get(name)
    return None if source is None else load_function(source, "method")


def _remedy(name: str, own: tuple[str, ...], other_command: str) -> str:
    """The nearest method of either command, also to the paper's spelling, such as LearnPriceN."""
    methods = {_letters(method): method for method in (*SOLVE, *INDUCE, *PEERS, *installed(ENTRY_POINTS))}
    nearest = difflib.get_close_matches(_letters(name), methods, n=1)
    if not nearest:
        return f"use one of {', '.join(own)}, or FILE.py:NAME for your own"
    meant = methods[nearest[0]]
    if meant in own or meant not in SOLVE + INDUCE:
        return f"did you mean {meant!r}?"
    home = f"belongs to {other_command}"
    return f"it {home}" if meant == name else f"did you mean {meant!r}, which {home}?"


def _letters(name: str) -> str:
    return "".join(filter(str.isalnum, name.lower()))
