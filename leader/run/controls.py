"""Control stores as a yardstick: the plain difference in differences, and which stores would serve best.

No model enters it. Profit is what was paid without tax, less today's cost of what was sold. The controls are
scaled to the size that the other stores had in the history:

    earned = others since − controls since × others before / controls before
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypedDict

import numpy as np

from watchlearn.arrays import Indices, Mask, Matrix, Vector
from watchlearn.cost import QuadraticCost

from ..data.observation import Observation
from ..findings import Finding
from ..game import Game
from ..game.shop import numbered
from ..words import alike, some

CODE = "controls"
_BEFORE, _FEWEST = 52, 4  # the latest periods of history that are compared, and the fewest that will do
_SHARE, _FEWEST_STORES = 0.1, 5  # of the stores, that are suggested; a smaller chain can't spare one
_SURE, _POWER = 0.975, 0.8  # a gain shows once its 95% interval lies above zero with this chance
_STICKIEST = 0.8  # the correlation of one period's gap with the next that is allowed for, at most


class Period(TypedDict):
    round: int | None  # None in the history
    date: str | None
    others: float
    controls: float


class AgainstControls(TypedDict):
    """Sums of profit. `before` is over the history's periods, and `since` over the run's rounds."""

    earned: float
    earned_interval: list[float] | None
    others_before: float
    controls_before: float
    others_since: float
    controls_since: float
    rounds_to_show: int | None  # at the expected gain; None where it is too small ever to
    periods: list[Period]


@dataclass(frozen=True)
class _Gap:
    """How far the others' profit strays from the scaled controls' while all keep their prices."""

    spread: float  # as a share, for each period of a long run
    periods: int

    @classmethod
    def of(cls, others: Vector, controls: Vector) -> "_Gap | None":
        if len(others) < _FEWEST or min(others.sum(), controls.sum()) <= 0:
            return None
        gap = (others - controls * others.sum() / controls.sum()) / others.mean()
        sticky = float(np.clip(gap[1:] @ gap[:-1] / (gap @ gap or 1.0), 0, _STICKIEST))
        return cls(float(gap.std(ddof=1)) * math.sqrt((1 + sticky) / (1 - sticky)), len(gap))

    def margin(self, rounds: int) -> float:
        """Half of the 95% interval of the mean share gained."""
        return self._quantile(_SURE) * self.spread * math.sqrt(1 / rounds + 1 / self.periods)

    def rounds_to_show(self, share: float) -> int | None:
        needed = (self._quantile(_SURE) + self._quantile(_POWER)) * self.spread
        room = (share / max(needed, np.finfo(float).eps)) ** 2 - 1 / self.periods
        return math.ceil(1 / room) if share > 0 and room > 0 else None

    def _quantile(self, chance: float) -> float:
        from scipy.special import stdtrit

        return float(stdtrit(self.periods - 1, chance))


def share_gained(payoff: float | None, start_payoff: float | None) -> float:
    return payoff / start_payoff - 1 if payoff is not None and start_payoff and start_payoff > 0 else 0.0


def against_controls(
    game: Game, history: Sequence[Observation], rounds: Sequence[Observation], share: float
) -> tuple[AgainstControls | None, list[Finding]]:
    """`share` is the gain that the advice is expected to bring, over the whole profit."""
    if not game.shop.controls or not _has_profits(game):
        return None, []
    before, unit = history[-_BEFORE:], game.shop.round or "round"
    # A store that has opened or closed since would pass for a gain or a loss.
    group = np.where(
        _on_sale(game, before) & _on_sale(game, rounds or before), game.shop.is_control(game.size), 2
    )
    then, since = (_profits(game, part, group, 3)[:, :2] for part in (before, rounds))
    (others_before, controls_before), (others, controls) = (
        then.sum(axis=0).tolist(),
        since.sum(axis=0).tolist(),
    )
    if min(others_before, controls_before) <= 0:
        text = f"To compare with the controls, give a history of some {unit}s in which both made a profit."
        return None, [Finding(CODE, text)]
    gap, expected = _Gap.of(*then.T), controls * others_before / controls_before
    to_show = gap.rounds_to_show(share * (1 + controls_before / others_before)) if gap else None
    waiting = f" Against the controls, the expected gain {_shows(to_show, unit)}." * bool(gap and share > 0)
    if not rounds:
        return None, [Finding(CODE, waiting.strip())] * bool(waiting)
    earned, margin = others - expected, abs(expected) * gap.margin(len(rounds)) if gap else 0.0
    found = AgainstControls(
        earned=earned,
        earned_interval=[earned - margin, earned + margin] if gap else None,
        others_before=others_before,
        controls_before=controls_before,
        others_since=others,
        controls_since=controls,
        rounds_to_show=to_show,
        periods=[
            Period(round=seen.number or None, date=str(seen.date or "") or None, others=a, controls=b)
            for seen, (a, b) in zip([*before, *rounds], np.vstack([then, since]).tolist(), strict=True)
        ],
    )
    amount, low, high = alike([earned, earned - margin, earned + margin], (-margin, margin))
    text = f"Against the control stores, the run has earned {amount}" + f" (95%: {low} to {high})" * bool(gap)
    text += (
        f". That is {others:,.2f} − {controls:,.2f} × {others_before:,.2f} / {controls_before:,.2f}: "
        f"the profit of the other stores, less that of the controls, scaled by their ratio in the "
        f"{len(before):,} {unit}{'s' * (len(before) > 1)} before the run."
    )
    return found, [Finding(CODE, text + waiting * (earned <= margin))]


def suggested_controls(
    game: Game, history: Sequence[Observation], share: float
) -> tuple[list[str], list[Finding]]:
    """The stores whose profit together has followed that of the others best, in a chain without controls.

    They are chosen on the earlier half of the history. The later half says how well they follow.
    """
    names, before = list(dict.fromkeys(game.shop.stores)), history[-_BEFORE:]
    if (
        game.shop.controls
        or len(names) < _FEWEST_STORES
        or len(before) < 2 * _FEWEST
        or not _has_profits(game)
    ):
        return [], []
    profits = _profits(game, before, numbered(game.shop.stores), len(names))
    earlier, later = np.array_split(profits, 2)
    chosen = _matched(earlier, profits.min(axis=0) > 0, max(round(_SHARE * len(names)), 1))
    gap = _Gap.of(later[:, ~chosen].sum(axis=1), later[:, chosen].sum(axis=1))
    if gap is None:
        return [], []
    stores, unit = [names[i] for i in np.flatnonzero(chosen)], game.shop.round or "round"
    text = (
        f"For a check that needs no model, keep {some(stores, 30)} at today's prices, with yes in a column "
        f"control of the table of goods. The profit there has followed that of the other stores best."
    )
    if share > 0:
        rounds = _Gap(gap.spread, len(before)).rounds_to_show(share)
        text += f" Against that, the expected gain {_shows(rounds, unit)}."
    return stores, [Finding("suggested-controls", text)]


def _matched(profits: Matrix, able: Mask, count: int) -> Mask:
    """Store by store, whichever brings the controls' shares of the periods nearest to the whole chain's."""
    chosen, whole = np.zeros(len(able), dtype=bool), profits.sum(axis=1, keepdims=True)
    for _ in range(min(count, int(able.sum()))):
        free = np.flatnonzero(able & ~chosen)
        controls = profits[:, chosen].sum(axis=1, keepdims=True) + profits[:, free]
        others = whole - controls
        gap = others / np.maximum(others.sum(axis=0), np.finfo(float).tiny) - controls / controls.sum(axis=0)
        chosen[free[np.argmin((gap**2).sum(axis=0))]] = True
    return chosen


def _shows(rounds: int | None, unit: str) -> str:
    if rounds is None:
        return "is too small to show; more controls or a longer history would help"
    return f"takes about {rounds:,} {unit}{'s' * (rounds > 1)} to show"


def _has_profits(game: Game) -> bool:
    return game.kind == "pricing" and isinstance(game.cost, QuadraticCost)


def _on_sale(game: Game, rounds: Sequence[Observation]) -> Mask:
    ever = np.zeros(game.size, dtype=bool)
    for seen in rounds:
        ever |= True if seen.missing is None else ~seen.missing
    return ever


def _profits(game: Game, rounds: Sequence[Observation], group: Indices, groups: int) -> Matrix:
    """(round, group)."""
    found = np.zeros((len(rounds), groups))
    for row, seen in zip(found, rounds, strict=True):
        profits = game.profits(seen.price if seen.paid is None else seen.paid, seen.action)
        row[:] = np.bincount(group, profits, groups)
    return found
