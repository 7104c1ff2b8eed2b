"""Measure `auto` on exact answers, and rewrite the tables of docs/methods.md.

These runs use seeds from 400 up, and the method was tuned on lower ones.
"""

import argparse
import os

for _threads in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(_threads, "1")

from ..manual import show  # noqa: E402
from . import games, studies  # noqa: E402

_STUDIES = {
    "exact": lambda: studies.rounds(games.EXACT),
    "awkward": lambda: studies.rounds(games.AWKWARD),
    "hard": lambda: studies.rounds(games.HARD),
    "erring": lambda: studies.rounds(games.ERRING),
    "remembering": lambda: studies.rounds(games.REMEMBERING, claims=True),
    "waves": studies.waves,
    "history": studies.history,
    "speed": studies.speed,
}


def main() -> None:
    parser = argparse.ArgumentParser("python -m scripts.prices", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=list(_STUDIES), default=list(_STUDIES))
    parser.add_argument("--write", action="store_true", help="put the tables into the manual")
    asked = parser.parse_args()
    for name in asked.only:
        show("methods", name, _STUDIES[name](), asked.write)


if __name__ == "__main__":
    main()
