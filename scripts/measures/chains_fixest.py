"""The fit of a chain's category beside pyfixest's, from tables in memory and with one thread.

WATCHLEARN_FIXEST may name another Python, which has pyfixest and pyarrow.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from watchlearn.leader import load_game
from watchlearn.leader.data.sales.table import read_past
from watchlearn.leader.game.parts import Parts
from watchlearn.leader.models.demand import fit_demand

from ..chain.made_up import Chain

_CATEGORIES = 5


def table() -> Iterator[list[str]]:
    with tempfile.TemporaryDirectory() as scratch:
        folder, ours, goods = Path(scratch, "chain"), [], []
        Chain(goods=20 * _CATEGORIES, categories=_CATEGORIES).write(folder)
        game = load_game(folder / "game.toml")
        history, parts = read_past(folder / "history", game).rounds, Parts(game)
        for part, at in zip(parts.games(), parts.positions, strict=True):
            rounds, began = [seen.at(at) for seen in history], time.process_time()
            fit_demand(part, rounds)
            ours.append(time.process_time() - began)
            goods.append(sorted(set(part.shop.products)))
        python = os.environ.get("WATCHLEARN_FIXEST", sys.executable)
        program = [python, "-P", Path(__file__).with_name("fixest_fits.py"), folder / "history"]
        theirs = json.loads(subprocess.check_output(program, input=json.dumps(goods), text=True))
    yield ["fit", "CPU seconds", "Watchlearn takes"]
    yield ["Watchlearn", f"{median(ours):.2f}", ""]
    for name, seconds in theirs.items():
        yield [name, f"{median(seconds):.2f}", f"{median(ours) / median(seconds):.1f} times as long"]
