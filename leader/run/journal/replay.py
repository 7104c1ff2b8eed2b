"""A method's state is never stored. It starts on the rounds up to some point, and is told the rest again.

For a policy that point moves up with every decision, so that there is seldom anything to tell again.
"""

from collections import deque
from collections.abc import Callable

import numpy as np

from watchlearn.arrays import Vector

from ...data.observation import Observation
from ...data.observe import at_todays_costs
from ...game import Game
from ...methods.base import Inexact
from ..driver import Driver
from .ledger import Ledger

_DIGITS = 1e-6  # of the largest price: what another processor or build of numpy may change


def replay(game: Game, ledger: Ledger, tick: Callable[[int, int], None]) -> tuple[Driver | None, int]:
    """The driver after the recorded rounds, and how many it began after. None if it proposes other prices."""
    began, posts, answers = ledger.basis.began, ledger.today.posts, ledger.today.answers
    budgets = deque(ledger.budgets)
    first = budgets.popleft()[1]
    while budgets and budgets[0][0] < began:
        first = budgets.popleft()[1]
    driver = start(game, ledger, began, ledger.basis.inexact, first)
    from_policy = driver.is_policy
    for post in posts[began:]:
        task, position = driver.task, post.number - 1 - driver.task.rounds
        while budgets and budgets[0][0] <= task.rounds:
            task.max_rounds = budgets.popleft()[1]
        if driver.is_policy and (post.aside or not from_policy):
            break
        if not position:
            driver.expect(post.plan)
        if post.aside:
            driver.set_aside(position, post.price, post.shelf)
        elif not _agree(driver.proposal(position), post.shelf):
            break
        if not position and post.number in answers:
            driver.tell(_as_taught(game, ledger, answers[post.number]))
        tick(post.number, len(posts))
    else:
        driver.task.max_rounds = ledger.budget
        return driver, began
    if not driver.is_policy:
        return None, began
    return start(game, ledger, len(posts), driver.task.inexact, ledger.budget), len(posts)


def start(game: Game, ledger: Ledger, began: int, inexact: Inexact | None, budget: int) -> Driver:
    """On the first `began` rounds, some of which may still be open."""
    today = ledger.today
    history = (
        today.history
        if len(ledger.versions) == 1
        else [at_todays_costs(game, seen) for seen in today.history]
    )
    played = [_as_taught(game, ledger, seen) for number, seen in today.answers.items() if number <= began]
    driver = Driver(game, ledger.settings, budget, history, played, inexact, ledger.earlier())
    waiting = [post for post in today.posts[:began] if post.number not in today.answers]
    for position, post in enumerate(waiting):
        if not position:
            driver.expect(post.plan)
        last = today.answers.get(began, post) if post is waiting[-1] else post
        driver.set_aside(position, post.price, last.shelf)
    return driver


def _as_taught(game: Game, ledger: Ledger, seen: Observation) -> Observation:
    """What a round teaches goes by today's costs."""
    return seen if ledger.told_under(seen.number) == len(ledger.versions) - 1 else at_todays_costs(game, seen)


def _agree(proposed: Vector | None, posted: Vector) -> bool:
    if proposed is None or proposed.tobytes() == posted.tobytes():
        return proposed is not None
    return bool(np.abs(proposed - posted).max() <= _DIGITS * np.abs(posted).max())
