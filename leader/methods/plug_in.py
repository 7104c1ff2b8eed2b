"""A user's method: a generator that yields a price, is sent its answer, and calls `run.recommend`."""

import inspect
from collections.abc import Callable, Generator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from watchlearn.answer import Answer
from watchlearn.arrays import Matrix, Vector
from watchlearn.errors import InputError, WatchlearnError
from watchlearn.user_code import describe_failure

from ..data.observation import Interval, Observation
from ..data.observe import answer_of
from .base import Method, Recommendation, Steps, Stop, Task

PlugIn = Callable[..., Generator[Any, Any, object]]

_ROUNDS = 500
_ROUNDING = 1e-9  # the share by which rounding error may put a price off an allowed one


class MethodError(WatchlearnError):
    """A plug-in raised, or posted a price that the game forbids."""


class Run:
    """What a plug-in is given. It sees the game, never the follower."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self._sums: dict[bytes, tuple[int, float, Vector]] = {}  # rounds, payoffs and actions, by price
        game = task.game
        self.game = replace(game, start=game.start.copy())
        self.rng = task.rng
        self.lower, self.upper = game.limits.lower.copy(), game.limits.upper.copy()
        self.target = task.settings.target
        self.answers = task.settings.answers
        self.history = [(seen.price.copy(), _answer(seen)) for seen in task.history]

    @property
    def max_rounds(self) -> int:
        return self._task.max_rounds

    @property
    def rounds(self) -> int:
        """Those that are over."""
        return self._task.rounds

    def nearest(self, price: ArrayLike) -> Vector:
        """The closest price that may be posted."""
        return self._task.game.limits.nearest(self._price(price, "nearest was given"))

    def recommend(
        self, price: ArrayLike, payoff: float | None = None, gain_interval: Interval | None = None
    ) -> None:
        """Name the price to keep if the run ended now. The nearest allowed one stands for it.

        Without a `payoff`, that of the rounds at this price is reported. `gain_interval` is a 95% interval
        for the gain over the start.
        """
        task = self._task
        price = task.game.final_limits.nearest(self._price(price, "recommended"))
        count, payoffs, actions = self._sums.get(price.tobytes(), (0, np.nan, price))
        task.withdraw("plug-in-payoff")
        if payoff is None and np.isfinite(payoffs):
            payoff = payoffs / count
            if self.answers != "exact":
                text = "The payoff is what this price was seen to bring. Under noise, that may be luck."
                task.note("plug-in-payoff", text)
        if gain_interval is not None:
            low, high = map(float, gain_interval)
            gain_interval = low, high
        if not np.isfinite([0.0 if payoff is None else payoff, *(gain_interval or ())]).all():
            raise InputError("recommended with a payoff or an interval that is not finite")
        task.recommendation = Recommendation(
            price,
            None if payoff is None else float(payoff),
            actions / count if count else None,
            gain_interval=gain_interval,
        )

    def _price(self, given: object, verb: str) -> Vector:
        size = self._task.game.size
        try:
            price = np.array(given, dtype=float, ndmin=1)
        except (TypeError, ValueError):
            price = None
        if price is None or given is None:
            raise InputError(f"{verb} a {type(given).__name__}, not a price; give a list of {size} numbers")
        if price.shape != (size,):
            raise InputError(f"{verb} a price of {price.size} entries, but the game has {size}")
        if not np.isfinite(price).all():
            raise InputError(f"{verb} a price that is NaN or infinite")
        return price

    def _allowed(self, given: object) -> Vector:
        game, price = self._task.game, self._price(given, "posted")
        allowed = game.limits.nearest(price)
        off = np.abs(allowed - price) > _ROUNDING * np.abs(price).max()
        if not off.any():
            return allowed
        outside = off & ((price < game.limits.lower) | (price > game.limits.upper))
        i = int((outside if outside.any() else off).argmax())
        limits = f"is outside its limits of {game.limits.lower[i]:g} to {game.limits.upper[i]:g}"
        cause = limits if outside.any() else "breaks the game's steps, endings or rules"
        raise InputError(
            f"posted a forbidden price: {price[i]:.10g} for {game.goods[i]} {cause}; post run.nearest(price)"
        )

    def _note(self, seen: Observation) -> None:
        if seen.missing is None:
            count, payoffs, actions = self._sums.get(key := seen.price.tobytes(), (0, 0.0, 0 * seen.action))
            self._sums[key] = count + 1, payoffs + seen.payoff, actions + seen.action


def as_method(name: str, function: PlugIn) -> Method:
    return Method(partial(_steps, name, function), lambda _: _ROUNDS, remembers=False)


def tunable(name: str, function: PlugIn) -> dict[str, str]:
    """The keys of `Settings.tuning` that set the function's keyword arguments, such as spsa.radius."""
    parameters = list(inspect.signature(function).parameters)[1:]
    return {f"{name.rpartition(':')[2]}.{parameter}": parameter for parameter in parameters}


def _steps(name: str, function: PlugIn, task: Task) -> Steps[Stop]:
    run, tuning = Run(task), task.settings.tuning
    keywords = {parameter: tuning[key] for key, parameter in tunable(name, function).items() if key in tuning}
    steps: Any = None
    reply = None
    while True:
        try:
            if steps is None and not isinstance(steps := function(run, **keywords), Generator):
                raise InputError("is no generator; post each price with `answer = yield price`")
            wanted = steps.send(reply)
            several = _is_batch(wanted)
            prices: Matrix = np.array([run._allowed(price) for price in (wanted if several else [wanted])])
        except StopIteration:
            return Stop("finished", "the method ended by itself")
        except (Exception, SystemExit) as error:
            place = f"the method {name}, before round {task.rounds + 1}"
            raise MethodError(f"{place}: {describe_failure(error, function)}") from error
        rounds = yield prices
        for seen in rounds:
            run._note(seen)
        reply = [_answer(seen) for seen in rounds] if several else _answer(rounds[0])


def _is_batch(wanted: Any) -> bool:
    listed = isinstance(wanted, list | tuple) or np.ndim(wanted) > 0
    return listed and len(wanted) > 0 and np.ndim(next(iter(wanted))) > 0


def _answer(seen: Observation) -> Answer:
    """With arrays of its own, which the plug-in may change."""
    latency = None if seen.latency is None else seen.latency.copy()
    context = {name: values.copy() for name, values in seen.context.items()}
    return replace(answer_of(seen), action=seen.action.copy(), latency=latency, context=context)
