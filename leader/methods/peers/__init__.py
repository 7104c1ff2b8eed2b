"""Plug-ins that ship, to hold `auto` against: general optimisers, and what an analyst would do."""

from importlib import import_module
from importlib.util import find_spec

from watchlearn.errors import InputError

from ..plug_in import PlugIn

# Each one's module and function, and the optional library that it needs.
PEERS = {
    "finite-difference": ("optimisers", "finite_difference", None),
    "spsa": ("optimisers", "spsa", None),
    "l-bfgs-b": ("optimisers", "lbfgsb", None),
    "cobyqa": ("optimisers", "cobyqa", "scipy.optimize._cobyqa_py"),
    "cma-es": ("optimisers", "cma_es", "cma"),
    "optuna": ("optimisers", "optuna_tpe", "optuna"),
    "regression": ("analysts", "regression", None),
    "thompson": ("analysts", "thompson", None),
}


def find_peer(name: str) -> PlugIn:
    module, function, library = PEERS[name]
    if library and not find_spec(library):
        raise InputError(
            f"method: {name} needs a library that is missing; run pip install 'watchlearn[bench]'"
        )
    peer: PlugIn = getattr(import_module(f"{__name__}.{module}"), function)
    return peer
