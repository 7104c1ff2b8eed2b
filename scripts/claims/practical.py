"""The practical schedule keeps the theorems' ε and α, across processes."""

from watchlearn.leader.methods.settings import Settings

from .findings import Findings, Table, median, within
from .games import CES, GENERAL, ONE_TASK, SLOPED, TWO_COMMODITIES, interior_target
from .stage import staged

_OPRO = ("opro", "opro-ellipsoid")
_LEARN_OPT = ("learn-opt", "learn-opt-ellipsoid")

# The game, its methods, ε or α, and the number of runs.
_INDUCING = [("CES", CES, ("learn-price",), 1e-2, 20), ("CES", CES, ("learn-pe",), 1e-6, 20)]
_SOLVING = [
    ("CES", CES, _OPRO, 0.01, 10),
    ("general", GENERAL, _LEARN_OPT, 0.02, 3),
    ("Appendix A, sloped", SLOPED, _LEARN_OPT, 0.01, 3),
    ("two commodities", TWO_COMMODITIES, _LEARN_OPT, 0.01, 5),
]
_QUICK = [*((*case[:-1], 1) for case in _INDUCING), ("one task", ONE_TASK, _OPRO + _LEARN_OPT, 0.02, 1)]


def measure(quick: bool) -> Findings:
    header = ["method", "game", "ε or α", "rounds", "runs", "doing nothing", "worst miss", "verdict"]
    table = Table("The practical schedule", header)
    for name, example, methods, bound, count in _QUICK if quick else _INDUCING + _SOLVING:
        with staged(example, quick) as stage:
            for method in methods:
                if method in _OPRO + _LEARN_OPT:
                    runs = stage.play(
                        [Settings(method, seed, bound, answers="exact") for seed in range(count)]
                    )
                    misses, idle = [example.loss(run.price) for run in runs], example.loss(example.game.start)
                else:
                    aims = [interior_target(seed) for seed in range(count)]
                    runs = stage.play(
                        [Settings(method, target=t, epsilon=bound, answers="exact") for t in aims]
                    )
                    misses = [example.error(run.price, aim) for run, aim in zip(runs, aims, strict=True)]
                    idle = min(example.error(example.game.start, aim) for aim in aims)
                cells = (
                    bound,
                    median(run.rounds for run in runs),
                    count,
                    f"{idle:.2g}",
                    f"{max(misses):.1g}",
                )
                table.add(f"`{method}`", name, *cells, within(misses, bound, idle))
    return Findings([table])
