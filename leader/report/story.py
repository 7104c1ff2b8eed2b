"""What every part of the page needs to know about a run."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from watchlearn.arrays import Vector

from ..data.repeats import Pool
from ..findings import Finding
from ..methods.settings import Settings
from ..models.cost.learned import MAX_GOODS
from ..models.demand.layout import Layout, Partition
from ..models.demand.variation import unvaried
from ..run.estimate import Estimate
from ..run.estimate.fitted import Fitted
from ..run.estimate.summary import summarise
from ..run.journal import RecordedRun
from ..run.result import Result
from .decision import ESTIMATE, Decision, as_result, decide
from .wording import words_of

_FIGURES = ("start_price", "payoff", "start_payoff", "gain", "payoff_interval", "gain_interval")
_FAITHFUL = 0.02  # of turnover: a model that misses exact answers by more has the wrong curve for them


@dataclass(frozen=True, eq=False)
class Model:
    """The demand model of a run, and what it says of the run's recommendation."""

    fitted: Fitted
    estimate: Estimate


class Story:
    def __init__(self, run: RecordedRun, model: Model | None = None) -> None:
        self.run, self.game, self.rounds = run, run.game, run.answered
        self.target, self._given = run.settings.target, model
        self.words, self.old_price = words_of(run.game), run.game.old_price
        self.roads, self.sign = run.game.kind == "tolling", self.words.sign
        self.sells = run.game.kind in ("pricing", "contract") and self.target is None
        self.real = run.settings.trials == "real" and run.result.status != ESTIMATE
        self.noisy = run.result.answers in ("noisy", "biased")
        # Until a second round can contradict it, a method only presumes that answers are exact.
        self.answers_known = len(self.rounds) > 1 or run.settings.answers != "auto"

    @cached_property
    def model(self) -> Model | None:
        """None where it would be all guesswork, or where exact answers show it to be wrong."""
        game, result, seen = self.game, self.run.result, [*self.run.history, *self.rounds]
        if self._given or not self.sells or not (game.knows_payoff or game.size <= MAX_GOODS):
            return self._given
        if all(one.missing is not None and one.missing.all() for one in seen):
            return None
        if not self.noisy and len(seen) < len(self.names):  # exact runs move all prices at once
            return None
        fitted = Fitted(game, self.run.history, self.rounds)
        if fitted.in_parts:
            return Model(fitted, summarise(fitted, price=result.price)) if self.noisy else None
        if (result.price == game.start).all() and unvaried(fitted.demand).all():
            return None
        if not self.noisy and not self._reproduced(fitted):
            return None
        return Model(fitted, summarise(fitted, price=result.price))

    @property
    def whole_fit(self) -> Fitted | None:
        """For curves. A game that is fitted in parts has none."""
        return self.model.fitted if self.model and not self.model.fitted.in_parts else None

    @cached_property
    def noisy_model(self) -> Model | None:
        """Exact answers speak for themselves."""
        return self.model if self.noisy else None

    @cached_property
    def result(self) -> Result:
        """The run's, but with the model's figures where that rules out the gain on record."""
        result, found = self.run.result, self.noisy_model.estimate if self.noisy_model else None
        if found is None or found.gain_interval is None or not result.gain:
            return result
        if found.gain_interval[0] <= result.gain <= found.gain_interval[1]:
            return result
        caution = (
            "The run recorded a gain that its rounds don't bear out once they are compared in the same "
            "conditions. This page gives the demand model's figures."
        )
        figures = {name: getattr(found, name) for name in _FIGURES}
        return replace(
            result, findings=(Finding("judged-anew", caution, "caution"), *result.findings), **figures
        )

    @cached_property
    def decision(self) -> Decision:
        return decide(self.game, self.result)

    @property
    def start_price(self) -> Vector:
        """That to which `start_action` answers."""
        return self.noisy_model.estimate.start_price if self.noisy_model else self.result.start_price

    @cached_property
    def start_action(self) -> Vector | None:
        """In average conditions, or else the mean of the answers to the start. NaN where none showed it."""
        return self.noisy_model.estimate.start_action if self.noisy_model else self._seen_at_start

    @cached_property
    def action(self) -> Vector | None:
        return self.noisy_model.estimate.action if self.noisy_model else self.result.action

    @cached_property
    def products(self) -> Partition:
        return Layout.of(self.game).products

    @cached_property
    def names(self) -> tuple[str, ...]:
        """Of the products: in a chain, each stands for all its stores."""
        return tuple(dict.fromkeys(self.game.shop.products or self.game.goods))

    @property
    def is_chain(self) -> bool:
        return len(self.names) < self.game.size

    @cached_property
    def relative(self) -> bool:
        return not self.roads and bool((self.old_price > 0).all())

    def change(self, old: Vector, new: Vector) -> Vector:
        """How far each price moves: a share of the old one, unless some old price isn't above 0."""
        return (new - old) / old if self.relative else new - old

    @cached_property
    def profits(self) -> tuple[Vector, Vector] | None:
        """Of each price, before and after. None where a good's own cost or sales are not known."""
        if not self.sells or self.start_action is None or self.action is None:
            return None
        forecast = self.noisy_model and self.whole_fit and self.whole_fit.forecast
        game = forecast.game if forecast else self.game  # which knows of discounts
        before = game.profits(self.start_price, self.start_action)
        after = game.profits(self.result.price, self.action)
        return None if before is None or after is None else (before, after)

    @cached_property
    def gains(self) -> Vector | None:
        """Of each price."""
        return None if self.profits is None or self.result.gain is None else self.profits[1] - self.profits[0]

    def rank(self, rows: Partition) -> list[int]:
        """Those that gain most first; where that is not known, those whose price changes most."""
        change = np.abs(self.change(rows.means(self.old_price), rows.means(self.result.price)))
        gain = np.zeros(len(rows)) if self.gains is None else np.nan_to_num(rows.sums(self.gains))
        return list(np.lexsort((-change, -gain)).tolist())

    @cached_property
    def ranked(self) -> list[int]:
        return self.rank(self.products)

    @cached_property
    def _seen_at_start(self) -> Vector | None:
        repeats = [seen for seen in self.rounds if (seen.price == self.game.start).all()]
        if not repeats:
            return None
        mean = Pool.of(repeats).mean
        return mean.action if mean.missing is None else np.where(mean.missing, np.nan, mean.action)

    def _reproduced(self, fitted: Fitted) -> bool:
        for price, action in (
            (self.game.start, self._seen_at_start),
            (self.run.result.price, self.run.result.action),
        ):
            if action is not None:
                missed = np.nansum(np.abs(price * (fitted.demand.predict(price) - action)))
                if missed > _FAITHFUL * np.nansum(np.abs(price * action)):
                    return False
        return True


def story_of_estimate(fitted: Fitted, found: Estimate) -> Story:
    run = RecordedRun(
        fitted.game, Settings(), list(fitted.history), list(fitted.rounds), as_result(fitted.game, found)
    )
    return Story(run, Model(fitted, found))
