"""Sioux Falls with counts on only some links and no total: `python -m scripts.roads.counts`.

Each seed counts other links. It is then run twice more with one further count: on the link that the result's
note names, and on a random one.
"""

import argparse

import numpy as np

from scripts.grids import RoadCase, real_network, tntp_folder
from watchlearn.leader import Result

from .figures import NOISE, SIOUX_FALLS
from .trial import Setup, run

ROUNDS = 40
CASES = {"half": (2, {}), "a quarter": (4, {}), "half, 2% noise": (2, NOISE)}  # one link in so many


def _judge(case: RoadCase, result: Result) -> tuple[float, float, float]:
    """The share left, the gain claimed over the true one, and the error of the flows that are reported."""
    flow = case.model().best_response(result.price)
    assert result.gain is not None and result.action is not None
    error = np.linalg.norm(result.action - flow) / np.linalg.norm(flow)
    gain = case.untolled - case.total_time(result.price)
    return case.share_left(result.price), result.gain / gain, float(error)


def _play(case: RoadCase, one_in: int, answers: dict[str, object], seed: int) -> list[tuple[float, ...]]:
    def counting(links: list[int]) -> Result:
        return run(case, Setup(counted=[link + 1 for link in links], answers=answers), ROUNDS, seed).result

    order = np.random.default_rng(seed).permutation(len(case.optimal_flow)).tolist()
    counted = order[: len(order) // one_in]
    first = counting(counted)
    named = next(note for note in first.notes if "most on " in note).split("most on ")[1].removesuffix(".")
    further = [counting([*counted, link]) for link in (first.goods.index(named), order[-1])]
    return [_judge(case, result) for result in (first, *further)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=200, help="the method was tuned on lower ones")
    args = parser.parse_args()
    case, seeds = (
        real_network(tntp_folder(), SIOUX_FALLS),
        range(args.first_seed, args.first_seed + args.seeds),
    )
    print("| counted | share left | gain claimed / true | flow error | named count | random count |")
    print("| --- " * 6 + "|")
    for label, (one_in, answers) in CASES.items():
        left, claimed, error = np.array([_play(case, one_in, answers, seed) for seed in seeds]).T
        cells = [f"{np.median(left[0]):.1e} ({left[0].max():.1e})"]
        cells += [
            f"{claimed[0].min():.2f} to {claimed[0].max():.2f}",
            *(f"{e:.2%}" for e in error.mean(axis=1)),
        ]
        print(f"| {label} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
