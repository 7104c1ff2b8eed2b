"""Measure a chain's commands on made-up files, and print the tables of docs/chains.md.

The default is 300 stores, 2,000 goods in 100 categories, and 52 weeks. Its files take 0.1 GB, and the whole
takes about ten minutes on two cores. `fixest` needs pyfixest, which may be in another environment.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

for _threads in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(_threads, "1")

import numpy as np  # noqa: E402

from watchlearn.leader import load_game  # noqa: E402
from watchlearn.leader.data.sales.table import read_past  # noqa: E402
from watchlearn.leader.game.parts import Parts  # noqa: E402
from watchlearn.leader.models.demand import fit_demand  # noqa: E402

from .made_up import Chain  # noqa: E402

_COMPARED = 5  # categories, that are fitted beside pyfixest


def commands(chain, folder, asked):
    """Each runs as its user would run it. The memory is that of its largest process."""
    yield ["command", "seconds", "CPU seconds", "largest process"]
    journal = folder / "run.jsonl"
    journal.unlink(missing_ok=True)
    shutil.rmtree(folder / "run.jsonl.columns", ignore_errors=True)
    flags = ["--json", *["--workers", str(asked.workers)] * bool(asked.workers)]

    def timed(name, *arguments):
        began = time.monotonic()
        with (folder / "output.json").open("w") as output:
            command = [sys.executable, "-m", "watchlearn.leader", *arguments, *flags]
            _, status, used = os.wait4(subprocess.Popen(command, cwd=folder, stdout=output).pid, 0)
        assert not status, f"{name} failed"
        seconds, cpu = time.monotonic() - began, used.ru_utime + used.ru_stime
        row = [name, f"{seconds:.0f}", f"{cpu:.0f}", f"{used.ru_maxrss / 1e6:.1f} GB"]
        return row, json.loads((folder / "output.json").read_text())

    row, found = timed("`estimate`", "estimate", "game.toml", "--history", "history")
    yield row
    low, high = np.transpose(found["elasticity_interval"])
    error, start = np.abs(found["elasticity"] - chain.elasticity).mean(), chain.profit(chain.start.ravel())
    held = np.mean((low < chain.elasticity) & (chain.elasticity < high))
    gain, ends = chain.profit(np.array(found["price"])) - start, np.divide(found["gain_interval"], start)
    print(
        f"Elasticities err by {error:.2f}, and {held:.0%} of their intervals hold. ", end="", file=sys.stderr
    )
    print(f"The true gain is {gain / start:.1%}, against {ends[0]:.1%} to {ends[1]:.1%}.", file=sys.stderr)
    run = ["game.toml", "--journal", journal.name]
    row, found = timed("the first `ask`, with the history", "ask", *run, "--history", "history")
    yield row
    for week in range(asked.rounds):
        chain.write_week(folder / "week.parquet", np.array(found["price"]), week)
        yield timed(f"`tell`, week {week + 1}", "tell", *run, "--action", "week.parquet")[0]
        row, found = timed(f"`ask`, week {week + 2}", "ask", *run)
        yield row


def fixest(chain, folder, asked):
    """CPU seconds for the same categories, from tables in memory, with one thread."""
    game = load_game(folder / "game.toml")
    history, parts, ours, goods = read_past(folder / "history", game).rounds, Parts(game), [], []
    for part, at in list(zip(parts.games(), parts.positions, strict=True))[:_COMPARED]:
        rounds, began = [seen.at(at) for seen in history], time.process_time()
        fit_demand(part, rounds)
        ours.append(time.process_time() - began)
        goods.append(sorted(set(part.shop.products)))
    program = [asked.fixest_python, str(Path(__file__).with_name("fixest.py")), str(folder / "history")]
    theirs = json.loads(
        subprocess.run(program, input=json.dumps(goods), text=True, stdout=subprocess.PIPE, check=True).stdout
    )
    yield ["fit", "CPU seconds for a part", "Watchlearn takes"]
    yield ["Watchlearn", f"{np.median(ours):.2f}", ""]
    for name, seconds in theirs.items():
        yield [name, f"{np.median(seconds):.2f}", f"{np.median(ours) / np.median(seconds):.1f} times as long"]


def main():
    studies = {study.__name__: study for study in (commands, fixest)}
    parser = argparse.ArgumentParser("python -m scripts.chain", description=__doc__)
    add = parser.add_argument
    add("--only", nargs="+", choices=list(studies), default=["commands"])
    for size in ("stores", "goods", "categories", "weeks"):
        add(f"--{size}", type=int, default=getattr(Chain, size))
    add("--rounds", type=int, default=1, help="weeks to tell")
    add("--workers", type=int)
    add("--folder", type=Path, help="keep the files here, and use them again")
    add("--fixest-python", default=sys.executable, metavar="PYTHON", help="one that has pyfixest and pyarrow")
    asked = parser.parse_args()
    sizes = asked.stores, asked.goods, asked.categories, asked.weeks
    with tempfile.TemporaryDirectory() as scratch:
        folder = (asked.folder or Path(scratch)).absolute() / "x".join(map(str, sizes))
        for name in asked.only:
            if not folder.exists():
                Chain(*sizes).write(folder)
            heading, *rows = studies[name](Chain(*sizes), folder, asked)
            print(
                *(f"| {' | '.join(row)} |" for row in (heading, ["---"] * len(heading), *rows)), "", sep="\n"
            )


if __name__ == "__main__":
    main()
