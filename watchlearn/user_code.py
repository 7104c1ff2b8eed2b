"""Finds a user's Python function: a follower, a method or an adversary."""

import importlib
import importlib.util
import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any, cast

from watchlearn.errors import InputError, WatchlearnError, suggest


def load_function(name: str, key: str = "--function") -> Callable[..., Any]:
    """`name` is FILE.py:FUNCTION or MODULE:FUNCTION. As in a script, the code can import its neighbours.

    A file is run afresh each time. `key` is how messages name the place where `name` was given.
    """
    source, _, attribute = name.rpartition(":")
    if not source or not attribute.isidentifier():
        raise InputError(f"{key}: {name!r} names no function; write FILE.py:NAME or MODULE:NAME")
    in_file = source.endswith(".py")
    if in_file and not Path(source).is_file():
        raise InputError(f"{key}: {source} is not a file; check the path")
    if (folder := str(Path(source).resolve().parent if in_file else Path.cwd())) not in sys.path[:1]:
        sys.path.insert(0, folder)
    try:
        module = _run_file(Path(source)) if in_file else importlib.import_module(source)
    except (Exception, SystemExit) as error:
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
    return cast(Callable[..., Any], function)


def installed(group: str) -> dict[str, str]:
    """The entry points of a group: each one's name, and its MODULE:FUNCTION."""
    from importlib.metadata import entry_points

    return {point.name: f"{point.module}:{point.attr}" for point in entry_points(group=group)}


def describe_failure(error: BaseException, function: object) -> str:
    """What was raised, and at which line of the file that holds `function`."""
    file = getattr(getattr(function, "__code__", None), "co_filename", None)
    lines = [at.lineno for at in traceback.extract_tb(error.__traceback__) if at.filename == file]
    place = f" ({Path(file).name}, line {lines[-1]})" if file and lines else ""
    if isinstance(error, WatchlearnError):
        return f"{error}{place}"
    return f"raised {type(error).__name__}{': ' * bool(str(error))}{error}{place}"


def _run_file(path: Path) -> ModuleType:
    spec = importlib.util.spec_from_file_location(path.stem, path)
    assert spec and spec.loader
    module = importlib.util.module_from_spec(spec)
    sys.modules.setdefault(spec.name, module)  # dataclasses and pickle look it up there
    # From the source itself: cached bytecode can miss an edit that was made within the same second.
    exec(compile(path.read_bytes(), str(path.resolve()), "exec"), vars(module))
    return module
