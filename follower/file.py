"""Follower files: which model a file names, and who reads it."""

import logging
from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from watchlearn.config import Section, read_toml
from watchlearn.errors import suggest

from .memory import MEMORY_KEYS, read_memory
from .model import Model
from .models.ces import read_ces, read_cobb_douglas
from .models.demand import read_linear, read_log_linear
from .models.logit import read_logit, read_mixed_logit
from .models.market import COST_KEYS, Market, read_ledger, without
from .models.population import read_population
from .models.power import read_power_agent
from .models.quadratic import read_quadratic, read_quadratic_agent
from .models.shop import SHOP_KEYS, read_shop

ENTRY_POINTS = "watchlearn.models"

_MEMBERS: dict[str, Callable[[Section], Market]] = {
    "ces": read_ces,
    "cobb-douglas": read_cobb_douglas,
    "quadratic": read_quadratic,
    "logit": read_logit,
    "mixed-logit": read_mixed_logit,
    "power-agent": read_power_agent,
    "quadratic-agent": read_quadratic_agent,
}
_MARKETS: dict[str, Callable[[Section], Market]] = {
    **_MEMBERS,
    "population": lambda file: read_population(file, _MEMBERS),
    "linear": read_linear,
    "log-linear": read_log_linear,
}
_BUILT_IN = (*_MARKETS, "routing")
_FLAGS = ("answers", "zeta", "adversary", "sigma", "seed", "listen")
_ACTION_KEYS = ("min", "max", "rows", "limits", "center", "radius")
_MODEL_KEYS = (
    *("goods", "value", "budget", "weights", "rho", "beta", "exponents", "scale", "linear", "quadratic"),
    *("quality", "sensitivity", "market", "degree", "effort", "intercept", "slopes", "elasticities"),
)


def load_model(source: str | PathLike[str] | Mapping[str, Any]) -> Model:
    """Read a follower file, or a mapping with the same keys. Its notes are logged as warnings."""
    file = Section(source, "the follower") if isinstance(source, Mapping) else read_toml(Path(source))
    model = read_model(file)
    for note in model.notes:
        logging.getLogger("watchlearn").warning(note)
    return model


def names_plug_in(file: Section) -> bool:
    """Whether reading the file would run a user's code."""
    return "model" in file and file.text("model") not in _BUILT_IN


def read_model(file: Section) -> Model:
    if names_plug_in(file):
        return _plug_in(file, file.text("model"))
    model = _read_built_in(file)
    return read_memory(file, model, _read_market) if "memory" in file else model


def _read_market(file: Section) -> Market:
    return _MARKETS[file.text("model", choices=list(_MARKETS))](file)


def _read_built_in(file: Section) -> Model:
    if "model" not in file:
        _refuse_sunk(file, ("model",))
        if "kind" in file:
            file.fail("kind", "this is a game file; give the follower file, which has a model")
        for key in file.data:
            if str(key).lower().startswith("mod"):
                file.fail(str(key), "unknown key; did you mean 'model'?")
    name = file.text("model")
    for key in ("adjust",) if name == "routing" else MEMORY_KEYS:
        if key in file:
            file.fail(key, "belongs to the table memory; put it below a line [memory]")
    if name == "routing":
        from .models.routing import read_routing

        return read_routing(without(file, "memory"))
    _refuse_misplaced(file, name)
    market = _read_market(without(file, "shop", "memory"))
    market.ledger = read_ledger(file, market)
    return read_shop(file.section("shop"), market) if "shop" in file else market


def _refuse_misplaced(file: Section, name: str) -> None:
    for key in map(str, file.data):
        if key in _FLAGS:
            file.fail(key, f"is no key of the file, but a flag of `serve`; give it as --{key}")
        if key in _ACTION_KEYS:
            file.fail(key, "belongs to the table action; put it below a line [action]")
        if key in SHOP_KEYS:
            file.fail(key, "belongs to the table shop; put it below a line [shop]")
        if key == "price":
            file.fail(key, "belongs to the game file, since the leader sets the prices; move it there")
    if name == "population" and "action" in file:
        file.fail("action", "belongs to each member; write [members.action] below its keys")
    _refuse_sunk(file, _MODEL_KEYS)


def _refuse_sunk(file: Section, keys: Sequence[str]) -> None:
    """In TOML a key belongs to the heading above it, which is easy to get wrong."""
    tables = {"action": _ACTION_KEYS, "cost": COST_KEYS, "shop": SHOP_KEYS, "memory": MEMORY_KEYS}
    for heading, own in tables.items():
        table = file.data.get(heading)
        for key in table if isinstance(table, Mapping) else ():
            if key in keys and key not in own:
                file.fail(f"{heading}.{key}", "is no key of that table; move it above the first [heading]")


def _plug_in(file: Section, name: str) -> Model:
    from importlib.metadata import entry_points

    installed = entry_points(group=ENTRY_POINTS)
    if name not in installed.names:
        known = [*_BUILT_IN, *sorted(installed.names)]
        file.fail("model", f"{name!r} is unknown; {suggest(name, known)}")
    keys = {key: value for key, value in file.data.items() if key != "model"}
    try:
        model = installed[name].load()(keys, file.folder)
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        file.fail("model", f"the plug-in {name!r} failed ({cause}); check its keys and its installation")
    if not isinstance(model, Model):
        file.fail("model", f"the plug-in {name!r} gave a {type(model).__name__}; it must return a Model")
    return model
