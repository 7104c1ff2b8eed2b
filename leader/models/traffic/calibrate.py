"""The most probable traffic model, given flows: its curves, its trips or their elasticity."""

import numpy as np

from watchlearn.arrays import Vector
from watchlearn.roads.assignment import Equilibrium

from .marquardt import Marquardt
from .misfit import Misfit, Trial
from .network import FINEST_GAP, TrafficModel
from .unknowns import Unknowns

_STEPS = 12  # in one fit; the next goes on from there
_FIRST_ERROR = 0.1  # of a flow, relative
_LEAST_ERROR = 1e-3  # fitting closer only makes the search stiff
_MOST_FIRST_DAMPING = 10.0  # a new round changes the misfit, so earlier failures count for little
_GAP_SHARE, _WIDEST_GAP = 0.01, 1e-5  # a gap of 0.01·error² moves the flows by a tenth of the error
_LAPSING_ERROR, _FEW_ROUNDS = 0.02, 8  # more rounds leave such an error only where drivers lapse


class Calibration:
    """Keeps its estimate and its equilibria from one fit to the next."""

    def __init__(self, unknowns: Unknowns) -> None:
        self.unknowns = unknowns
        self.error = _FIRST_ERROR  # by how much, relatively, the last fit misses a flow
        self._values = unknowns.prior.mean.copy()
        self._found: dict[bytes, Equilibrium] = {}
        self._marquardt = Marquardt()

    @property
    def lapsing(self) -> bool:
        return len(self._found) > _FEW_ROUNDS and self.error > _LAPSING_ERROR

    def fit(self, misfit: Misfit) -> TrafficModel:
        self._best = self._descend(misfit, self._values)
        return self._best.model

    def restart(self, misfit: Misfit, curves: Vector) -> TrafficModel:
        """Repeat the last fit afresh from these unknowns of the curves, and keep the closer one."""
        kept = self._values, self._found, self.error
        self._found, self.error = {}, _FIRST_ERROR
        # The trips go first and alone, or the curves would bend to fit the first guess at them.
        demand = self._descend(misfit, np.r_[curves, self.unknowns.prior.mean[len(curves) :]], len(curves))
        fresh = self._descend(misfit, demand.values)
        if misfit.of(fresh) < misfit.of(self._best):
            self._best = fresh
        else:
            self._values, self._found, self.error = kept
        return self._best.model

    def _descend(self, misfit: Misfit, values: Vector, held: int = 0) -> Trial:
        """The first `held` unknowns stay as they are."""
        self._marquardt.damping = min(self._marquardt.damping, _MOST_FIRST_DAMPING)
        best = self._accept(misfit, self._trial(misfit, values))
        for _ in range(_STEPS):
            if (better := self._step(misfit, best, held)) is None:
                break
            best = self._accept(misfit, better)
        return best

    def _accept(self, misfit: Misfit, trial: Trial) -> Trial:
        """Take a trial for the estimate, and what it misses for the error of a flow."""
        counts, self._values = misfit.counts, trial.values
        self._found = {toll.tobytes(): found for toll, found in zip(counts.toll, trial.found, strict=True)}
        error = float(np.sqrt(2 * misfit.of(trial) / counts.counted.sum())) + _LEAST_ERROR
        self.error = max(error / np.sqrt(2), misfit.noise) if misfit.noise else error
        return trial

    def _step(self, misfit: Misfit, now: Trial, held: int) -> Trial | None:
        """A trial that is clearly more probable, if there is one."""
        prior, error = self.unknowns.prior, self.error
        hessian, gradient = misfit.normal_equations(now)
        hessian /= error**2
        prior.add_hessian(hessian)
        gradient = gradient / error**2 + prior.gradient(now.values)
        # Where drivers lapse, a round's regret marks no limit that a step must keep.
        limits_steps = misfit.by_regret and not self.lapsing

        def cost(trial: Trial) -> float:
            return misfit.of(trial) / error**2 + prior.cost(trial.values)

        def attempt(step: Vector) -> Trial | None:
            trial = self._trial(misfit, prior.clip(now.values + np.r_[np.zeros(held), step]))
            if cost(trial) < cost(now):
                return trial
            if limits_steps:
                columns = misfit.missed_curvature(now, trial, error) / error
                hessian[:] += columns @ columns.T
            return None

        return self._marquardt.step(hessian[held:, held:], gradient[held:], cost(now), attempt)

    def _trial(self, misfit: Misfit, values: Vector) -> Trial:
        return misfit.trial(
            values, max(min(_GAP_SHARE * self.error**2, _WIDEST_GAP), FINEST_GAP), self._found
        )
