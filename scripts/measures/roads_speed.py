"""Whole runs on large networks: one `watchlearn solve --spawn`, from reading the files to the result."""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

import tomlkit

from scripts.grids import real_network, tntp_folder

from .usage import Cost, watchlearn


def _solve(name: str) -> Cost:
    case = real_network(tntp_folder().resolve(), name)
    with tempfile.TemporaryDirectory() as folder:
        for file, keys in (("game.toml", case.game), ("drivers.toml", case.follower)):
            Path(folder, file).write_text(tomlkit.dumps(keys), encoding="utf-8")
        return watchlearn(Path(folder), "solve", "game.toml", "--spawn", "drivers.toml", "--json")


def table() -> Iterator[list[str]]:
    yield ["network", "links", "rounds", "ends as", "CPU seconds"]
    _solve("SiouxFalls")  # so that no run has to compile
    for name in ("Chicago-Sketch", "Terrassa-Asymmetric"):
        result = json.loads((used := _solve(name)).printed)
        yield [
            name,
            f"{len(result['price']):,}",
            result["rounds"],
            result["status"],
            f"{used.cpu_seconds:.1f}",
        ]
