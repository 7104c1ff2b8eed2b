"""Methods by name. A method's module is imported only when it is used."""

from watchlearn.errors import InputError, suggest

from ..settings import Settings
from .base import Method

SOLVE = ("auto", "opro", "learn-opt", "opro-n", "opro-ellipsoid", "learn-opt-ellipsoid")
INDUCE = ("auto", "learn-price", "learn-lead", "learn-price-n", "learn-pe", "learn-te")


def find_method(settings: Settings) -> Method:
    name, inducing = settings.method, settings.target is not None
    own, other, command = (INDUCE, SOLVE, "solve") if inducing else (SOLVE, INDUCE, "induce")
    if name not in own:
        remedy = f"it belongs to {command}" if name in other else suggest(str(name), own)
        raise InputError(f"method: {name!r} is unknown here; {remedy}")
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
