"""A method's state is never stored: it is brought back by telling the method its rounds again."""

from collections import deque
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from watchlearn.arrays import Vector

from ...game import Game
from ...methods.base import Inexact
from ..driver import Driver
from .ledger import Ledger


def replay(game: Game, ledger: Ledger, budget: int, tick: Callable[[int, int], None]) -> Driver | None:
    """The driver after the recorded rounds, under `budget`; None where it proposes other prices."""
    if ledger.stateless:
        return _restart(game, ledger, budget, ledger.stateless["answers"], ledger.stateless["why"])
    began, rounds = ledger.began, ledger.rounds
    changes = deque(ledger.budgets)
    first = changes.popleft()[1]
    while changes and changes[0][0] < began:
        first = changes.popleft()[1]
    driver = Driver(game, ledger.settings, first, ledger.history, rounds[:began])
    for i in range(began, len(rounds)):
        if driver.task.stateless:
            return _restart(game, ledger, budget, driver.task.answers, driver.task.why)
        while changes and changes[0][0] <= i:
            driver.task.max_rounds = changes.popleft()[1]
        if not _agree(driver.ask(1), ledger.posted[i : i + 1]):
            return None
        driver.tell(rounds[i])
        tick(i + 1, len(rounds))
    driver.task.max_rounds = budget
    pending = ledger.pending[: driver.task.rounds_left]
    inherited = len(rounds) < began
    return driver if inherited or _agree(driver.ask(len(pending)), pending) else None


def _restart(game: Game, ledger: Ledger, budget: int, answers: str | None, why: str) -> Driver | None:
    """A stateless method takes all rounds at once. It is chosen again by declaring what the answers were."""
    settings = replace(ledger.settings, answers=answers or ledger.settings.answers)
    driver = Driver(game, settings, budget, ledger.history, ledger.rounds)
    driver.task.why = why
    driver.task.inexact = Inexact(answers or "noisy", why.partition(", so a demand")[0])
    return driver if driver.task.stateless else None


def _agree(proposed: list[Vector], posted: list[Vector]) -> bool:
    """Another processor or build of numpy may change the last digits, and that is no other price."""
    return len(proposed) == len(posted) and all(
        a.tobytes() == b.tobytes() or np.allclose(a, b, rtol=1e-11, atol=0)
        for a, b in zip(proposed, posted, strict=True)
    )
