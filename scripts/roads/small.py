"""How often `converged` is wrong on small random networks: `python -m scripts.roads.small`."""

import argparse
import itertools
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize

from scripts.grids import RoadCase, small_network
from watchlearn.arrays import Vector

from .trial import Setup, run

LEVEL = 0.05
HARM = 0.1  # of the untolled total: what a real trial may cost
LEAST_GAIN = 1e-3  # of the total; a network on which tolls can save less is drawn again
KINDS = list(itertools.product((True, False), repeat=3))  # link times, trips, all links tollable


@dataclass(frozen=True)
class Outcome:
    seed: int
    setup: Setup
    left: float
    rounds: int
    status: str
    harm: float  # of the worst round


def draw(seed: int) -> tuple[RoadCase, Setup, float]:
    """A network, what the authority knows of it, and the least total time that she can reach."""
    times, trips, everywhere = KINDS[seed % len(KINDS)]
    setup, rng = Setup(link_times=times, trips=trips), np.random.default_rng(seed)
    while True:
        case = small_network(rng)
        best, links = case.optimum, len(case.optimal_flow)
        if not everywhere and best < (1 - LEAST_GAIN) * case.untolled:
            tollable = rng.choice(links, rng.integers(1, min(links - 1, 3) + 1), replace=False)
            setup, best = replace(setup, tollable=(tollable + 1).tolist()), _search(case, tollable, rng)
        if best < (1 - LEAST_GAIN) * case.untolled:
            return case, setup, best


def _search(case: RoadCase, tollable: Vector, rng: np.random.Generator) -> float:
    """Random tolls on the true network, and Nelder-Mead from the best of them."""

    def total(levels: Vector) -> float:
        toll = np.zeros(len(case.optimal_flow))
        toll[tollable] = np.abs(levels)
        return case.total_time(toll)

    highest = 2 * case.model().latency.time(case.optimal_flow).max()
    draws = highest * rng.random((60 * len(tollable), len(tollable))) ** 3
    starts = sorted(draws, key=total)[:2]
    return min(minimize(total, start, method="Nelder-Mead", options={"maxfev": 60}).fun for start in starts)


def play(seed: int, trials: str = "free") -> Outcome:
    case, setup, best = draw(seed)
    trial = run(case, setup, seed=seed, trials=trials)
    result, harm = trial.result, trial.harm(case)
    return Outcome(seed, setup, case.share_left(result.price, best), result.rounds, result.status, harm)


def table(outcomes: Iterable[Outcome]) -> None:
    verdicts = f"converged | over {LEVEL:g} left | both | median rounds | a round over +{HARM:.0%}"
    print(f"| link times | trips | tolls on | runs | {verdicts} | worst round |\n" + "| --- " * 10 + "|")
    by_kind = sorted(outcomes, key=lambda outcome: outcome.seed % len(KINDS))
    for kind, group in itertools.groupby(by_kind, key=lambda outcome: KINDS[outcome.seed % len(KINDS)]):
        runs = list(group)
        claimed, far = np.array([(o.status == "converged", o.left > LEVEL) for o in runs]).T
        words = ("hidden", "seen")[kind[0]], ("unknown", "known")[kind[1]], ("a subset", "all")[kind[2]]
        counts = (
            len(runs),
            claimed.sum(),
            far.sum(),
            (claimed & far).sum(),
            np.median([o.rounds for o in runs]),
            sum(o.harm > HARM for o in runs),
        )
        worst = f"{max(o.harm for o in runs):+.0%}"
        print("|", " | ".join([*words, *(f"{count:g}" for count in counts), worst]), "|")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=500)
    parser.add_argument("--first-seed", type=int, default=10_000, help="the method was tuned on lower ones")
    parser.add_argument("--trials", choices=("free", "real"), default="free")
    args = parser.parse_args()
    table(play(seed, args.trials) for seed in range(args.first_seed, args.first_seed + args.seeds))


if __name__ == "__main__":
    main()
