"""The peak memory of a run with exact answers and 10,000 goods."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from ..markets import pricing
from .usage import watchlearn


def table() -> Iterator[list[str]]:
    drawn = pricing(400, "ces", 10_000)
    start, cost = drawn["game"]["price"]["start"], drawn["game"]["cost"]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "game.toml").write_text(
            f'kind = "pricing"\ngoods = {len(start)}\nprice = {{ start = {start.tolist()}, min = 0.3 }}\n'
            + "".join(f"cost.{key} = {values.tolist()}\n" for key, values in cost.items())
        )
        buyer = "".join(f"{key} = {value!r}\n" for key, value in drawn["follower"].items())
        Path(folder, "buyer.toml").write_text(buyer)
        used = watchlearn(Path(folder), "solve", "game.toml", "--spawn", "buyer.toml")
    yield ["command", "goods", "peak memory"]
    yield ["`watchlearn solve --spawn`", f"{len(start):,}", f"{used.megabytes:.0f} MB"]
