"""The games of the benchmark, each with its budget, its seeds and the methods that apply to it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from .. import markets
from ..grids import RoadCase, grid, real_network, tntp_folder
from ..markets.variants import Draw

AUTO = ("auto-informed", "auto-payoff")
GENERAL = ("cobyqa", "l-bfgs-b", "cma-es", "optuna")
GROUPS = ("markets", "small", "awkward", "roads", "noisy")
ADVERSARIES = ("ripple", "adaptive", "worst")


@dataclass(frozen=True)
class Entry:
    group: str
    title: str
    draw: Callable[[int], Draw]  # from a seed
    size: int = 20
    budget: int = 2000
    peers: tuple[str, ...] = ()  # besides the general optimisers
    ours: tuple[str, ...] = AUTO
    first_seed: int = 100  # lower ones served for tuning, or to find a fault
    runs: int = 3
    cap: float = 10  # the leader's CPU seconds in one run
    tuned_on: str = ""  # the game whose settings the peers use, where it is too slow to have its own
    real: bool = False  # a real network, which no seed changes

    @property
    def methods(self) -> tuple[str, ...]:
        return (*self.ours, *GENERAL, *self.peers)

    @property
    def seeds(self) -> range:
        return range(self.first_seed, self.first_seed + self.runs)


def _market(family: str, size: int) -> Entry:
    """The cost's cross terms come from three shared resources, or join every pair of goods."""
    title = {"ces": "CES", "cobb-douglas": "Cobb-Douglas"}.get(family, family.replace("-", " "))
    cross = "shared" if family in ("ces", "mixed-logit") else "dense"
    parts = f"{title}, {size} goods", partial(markets.pricing, family=family, size=size, cross=cross), size
    if size < 20:
        return Entry("small", *parts, 10_000, ("opro", "opro-ellipsoid"), runs=5)
    if size > 20:
        return Entry("markets", *parts, 10_000, tuned_on=f"{family}-{size // 10}")
    return Entry("markets", *parts, peers=("opro",))


def _markets(**sizes: int) -> dict[str, Entry]:
    families = {family.replace("_", "-"): size for family, size in sizes.items()}
    return {f"{family}-{size}": _market(family, size) for family, size in families.items()}


def _limited(seed: int, **price: float) -> Draw:
    drawn = markets.pricing(seed, "mixed-logit")
    drawn["game"]["price"] |= price
    return drawn


def _roads(roads: RoadCase) -> Draw:
    return {"game": roads.game, "follower": roads.follower, "best": -roads.optimum}


def _real(name: str, title: str, size: int, budget: int, **keys: object) -> Entry:
    def draw(_seed: int) -> Draw:
        return _roads(real_network(tntp_folder(), name))

    return Entry(
        "roads", f"{title}, {size} links", draw, size, budget, ("msa",), tuned_on="grid", real=True, **keys
    )


def _noisy(title: str, draw: Callable[[int], Draw], budget: int = 500, **keys: object) -> Entry:
    return Entry("noisy", title, draw, **{"size": 10, "budget": budget, "peers": ("spsa",), "runs": 5} | keys)


def _against(adversary: str, remark: str = "", **keys: object) -> Entry:
    draw = partial(markets.pricing, size=10, adversary=adversary)
    return _noisy(f"10 goods, `{adversary}`{remark} adversary", draw, **keys)


_TWO_PERCENT = {"answers": "gaussian", "sigma": 0.02, "relative": True}
_awkward = partial(Entry, "awkward")

GAMES = {
    **_markets(ces=20, cobb_douglas=20, quadratic=20, logit=20, mixed_logit=20),
    "contract-20": Entry("markets", "contract, 20 tasks", markets.contract, peers=("learn-opt",)),
    "general-20": Entry(
        "markets", "general, 20 goods", markets.operator, peers=("learn-opt",), ours=AUTO[1:]
    ),
    **_markets(ces=200, quadratic=200, mixed_logit=200),
    **_markets(ces=2, quadratic=2, mixed_logit=3),
    "contract-3": Entry(
        "small",
        "contract, 3 tasks",
        partial(markets.contract, size=3),
        3,
        10_000,
        ("learn-opt", "learn-opt-ellipsoid"),
        runs=5,
    ),
    "unsold": _awkward("half don't sell at the start", markets.unsold),
    "capped": _awkward("half start at their cap", markets.capped),
    "units": _awkward("units differ 10,000-fold", markets.mixed_units, tuned_on="ces-20"),
    "asymmetric": _awkward("asymmetric substitution", markets.asymmetric, first_seed=200),
    "budget": _awkward("a buyer with a budget", markets.budgeted),
    "limits": _awkward("optimum on the limits", markets.limited),
    "steps": _awkward("prices in steps of 0.01", partial(_limited, step=0.01)),
    "moves": _awkward("moves limited to 0.1", partial(_limited, max_move=0.1)),
    "grid": Entry(
        "roads", "grid, 24 links", lambda seed: _roads(grid(3, seed)), 24, 1500, ("msa", "learn-opt")
    ),
    "sioux-falls": _real("SiouxFalls", "Sioux Falls", 76, 1500, cap=60),
    "anaheim": _real("Anaheim", "Anaheim", 914, 50, ours=AUTO[:1]),
    "gaussian": _noisy(
        "10 goods, 2% noise", partial(markets.pricing, family="logit", size=10, **_TWO_PERCENT)
    ),
    "poisson": _noisy("10 goods, Poisson sales", partial(markets.busy, answers="poisson"), 200),
    "ripple": _against("ripple"),
    "adaptive": _against("adaptive", first_seed=300),
    "worst": _against("worst", " (for one round's payoff)"),
    "noisy-contract": _noisy(
        "5 tasks, N(0, I) noise",
        partial(markets.contract, size=5, answers="gaussian", sigma=1.0),
        5000,
        size=5,
        peers=("spsa", "opro-n"),
    ),
    "noisy-grid": _noisy(
        "grid, 24 links, 2% noise",
        lambda seed: _roads(grid(3, seed)) | {"serve": _TWO_PERCENT},
        100,
        size=24,
        peers=("spsa", "msa"),
        first_seed=200,
        cap=20,
    ),
}
