"""Finds the Python function that `--function` names."""

import importlib
import importlib.util
import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import cast

from watchlearn.arrays import Vector
from watchlearn.errors import InputError, suggest


def load_function(name: str) -> Callable[[Vector], object]:
    """`name` is FILE.py:FUNCTION or MODULE:FUNCTION. As in a script, the code can import its neighbours."""
    source, _, attribute = name.rpartition(":")
    if not source or not attribute.isidentifier():
        raise InputError(f"--function: {name!r} names no function; write FILE.py:NAME or MODULE:NAME")
    in_file = source.endswith(".py")
    if in_file and not Path(source).is_file():
        raise InputError(f"--function: {source} is not a file; check the path")
    sys.path.insert(0, str(Path(source).resolve().parent if in_file else Path.cwd()))
    try:
        module = _run_file(Path(source)) if in_file else importlib.import_module(source)
    except Exception as error:
        lines = [at.lineno for at in traceback.extract_tb(error.__traceback__) if at.name == "<module>"]
        place = f"{source}, line {lines[0]}" if lines else source
        raise InputError(
            f"{place}: can't be imported ({type(error).__name__}: {error}); correct that"
        ) from None
    function = getattr(module, attribute, None)
    if not callable(function):
        choices = [key for key, value in vars(module).items() if callable(value)]
        remedy = suggest(attribute, choices) if choices else "define it"
        raise InputError(f"{source}: has no function {attribute!r}; {remedy}")
    return cast(Callable[[Vector], object], function)


def _run_file(path: Path) -> ModuleType:
    spec = importlib.util.spec_from_file_location(path.stem, path)
    assert spec and spec.loader
    module = importlib.util.module_from_spec(spec)
    sys.modules.setdefault(spec.name, module)  # dataclasses and pickle look it up there
    spec.loader.exec_module(module)
    return module
