"""The mean response near one price, by Bayesian regression on inexact rounds.

Each good's action, or its logarithm, is a quadratic in its own price level plus linear effects of the
others. Goods borrow strength from each other through priors that are themselves estimated, so effects that
the rounds don't show cost little precision.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Mask, Matrix, Vector

from ...data.observation import Observation
from ...data.repeats import by_price, tame
from ...models.axis import Axis
from ...models.response.jacobian import EXPONENTIAL, LINEAR, POWER, Link

ALL_PAIRS_UP_TO = 30  # goods; beyond that, cross effects are fitted along the probe direction only

# Columns: constant, own level, its square, price index, its square, spread of levels; then cross effects.
_OWN, _SQUARE, _INDEX, _INDEX_SQUARE, _SPREAD, _CROSS = range(1, 7)


@dataclass(frozen=True, eq=False)
class Groups:
    """Rounds pooled by price."""

    prices: Matrix
    means: Matrix
    counts: Vector
    scatter: Matrix  # sums of squares about the means

    @classmethod
    def of(cls, rounds: Sequence[Observation], most: int) -> "Groups":
        """The latest `most` distinct prices, without wild repeats."""
        groups = list(by_price(reversed(rounds)).values())[:most]
        samples = [np.array([seen.action for seen in group]) for group in groups]
        samples = [sample[tame(sample)] for sample in samples]
        return cls(
            np.array([group[0].price for group in groups]),
            np.array([sample.mean(axis=0) for sample in samples]),
            np.array([len(sample) for sample in samples], dtype=float),
            np.array([sample.var(axis=0) * len(sample) for sample in samples]),
        )


class Surface:
    """A fit around `center`. Moves are changes of price level."""

    def __init__(
        self, groups: Groups, center: Vector, along: Vector, sign: int, axis: Axis, link: Link
    ) -> None:
        self._log, self._log_price = link.log_action, link.log_price
        self._axis, self._center, self._sign = axis, center, sign
        self._scale = axis.scale(center)
        moves = axis.level(groups.prices) - axis.level(center)
        nearness = groups.counts / (0.05 + (moves**2).mean(axis=1)) ** 2
        nearness /= nearness.sum()
        typical = np.maximum(np.abs(nearness @ groups.means), np.median(np.abs(groups.means), axis=0) / 3)
        typical = np.maximum(typical, np.abs(groups.means).max(axis=0) * 1e-3)
        turnover = typical * self._scale
        self._size = np.where(typical > 0, typical, 1e-3 * (turnover.mean() or 1.0) / self._scale)
        self._shares = self._size * self._scale / float(self._size @ self._scale)
        size = len(center)
        self._basis = np.eye(size) if size <= ALL_PAIRS_UP_TO else (along / (along @ along + 1e-300))[:, None]
        self._fit(groups, moves)

    def action(self, move: Vector) -> Vector:
        return self._size * self._mean(np.einsum("ik,ik->i", self._features(move[None])[:, 0], self._beta))

    def pull(self, move: Vector, worth: Vector) -> Vector:
        """The gradient of ⟨worth, action⟩ in the move: Jᵀw."""
        beta, (u, stretch) = self._beta, self._inputs(move)
        weight = worth * (self.action(move) if self._log else self._size)
        index = beta[:, _INDEX] + 2 * beta[:, _INDEX_SQUARE] * float(self._shares @ u)
        own = weight * (beta[:, _OWN] + 2 * beta[:, _SQUARE] * u)
        common = self._shares * (float(weight @ index) + 2 * u * float(weight @ beta[:, _SPREAD]))
        return np.asarray((own + common + self._basis @ (weight @ beta[:, _CROSS:])) * stretch)

    def gradient(self, direct: float, worth: Vector, movable: Mask) -> tuple[Vector, Vector]:
        """The payoff's gradient at the center, by level, and its variance; `direct` is ∂U/∂p ÷ action.

        Jw equals Jᵀw for a follower with a utility, and probes along w measure it far better. Jᵀw counts by
        its precision, or as far as the difference stands out from its own noise.
        """
        still = np.zeros(len(worth))
        action, along = self.action(still), worth * movable / self._scale
        rate = action if self._log else self._size
        probe = np.zeros_like(self._beta)
        probe[:, _OWN], probe[:, _INDEX], probe[:, _CROSS:] = along, self._shares @ along, along @ self._basis
        slope = np.einsum("ik,ik->i", probe, self._beta)
        probe[:, 0] = direct + slope * self._log
        variance = (rate * self._scale) ** 2 * np.einsum("ik,ikl,il->i", probe, self._covariance, probe)
        transposed = self.pull(still, worth)
        symmetric = rate * slope * self._scale + self.pull(still, worth * ~movable)
        lean: Vector = still
        if len(worth) <= ALL_PAIRS_UP_TO:
            other = (rate * worth) ** 2 @ np.einsum("ikk->ik", self._covariance)[:, _CROSS:]
            weights = movable / self._shares
            difference = float((transposed - symmetric) ** 2 @ weights)
            doubt = 1 - 4 * float((other + variance) @ weights) / (difference + 1e-300)
            lean = np.maximum(doubt, variance / (other + variance + 1e-300))
            variance = (1 - lean) ** 2 * variance + lean**2 * other
        return direct * action * self._scale + symmetric + lean * (transposed - symmetric), variance

    @property
    def elasticity(self) -> Vector:
        """Of each good in its own price, as a positive number."""
        own = self._beta[:, _OWN] + self._beta[:, _INDEX] * self._shares
        if len(own) <= ALL_PAIRS_UP_TO:
            own = own + np.diag(self._beta[:, _CROSS:])
        return np.clip(-self._sign * own, 0.3, 30.0)

    @property
    def relative_noise(self) -> float:
        return float(np.sqrt(self.noise) / self._size @ self._shares)

    def _inputs(self, move: Matrix) -> tuple[Matrix, Matrix | float]:
        """The regressors for a move, and their slope in it: levels or plain prices."""
        if self._log_price:
            return move, 1.0
        price = self._axis.price(self._axis.level(self._center) + move)
        return (price - self._center) / self._scale, self._axis.scale(price) / self._scale

    def _features(self, moves: Matrix) -> Matrix:
        """Indexed by good, price and column."""
        u = self._inputs(moves)[0]
        index = u @ self._shares
        common = np.column_stack([index, index**2, u**2 @ self._shares, u @ self._basis])
        own = np.stack([np.ones_like(u.T), u.T, u.T**2], axis=2)
        return np.concatenate([own, np.broadcast_to(common, (len(own), *common.shape))], axis=2)

    def _mean(self, linear: Matrix) -> Matrix:
        return np.exp(np.clip(linear, -30, 6)) if self._log else 1 + linear

    def _fit(self, groups: Groups, moves: Matrix) -> None:
        features, observed = self._features(moves), (groups.means / self._size).T
        goods, points, columns = features.shape
        usual_mean = np.zeros(columns)
        usual_mean[_OWN] = -self._sign * (2.0 if self._sign > 0 else 1.0)
        usual_spread = (
            np.array([2.0, 1.0, 0.3, 0.15, 0.3, 0.3] + [1 / (columns - _CROSS)] * (columns - _CROSS)) ** 2
        )
        mean, spread = usual_mean.copy(), usual_spread.copy()
        self._beta = np.tile(mean, (goods, 1))
        scatter, repeats = (groups.scatter / self._size**2).T, groups.counts - 1
        distance = np.sqrt((moves.T**2 + moves**2 @ self._shares) / 2)
        missed = observed - self._mean(np.einsum("ipk,ik->ip", features, self._beta))
        noise = np.median(missed**2 * groups.counts, axis=1) + 1e-4
        trust = np.ones(points)
        for sweep in range(14):
            linear = np.einsum("ipk,ik->ip", features, self._beta)
            fitted = self._mean(linear)
            rate = fitted if self._log else np.ones_like(fitted)
            steep = np.maximum(np.abs(self._beta[:, _OWN]), 1.0)[:, None]
            # Terms that the model lacks grow with the cube of the distance.
            variance = (
                noise[:, None] / groups.counts + (0.025 * (steep * distance) ** 3 * np.maximum(rate, 1)) ** 2
            )
            surprise = ((observed - fitted) ** 2 / variance).mean(axis=0)
            trust = (
                np.minimum(1, (6 + 12 / goods) * max(float(np.median(surprise)), 1.0) / (surprise + 1e-300))
                ** 2
            )
            weighted = features * (trust * rate**2 / variance)[:, :, None]
            information = weighted.transpose(0, 2, 1) @ features
            working = linear + np.clip((observed - fitted) / np.maximum(rate, 1e-12), -1e6, 1e6)
            evidence = np.einsum("ipk,ip->ik", weighted, working)
            covariance = np.linalg.inv(information + np.diag(1 / spread))

            # The goods' common mean, with their own coefficients integrated out.
            pooled = (np.diag(1 / spread) - covariance / spread / spread[:, None]).sum(axis=0)
            hyper = np.array([1e12, 0.3, 0.7, 0.3, 1.0, 1.0] + [1e12] * (columns - _CROSS))
            told = np.einsum("ikl,il->k", covariance, evidence) / spread
            mean_covariance = np.linalg.inv(pooled + np.diag(hyper))
            mean = mean_covariance @ (told + hyper * usual_mean)
            beta = np.einsum("ikl,il->ik", covariance, evidence + mean / spread)
            jump = np.abs(np.einsum("ipk,ik->ip", features, beta - self._beta) * np.sqrt(trust)).max(axis=1)
            self._beta += (beta - self._beta) * (
                np.minimum(1, 1.5 / (jump + 1e-300))[:, None] if self._log else 1
            )

            learned = 1 - np.einsum("ikk->ik", covariance) / spread
            squares, freedom = ((beta - mean) ** 2).sum(axis=0), learned.sum(axis=0)
            squares[_CROSS:], freedom[_CROSS:] = squares[_CROSS:].sum(), freedom[_CROSS:].sum()
            if sweep > 1:
                spread[1:] = ((squares + 0.1 * usual_spread) / (freedom + 0.3))[1:]

            missed = observed - self._mean(np.einsum("ipk,ik->ip", features, self._beta))
            close = trust * noise[:, None] / groups.counts / variance
            between = (trust * close * missed**2 / variance).sum(axis=1) * noise
            left = np.maximum(close.sum(axis=1) - learned.sum(axis=1), 0.5)
            within = (scatter @ trust + between) / (repeats @ trust + left)
            noise = np.maximum(within, between / (left + 2))
            noise = np.maximum(noise, max(0.05 * float(np.median(noise)), 1e-14))
        lean = covariance / spread
        self._covariance = covariance + lean @ mean_covariance @ lean.transpose(0, 2, 1)
        self.noise: Vector = noise * self._size**2
        # Minus twice the log evidence, to compare the links.
        penalty = -np.linalg.slogdet(lean)[1].sum() + ((self._beta - mean) ** 2 / spread).sum()
        self.badness = float(
            (trust * (missed**2 / variance + np.log(variance))).sum() / trust.mean() + penalty
        )


def fit_surface(
    rounds: Sequence[Observation], center: Vector, along: Vector, sign: int, axis: Axis
) -> Surface:
    """The fit with the best evidence. `along` is the direction of most probes, in levels."""
    groups = Groups.of(rounds, max(40, min(500, 200_000 // len(center))))
    # In doubt, take demand to grow more elastic with its price, and effort not to: that gives careful steps.
    handicaps = {EXPONENTIAL: 0, POWER: 2, LINEAR: 4} if sign > 0 else {POWER: 0, LINEAR: 4}
    fits = {link: Surface(groups, center, along, sign, axis, link) for link in handicaps}
    return fits[min(fits, key=lambda link: fits[link].badness + handicaps[link])]
