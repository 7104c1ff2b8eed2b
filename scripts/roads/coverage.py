"""How often the 95% intervals of noisy tolling runs hold the truth: `python -m scripts.roads.coverage`."""

import numpy as np

from scripts.grids import grid

from .figures import NOISE
from .trial import Setup, run

RUNS = 400


def main() -> None:
    held = []
    for seed in range(RUNS):
        case = grid(3, 200 + seed % 20)
        result = run(case, Setup(answers=NOISE), 40, seed).result
        total = case.total_time(result.price)
        assert result.payoff_interval and result.gain_interval
        claims = (result.payoff_interval, -total), (result.gain_interval, case.untolled - total)
        held.append([low - 1e-6 <= truth <= high + 1e-6 for (low, high), truth in claims])
    payoff, gain = np.mean(held, axis=0)
    print(f"of {RUNS} runs, the payoff's interval held in {payoff:.1%} and the gain's in {gain:.1%}")


if __name__ == "__main__":
    main()
