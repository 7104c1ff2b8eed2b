"""How each release was recorded, and how this one is read for comparison.

`python ../record.py`, in a release's folder and with that release's Python, wrote its journals and
record.json. They are evidence, so never write them again with a later release.
"""

import inspect
import io
import json
import re
import runpy
import shutil
import sys
import tomllib
from contextlib import redirect_stdout
from importlib import import_module
from pathlib import Path
from unittest import mock

import numpy as np

from watchlearn.follower import load_model, make_responder
from watchlearn.leader import load_game, read_run
from watchlearn.v1 import follower_pb2

_COMMANDS = {
    "watchlearn.leader": ("demo", "solve", "induce", "ask", "tell", "check", "report", "estimate", "init"),
    "watchlearn.follower": ("serve",),
}
PRICE = [1.5, 2.0]
AT_ITS_BEST = {  # the game of false_gain.jsonl: a shop at its best prices, in a rising season
    "kind": "pricing",
    "goods": 2,
    "price": {"start": [4.5, 6], "max": 7.5},
    "cost": {"linear": [1, 2]},
}
BUYER = "--spawn pricing_follower.toml"
HAND = "pricing.toml --journal by_hand.jsonl"
LINES = [
    f"solve pricing.toml {BUYER} --journal pricing.jsonl --max-rounds 3 --seed 7 --alpha 1e-4",
    f"solve pricing.toml {BUYER} --journal finished.jsonl",
    f"solve pricing.toml {BUYER} --journal paper.jsonl --max-rounds 3 --method opro --schedule practical",
    f"induce pricing.toml {BUYER} --journal target.jsonl --max-rounds 2 --target 5,9 --epsilon 1e-3",
    f"solve shop.toml {BUYER} --journal shop.jsonl --max-rounds 3",
    "solve contract.toml --spawn contract_follower.toml --journal contract.jsonl --max-rounds 3",
    "solve general.toml --spawn general_follower.toml --journal general.jsonl --max-rounds 4",
    "solve tolling.toml --spawn tolling_follower.toml --journal tolling.jsonl --max-rounds 2",
    "solve gmns/game.toml --spawn tolling_follower.toml --journal misread.jsonl --max-rounds 2",
    f"ask {HAND} --history history.csv --answers noisy --max-rounds 20",
    f"tell {HAND} --action 7,170",
    f"ask {HAND}",
    f"tell {HAND} --action 6,16 --price 3.5,4",
    f"tell {HAND} --action 7,17 --correct --round 1",
    f"ask {HAND}",
    f"check pricing.toml {BUYER} --seed 1 --spread 0.1",
    "report finished.jsonl",
]
NOISE = "--spawn-flags=--answers=gaussian\t--sigma=.1"
WEEKLY = "weekly.toml --journal weekly.jsonl"
SINCE_5F33481 = [
    f"ask {WEEKLY} --history past_weeks.csv --max-rounds 12",
    f"tell {WEEKLY} --action week1.csv",
    f"ask {WEEKLY}",
    f"tell {WEEKLY} --action week2.csv --sold-out tea",
    f"ask {WEEKLY}",
    f"tell {WEEKLY} --action 130,0 --missing coffee --correct --round 1",
    "solve charged.toml --spawn tolling_follower.toml --journal charged.jsonl --max-rounds 2",
    f"solve pricing.toml {BUYER} --journal noisy.jsonl --max-rounds 14 {NOISE}",
    "estimate weekly.toml --history past_weeks.csv --what-if 3.19,3.69 --context promo=0",
    "init history.csv --output drafted",
]


def calls():
    """Each public function, class and method, with its arguments as [name, kind, whether it is needed]."""
    public = {}
    for package in ("watchlearn", "watchlearn.leader", "watchlearn.follower"):
        module = import_module(package)
        public |= {f"{package}.{name}": getattr(module, name) for name in module.__all__}
    methods = vars(public["watchlearn.leader.Study"]).items()
    public |= {f"Study.{name}": method for name, method in methods if not name.startswith("_")}
    return {name: _arguments(name, value) for name, value in public.items()}


def _arguments(name, value):
    if name.endswith(("Error", ".Game", ".Result", ".Estimate", ".Prediction")):  # users don't make these
        return []
    parameters = inspect.signature(value).parameters.values()
    return [[p.name, p.kind.name, p.default is p.empty and "VAR" not in p.kind.name] for p in parameters]


def printed(package, *words):
    """The standard output of a command that succeeds, run in this process."""
    with redirect_stdout(io.StringIO()) as text, mock.patch.object(sys, "argv", [package, *words]):
        try:
            runpy.run_module(package, run_name="__main__")
        except SystemExit as end:
            assert not end.code, text.getvalue()
    return text.getvalue()


def flags(only=None):
    found = {}
    for package, commands in _COMMANDS.items():
        for command in (command for command in commands if only is None or command in only):
            options = re.findall(r"^  (-.*?)(?:  |$)", printed(package, command, "--help"), re.MULTILINE)
            found[command] = sorted(re.findall(r"(?<!\S)--?[a-z][a-z-]*", " ".join(options)))
    return found


def command(line):
    return json.loads(printed("watchlearn.leader", *line.split(" "), "--json"))


def keys(data, above=""):
    """The path of each key, in which a list stands for its items."""
    if isinstance(data, list):
        return {path for item in data for path in keys(item, above)}
    items = data.items() if isinstance(data, dict) else ()
    return {path for key, item in items for path in (above + key, *keys(item, f"{above}{key}."))}


def rounds(run):
    parts = ("price", "action", "payoff", "latency")
    return [[np.asarray(getattr(seen, part)).tolist() for part in parts] for seen in run]


def journal(path):
    run = read_run(path)
    return {"history": rounds(run.history), "rounds": rounds(run.rounds), "result": run.result.as_dict()}


def followers():
    files = {path.name: path for path in sorted(Path().glob("*_follower.toml"))}
    return files | tomllib.loads(Path("followers.toml").read_text())


def answer(source):
    given = make_responder(load_model(source)).answer(PRICE, "a run", 1)
    return [*given.action.tolist(), given.payoff or 0]


def game(name):
    loaded = load_game(name)
    return [loaded.kind, list(loaded.goods), loaded.start.tolist()]


if __name__ == "__main__":
    printed_keys = {}
    for line in LINES + SINCE_5F33481:
        found = sorted(keys(command(line)))
        if line in LINES or line.split()[0] not in printed_keys:
            printed_keys[line.split()[0]] = found
    shutil.rmtree("drafted")
    record = {
        "calls": calls(),
        "flags": flags(),
        "keys": printed_keys,
        "proto": follower_pb2.DESCRIPTOR.serialized_pb.hex(),
        "games": {
            f"{kind}.toml": game(f"{kind}.toml")
            for kind in ("pricing", "contract", "general", "tolling", "shop", "weekly", "charged")
        },
        "followers": {name: answer(source) for name, source in followers().items()},
        "journals": {path.stem: journal(path) for path in sorted(Path().glob("*.jsonl"))},
    }
    lines = (f"{json.dumps(name)}: {json.dumps(part)}" for name, part in record.items())
    Path("record.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
