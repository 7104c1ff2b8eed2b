"""Each study yields the rows of a table, its heading first."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from .analysts import regression, thompson
from .scenarios import Scenario
from .shop import Shop, Year, auto

Table = Iterator[list[str]]
_HARM = 0.02  # of profit


@dataclass(frozen=True)
class Study:
    tuning: bool = False
    most: int | None = None  # runs of each scenario, in place of its own number
    refit: int = 4  # the most weeks between two of `auto`'s fits

    def auto(self, shop: Shop, rounds: int, seed: int) -> Year:
        return auto(shop, rounds, seed, refit=self.refit)

    def gains(self, scenarios: list[Scenario]) -> Table:
        yield ["shop", "runs", "rounds", "possible gain", "share left", "share earned", "move", "covered"]
        for scenario in scenarios:
            years = self._years(scenario)
            yield [
                scenario.name,
                str(len(years[0])),
                str(scenario.rounds),
                f"{np.median([year.possible for year in years[0]]):.0%}",
                _beside(years, lambda runs: f"{np.median([year.left for year in runs]):.3f}"),
                _beside(years, lambda runs: f"{np.median([y.earned / y.possible for y in runs]):.2f}"),
                f"{np.mean([year.move for year in years[0]]):.1%}",
                str(sum(year.covered for year in years[0])),
            ]

    def harm(self, scenarios: list[Scenario]) -> Table:
        yield ["shop", "runs", "gain", f"lost {_HARM:.0%}", "while learning", "told of a gain", "covered"]
        for scenario in scenarios:
            years = self._years(scenario)
            yield [
                scenario.name,
                str(len(years[0])),
                _beside(years, lambda runs: f"{np.median([year.gain for year in runs]):z.1%}"),
                _beside(years, lambda runs: str(sum(year.gain < -_HARM for year in runs))),
                _beside(years, lambda runs: f"{np.median([year.earned for year in runs]):z.1%}"),
                str(sum(year.claimed for year in years[0])),
                str(sum(year.covered for year in years[0])),
            ]

    def lasting(self, scenarios: list[Scenario]) -> Table:
        yield ["buyers", "runs", "share left", "gain", "share earned", "false gains", "covered"]
        for scenario in scenarios:
            years = [
                self.auto(shop, scenario.rounds, seed)
                for shop, seed in scenario.shops(self.tuning, self.most)
            ]
            yield [
                scenario.name,
                str(len(years)),
                f"{np.median([year.left for year in years]):.3f}",
                f"{np.median([year.gain for year in years]):z.1%}".replace("-", "−"),
                f"{np.median([year.earned / year.possible for year in years]):z.2f}".replace("-", "−"),
                str(sum(year.claimed and year.gain <= 0 for year in years)),
                str(sum(year.covered for year in years)),
            ]

    def _years(self, scenario: Scenario) -> list[list[Year]]:
        shops = list(scenario.shops(self.tuning, self.most))
        return [
            [way(shop, scenario.rounds, seed) for shop, seed in shops]
            for way in (self.auto, regression, thompson)
        ]


def _beside(years: list[list[Year]], figure: Callable[[list[Year]], str]) -> str:
    """`auto`, with the analysts in brackets."""
    ours, *theirs = (figure(runs).replace("-", "−") for runs in years)
    return f"{ours} ({', '.join(theirs)})"
