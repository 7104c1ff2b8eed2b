"""A chain's commands on made-up files of 0.1 GB. It takes about six minutes of two cores."""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..chain.made_up import Chain
from .usage import Cost, watchlearn

_RUN = "game.toml", "--journal", "run.jsonl", "--json"


def _row(name: str, used: Cost) -> list[str]:
    return [name, f"{used.seconds:.0f}", f"{used.cpu_seconds:.0f}", f"{used.megabytes / 1000:.1f} GB"]


def table() -> Iterator[list[str]]:
    yield ["command", "seconds", "CPU seconds", "largest process"]
    with tempfile.TemporaryDirectory() as scratch:
        chain, folder = Chain(), Path(scratch, "chain")
        chain.write(folder)
        yield _row(
            "`estimate`", watchlearn(folder, "estimate", "game.toml", "--history", "history", "--json")
        )
        first = watchlearn(folder, "ask", *_RUN, "--history", "history")
        yield _row("the first `ask`, with the history", first)
        chain.write_week(folder / "week.parquet", np.array(json.loads(first.printed)["price"]), 0)
        yield _row("`tell`", watchlearn(folder, "tell", *_RUN, "--action", "week.parquet"))
        yield _row("the `ask` after it, which fits nothing again", watchlearn(folder, "ask", *_RUN))
