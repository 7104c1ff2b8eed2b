"""Seeded bottlenecks that share no code with the learner's model, and their best payoffs."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import minimize, root
from scipy.special import softmax

from watchlearn.answer import Answer
from watchlearn.follower import FunctionModel


@dataclass(eq=False)
class Bottleneck:
    """Drivers meet the queue at the end of their period, and choose that period by a logit.

    Two kinds are outside the learner's model. With `shifts`, three groups are due at different times. With
    `breakdown`, a queue lowers the capacity by up to a tenth.
    """

    kind: str
    periods: int
    minutes: float
    trips: float
    rate: float  # of vehicles a minute
    free: float
    early: float
    late: float
    due: np.ndarray  # by group
    scale: float

    @classmethod
    def draw(cls, seed: int, kind: str = "plain") -> "Bottleneck":
        rng = np.random.default_rng(seed)
        periods, span, trips = int(rng.integers(12, 25)), rng.uniform(140, 200), round(rng.uniform(2e3, 9e3))
        rate, free = trips / (span * rng.uniform(0.4, 0.65)), rng.uniform(5, 20)
        due = free + span * rng.uniform(0.6, 0.7) + np.array([-20, 0, 15] if kind == "shifts" else [0])
        early, late, scale = rng.uniform(0.3, 0.7), rng.uniform(1.2, 3), rng.uniform(1.5, 5)
        return cls(kind, periods, round(span / periods, 1), trips, rate, free, early, late, due, scale)

    def game(self, **more: Any) -> dict[str, Any]:
        ends = {"from": "home", "to": "work"}
        network = {"links": [ends | {"name": "Bridge"}], "trips": [ends | {"volume": self.trips}]}
        network |= {"periods": self.periods, "period_minutes": self.minutes}
        return {"kind": "tolling", "network": network, "price": {"max": 100}, **more}

    def times(self, flow: np.ndarray) -> np.ndarray:
        queue, times = 0.0, []
        for entering in flow.tolist():
            rate = self.rate * (1 - 0.1 * (self.kind == "breakdown") * queue / (queue + 5 * self.rate))
            excess = queue + entering - rate * self.minutes
            queue = (excess + (excess**2 + (0.2 * rate) ** 2) ** 0.5) / 2
            times.append(self.free + queue / rate)
        return np.array(times)

    def costs(self, times: np.ndarray) -> np.ndarray:
        """By group and period."""
        lateness = self.minutes * (np.arange(self.periods) + 0.5) + times - self.due[:, None]
        return (
            times + (self.early + self.late) * (lateness + np.hypot(lateness, 2)) / 2 - self.early * lateness
        )

    def __call__(self, toll: np.ndarray) -> tuple[np.ndarray, float, np.ndarray]:
        def chosen(times: np.ndarray, scale: float) -> np.ndarray:
            return self.trips / len(self.due) * softmax(-(self.costs(times) + toll) / scale, axis=1)

        for stages in (6, 40):
            times = np.full(self.periods, self.free)
            for scale in np.geomspace(self.scale, 100, stages)[::-1]:
                found = root(
                    lambda t, s: self.times(chosen(t, s).sum(axis=0)) - t, times, (scale,), tol=1e-11
                )
                times = found.x
            if np.abs(found.fun).max() < 1e-6:
                flows = chosen(times, self.scale)
                return flows.sum(axis=0), -float((flows * self.costs(times)).sum()), times
        raise RuntimeError("no equilibrium was found")

    def best(self) -> float:
        """That of the best flows. Tolls can bring any, but the groups share them out by their own costs."""
        sizes = np.ones(len(self.due))

        def cost(shares: np.ndarray) -> float:
            costs = self.costs(self.times(shares * self.trips))
            liking = softmax(-costs / self.scale, axis=0)
            for _ in range(5000):  # proportional fitting, until the groups are of equal size
                split = sizes[:, None] * liking * shares / (sizes @ liking)
                excess = split.sum(axis=1) * len(sizes) / shares.sum()
                if np.abs(excess - 1).max() < 1e-11:
                    break
                sizes[:] /= excess
            return float((split * costs).sum()) / 100

        found = minimize(
            cost,
            self(np.zeros(self.periods))[0] / self.trips,
            method="SLSQP",
            bounds=[(0, 1)] * self.periods,
            constraints={"type": "eq", "fun": lambda shares: shares.sum() - 1},
            options={"ftol": 1e-9, "maxiter": 300},
        )
        return -100 * found.fun * self.trips


def with_noise(follower: Any, sigma: float, seed: int) -> Any:
    """Each flow, each time and the payoff have a relative error of their own."""
    rng = np.random.default_rng(seed)
    return lambda toll: tuple(part * (1 + sigma * rng.normal(size=np.shape(part))) for part in follower(toll))


class _Noisy(FunctionModel):
    def __init__(self, truth: Bottleneck, sigma: float, seed: int) -> None:
        super().__init__(truth, truth.periods)
        self._noisy = with_noise(truth, sigma, seed)

    def answer(self, price: np.ndarray, run_id: str, round: int) -> Answer:
        return Answer(*self._noisy(price))


def draw(seed: int, drivers: str = "plain", sigma: float = 0.0) -> dict[str, Any]:
    truth = Bottleneck.draw(seed, drivers)
    return {"game": truth.game(), "follower": _Noisy(truth, sigma, seed), "best": truth.best}
