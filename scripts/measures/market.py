"""A seeded pricing game and its buyer, as the two files that the commands take."""

from pathlib import Path

import numpy as np


def write_market(folder: Path, goods: int, *, hidden_cost: bool = False) -> tuple[Path, Path]:
    """The game file and the follower file. A hidden cost has cross terms, and makes the game payoff-only."""
    rng = np.random.default_rng(goods)
    weights, linear = rng.uniform(0.5, 1.5, goods) * goods**0.2, rng.uniform(0.8, 1.6, goods)
    start = (linear * rng.uniform(1.5, 4.0, goods)).tolist()
    game = f'kind = "pricing"\ngoods = {goods}\n[price]\nstart = {start}\nmin = 0.3\nmax = 30\n'
    buyer = f'model = "ces"\nweights = {(8 * weights).tolist()}\nrho = 0.5\nbeta = 0.85\n'
    cost = f"[cost]\nlinear = {linear.tolist()}\nquadratic = 0.1\n"
    if hidden_cost:
        buyer += f"{cost}overtime = {0.3 / goods**2}\n"
    else:
        game += cost
    files = folder / "game.toml", folder / "follower.toml"
    for file, text in zip(files, (game, buyer), strict=True):
        file.write_text(text)
    return files
