import csv

import pytest

from watchlearn.arena.cli import main

# Sales are 9 − price, so profit is 7 at the start and 28.25 at the best prices, 5 and 5.5.
GAME = 'kind = "pricing"\ngoods = 2\n[price]\nstart = 2\nmin = 1\nmax = 8\n[cost]\nlinear = [1, 2]\n'
BUYER = 'model = "quadratic"\nlinear = [9, 9]\nquadratic = [1, 1]\n'
METHODS = """
import os, time

def fixed(run, level=3.0):
    yield run.game.start
    yield [level, level]
    run.recommend([level, level])

def spsa(run):
    price = run.game.start
    while True:
        move = 0.5 * run.rng.choice([-1, 1], len(price))
        up = yield run.nearest(price + move)
        down = yield run.nearest(price - move)
        price = run.nearest(price + 0.1 * (up.payoff - down.payoff) / (2 * move))
        run.recommend(price)

def boasts(run):
    yield run.game.start
    run.recommend([8, 1], payoff=20, gain_interval=(10, 16))

def raises(run):
    yield run.game.start
    raise RuntimeError("<b>oh</b> dear")

def forbidden(run):
    yield [2, 80]

def hangs(run):
    yield run.game.start
    time.sleep(1000)

def dies(run):
    yield run.game.start
    os._exit(7)
"""


class Arena:
    """A folder with a game, a buyer and some methods, in which to run studies."""

    flags = ()

    def __init__(self, folder):
        self.folder = folder
        for name, text in (("game.toml", GAME), ("buyer.toml", BUYER), ("mine.py", METHODS)):
            (folder / name).write_text(text)

    def words(self, study, *flags, output="out", command="run"):
        named = [f'{key} = "{name}.toml"\n' for key, name in (("game", "game"), ("follower", "buyer"))]
        head = "".join(line for line in named if f"\n{line.split()[0]} =" not in f"\n{study}")
        (self.folder / "study.toml").write_text(study if "draw =" in study else head + study)
        return [command, str(self.folder / "study.toml"), "--output", str(self.folder / output), *flags]

    def run(self, study, *flags, output="out", page=False):
        local = ["--workers", "1"] * (not {"--workers", "--scheduler"} & set(flags))
        assert (
            main(self.words(study, *flags, *self.flags, *local, *["--no-page"] * (not page), output=output))
            == 0
        )
        return self.rows(output)

    def rows(self, output="out"):
        with (self.folder / output / "results.csv").open(encoding="utf-8-sig") as file:
            return list(csv.DictReader(file))


@pytest.fixture
def arena(tmp_path):
    return Arena(tmp_path)
