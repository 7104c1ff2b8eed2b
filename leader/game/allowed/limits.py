"""The one account of the prices that may be posted. No method clips or rounds a price itself."""

from collections.abc import Iterable, Iterator
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property

import numpy as np

from watchlearn.arrays import Indices, Matrix, Vector
from watchlearn.errors import InputError

from . import room
from .grid import Endings, Grid, multiples
from .qp import attainable, best_price
from .quadratic import Optimum, Quadratic
from .rounding import rounded
from .rules import Rules, join
from .zones import Changes, Zones

_MOVE_TOLERANCE = 1e-9  # the share by which rounding error may lengthen a move
_PROJECTIONS = 3  # a projection that the solver left inexact is projected again, from close by


@dataclass(frozen=True, eq=False)
class Limits:
    """The prices that may be posted. `lower` and `upper` lie on the grid."""

    lower: Vector
    upper: Vector
    step: Vector  # 0 where any price may be posted; with endings, the widest gap between prices
    max_move: Vector  # from one round to the next; infinite where there is no limit
    _: KW_ONLY
    max_share: Vector | None = None  # the move limit as a share of the last price
    endings: tuple[Endings, ...] = ()
    rules: Rules | None = None
    zones: Zones | None = None
    changes: Changes | None = None

    @cached_property
    def grid(self) -> Grid:
        return Grid(self.step, self.endings)

    @cached_property
    def relaxed(self) -> "Limits":
        """The same limits without steps and endings."""
        return replace(self, step=np.zeros(len(self.step)), endings=()) if self.step.any() else self

    @cached_property
    def rows(self) -> Rules | None:
        """The rules, and the zones written as further ones, for a method that solves its own steps."""
        return join(self.rules, self.zones.as_rules() if self.zones else None)

    def within(self, low: Vector, high: Vector) -> "Limits":
        """The part in a box. It may be empty."""
        return replace(
            self, lower=np.maximum(self.lower, self.up(low)), upper=np.minimum(self.upper, self.down(high))
        )

    def under(self, rules: Rules | None) -> "Limits":
        """The part that keeps further rules. Those on one price become its min or max."""
        if rules is None:
            return self
        single = np.diff(rules.weights.indptr) == 1
        entries = rules.weights.indptr[:-1][single]
        goods, weights = rules.weights.indices[entries], rules.weights.data[entries]
        ends = rules.lower[single] / weights, rules.upper[single] / weights
        low, high = self.lower.copy(), self.upper.copy()
        np.maximum.at(low, goods, np.minimum(*ends))
        np.minimum.at(high, goods, np.maximum(*ends))
        return replace(self.within(low, high), rules=join(self.rules, rules.select(~single)))

    def at(self, positions: Indices) -> "Limits":
        """The limits of some prices, in that order, without the rules and the limit on changes."""
        place = np.full(len(self.step), -1)
        place[positions] = np.arange(len(positions))
        endings = (replace(one, positions=(at := place[one.positions])[at >= 0]) for one in self.endings)
        return Limits(
            *(values[positions] for values in (self.lower, self.upper, self.step, self.max_move)),
            max_share=None if self.max_share is None else self.max_share[positions],
            endings=tuple(one for one in endings if len(one.positions)),
            zones=self.zones and Zones.of(self.zones.group[positions]),
        )

    @cached_property
    def _by_zone(self) -> "Limits":
        """With one price for each good in each zone."""
        zones = self.zones
        assert zones is not None
        lower, upper = zones.reduce(np.maximum, self.lower), zones.reduce(np.minimum, self.upper)
        some = replace(self, zones=None).at(zones.first)
        return replace(some, lower=lower, upper=upper, rules=zones.rules(self.rules))

    # Projection and rounding

    def down(self, price: Vector) -> Vector:
        return self.grid.down(price)

    def up(self, price: Vector) -> Vector:
        return self.grid.up(price)

    def neighbours(self, price: Vector) -> tuple[Vector, Vector]:
        """The next value below each price and the next above; the price itself where it has no grid."""
        return self.grid.neighbours(price)

    def allows(self, price: Vector) -> bool:
        inside = (np.clip(self.grid.round(price), self.lower, self.upper) == price).all()
        inside = inside and (self.zones is None or self.zones.hold(price))
        return bool(inside and (self.rules is None or not self.rules.broken(price).any()))

    def project(self, price: Vector, scale: Vector | None = None) -> Vector:
        """As `nearest`, without rounding."""
        return self.relaxed.nearest(price, scale)

    def nearest(self, price: Vector, scale: Vector | None = None) -> Vector:
        """The closest allowed price in units of `scale`, for one price or a matrix with one in each row."""
        if (self.rules is None and self.zones is None) or not np.isfinite(price).all():
            return np.minimum(np.maximum(self.grid.round(price), self.lower), self.upper)
        if price.ndim > 1:
            return np.array([self.nearest(row, scale) for row in price])
        found = self.find(price, scale)
        if found is None:
            raise InputError(
                "the game's rules leave so few prices that none was found; "
                "widen a rule whose min and max are close, or allow more endings"
            )
        return found

    def find(self, price: Vector, scale: Vector | None = None) -> Vector | None:
        """As `nearest`, in limits that may allow no price at all."""
        if (zones := self.zones) is not None:
            weights = np.ones(len(price)) if scale is None else scale**-2.0
            shared = self._by_zone.find(zones.mean(price, weights), zones.reduce(np.add, weights) ** -0.5)
            return None if shared is None else shared[zones.group]
        if (self.lower > self.upper).any():
            return None
        found = np.clip(self.grid.round(price), self.lower, self.upper)
        if self.rules is None:
            return found
        for _ in range(_PROJECTIONS):
            if not self.rules.broken(found).any():
                break
            model = Quadratic.distance(price, scale)
            solved = best_price(model, self.lower, self.upper, self.rules)
            best = solved and rounded(model, solved[0], self.grid, self.lower, self.upper, self.rules)
            if best is None:
                return None
            price = found = best
        if self.rules.broken(found).any():
            return None
        return self.rules.tied(
            found, *(np.where(self.step > 0, found, end) for end in (self.lower, self.upper))
        )

    # Steps

    def longest_step(self, price: Vector, move: Vector) -> float:
        """The largest multiple of `move` that keeps the min, the max and the rules. It may be infinite."""
        return room.longest_step(price, move, self.lower, self.upper, self.rules)

    def maximise(self, model: Quadratic, low: Vector | None = None, high: Vector | None = None) -> Optimum:
        """The model's best allowed price in a trust box, which is widened to hold an allowed one.

        Where no such price keeps the model's own rows, it is the best of those that come nearest.
        """
        if (zones := self.zones) is not None:
            low, high = (
                None if end is None else zones.reduce(inner, end)
                for end, inner in ((low, np.maximum), (high, np.minimum))
            )
            shared = self._by_zone.maximise(zones.model(model), low, high)
            return replace(
                shared, price=shared.price[zones.group], gain=model.gain(shared.price[zones.group])
            )
        anchor = self.nearest(model.price)
        low, high = self.lower if low is None else low, self.upper if high is None else high
        box = self.within(np.minimum(low, anchor), np.maximum(high, anchor))
        lower, upper, rules = box.lower, box.upper, join(self.rules, model.rows)
        solved = best_price(model, lower, upper, rules)
        if solved is None and model.rows is not None:
            rules = join(self.rules, attainable(model.rows, lower, upper, self.rules, anchor))
            solved = best_price(model, lower, upper, rules)
        best, multipliers = solved or (anchor, np.zeros(len(rules or ())))
        on_grid = rounded(model, best, self.grid, lower, upper, rules)
        price = box.find(best if on_grid is None else on_grid, model.diagonal**-0.5)
        price = anchor if price is None else price
        own = len(self.rules or ())
        return Optimum(price, model.gain(price), multipliers[own:], multipliers[:own])

    # Trials

    def tangent(self, move: Vector) -> Vector:
        """The part of a move, or of each row, that keeps fixed prices fixed and equal prices equal."""
        if (zones := self.zones) is not None:
            return self._by_zone.tangent(zones.mean(move))[..., zones.group]
        return self._equalities.tangent(move)

    def trial(self, price: Vector, move: Vector) -> Vector:
        """An allowed price near `price` + `move`, or on the other side where that leaves more room."""
        move = self._whole(move)
        ahead = self.nearest(price + move)
        length = float((ahead - price) @ move)
        if 2 * length >= move @ move:
            return ahead
        behind = self.nearest(price - move)
        return behind if (price - behind) @ move > length else ahead

    def trials(self, price: Vector, moves: Matrix) -> tuple[Vector, Matrix]:
        """The allowed centre nearest to `price` from which every move fits, and the prices after each.

        On an active rule it steps inwards just enough. Moves are shortened where there is no room.
        """
        moves = self._whole(moves)
        for share in room.SHARES:
            tried = self.tangent(moves) * share
            changes = np.zeros((1, 0)) if self.rules is None else self.rules.values(tried)
            center = self._inset(room.extent(tried), room.extent(changes)).find(price)
            if center is not None:
                return center, self.nearest(center + tried)
        center = self.nearest(price)
        return center, self.nearest(center + moves)

    def interior(self, price: Vector) -> Vector:
        """An unrounded price near `price` with slack in every limit and rule that can have some."""
        for share in room.SHARES:
            width = room.INTERIOR * share * np.where(price != 0, np.abs(price), np.abs(price).max() or 1.0)
            slack = np.zeros(0) if self.rules is None else self.rules.sizes(width) / 2
            width = np.minimum(width, room.INTERIOR * (self.upper - self.lower))
            center = self.relaxed._inset((width, width), (slack, slack)).find(price)
            if center is not None:
                return center
        return self.project(price)

    def _whole(self, moves: Vector) -> Vector:
        """On a grid, whole steps and at least one."""
        if not self.step.any():
            return moves
        steps = np.maximum(multiples(np.round, np.abs(moves), self.step), self.step)
        return np.where(self.step > 0, np.sign(moves) * steps, moves)

    def _inset(self, prices: tuple[Vector, Vector], rows: tuple[Vector, Vector]) -> "Limits":
        """With this room below and above each price and row; a price whose range is too narrow gets none."""
        inner = self.within(self.lower + prices[0], self.upper - prices[1])
        fits, rules = (inner.lower <= inner.upper) & self._equalities.free, self.rules
        if rules is not None:
            rules = rules.widened(-rows[0] * self._equalities.loose, -rows[1] * self._equalities.loose)
        lower, upper = np.where(fits, inner.lower, self.lower), np.where(fits, inner.upper, self.upper)
        return replace(self, lower=lower, upper=upper, rules=rules)

    @cached_property
    def _equalities(self) -> room.Equalities:
        return room.Equalities(self.lower, self.upper, self.rules)

    # The move limit

    @cached_property
    def limits_moves(self) -> bool:
        return (
            self.max_share is not None or self.changes is not None or bool(np.isfinite(self.max_move).any())
        )

    def reach(self, price: Vector) -> Vector:
        """How far each price may move in the next round. A percentage doesn't hold a price of 0."""
        if self.max_share is None:
            return self.max_move
        return np.minimum(self.max_move, self.max_share * np.where(price != 0, np.abs(price), np.inf))

    def too_far(self, here: Vector, price: Vector) -> bool:
        """Whether `price` may not follow `here` in the next round."""
        if self.changes is not None and self.changes.too_many(price != here):
            return True
        return self.limits_moves and bool(
            (np.abs(price - here) > self.reach(here) * (1 + _MOVE_TOLERANCE)).any()
        )

    def towards(self, here: Vector, goal: Vector, worth: Vector | None = None) -> Vector:
        """The allowed price nearest to `goal` within one move; failing that, the nearest to `here`.

        Where too many prices would change, those do whose change is `worth` most, or else the largest.
        """
        reach = self.reach(here)
        high = np.clip(self.down(here + reach), self.lower, self.upper)
        low = np.clip(self.up(here - reach), self.lower, high)
        found = replace(self, lower=low, upper=high).find(goal)
        if found is not None and self.changes is not None and self.changes.too_many(found != here):
            stay = self.nearest(here)
            if worth is None:
                worth = np.abs(found - here) / np.maximum(np.abs(found) + np.abs(here), np.finfo(float).tiny)
            first = np.where(stay != here, np.abs(worth).sum(), worth)
            moving = self.changes.chosen(found != here, first, self.zones)
            found = replace(self, lower=np.where(moving, low, stay), upper=np.where(moving, high, stay)).find(
                goal
            )
        return self.nearest(here) if found is None else found

    def along(self, here: Vector, goal: Vector) -> Vector:
        """As `towards`, on the straight line."""
        moves = float((np.abs(goal - here) / self.reach(here)).max())
        return self.towards(here, goal if moves <= 1 else here + (goal - here) / moves)

    def walk(self, here: Vector, wanted: Iterable[Vector]) -> Iterator[tuple[Vector, bool]]:
        """The wanted prices with rounds in between wherever one is too far, and whether each is wanted.

        Rules on a grid can bar the way. The nearest price that can be reached then stands for the wanted one.
        """
        for price in wanted:
            while self.too_far(here, price):
                onward = self.towards(here, price)
                gains = (onward - here) @ (2 * price - onward - here) > 0
                if (self.rules or self.zones) is not None and not gains and self.allows(here):
                    price = here
                    break
                here = onward
                yield here, False
            yield price, True
            here = price
