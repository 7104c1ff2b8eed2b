"""Playing a run's rounds against a follower."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

from ..data.observe import observe, undeclared
from .asking import keep_limits
from .journal.posted import Posted
from .journal.run import Run
from .journal.store import FileStore

if TYPE_CHECKING:
    from ..remote import Connection, Follower

# A batch is journalled and posted in parts of at most this many rounds, and this many numbers.
MOST_ROUNDS = 4096
_MOST_NUMBERS = 2**20


def play(
    run: Run,
    follower: "Follower",
    connection: "Connection | None",
    note: Callable[[Iterable[str], bool], None],
) -> None:
    """Until the run ends. `note` takes sentences for the result, and whether to show them at once."""
    from ..remote import connect

    game, needs_payoff, progress = run.game, run.settings.target is None, run.progress
    most = max(min(MOST_ROUNDS, _MOST_NUMBERS // game.size), 1)
    if run.rounds and isinstance(run.store, FileStore):
        progress.notes([f"The run in {run.store.name} goes on after round {run.rounds:,}."])
    progress.waiting(run.rounds + 1, at_once=True)
    keep_limits(run)
    parallel, ignored = run.settings.parallel, list[str]()
    with connect(
        game, follower, needs_payoff=needs_payoff, connection=connection, parallel=parallel
    ) as transport:
        note(transport.notes, True)
        while posts := _next_rounds(run, most):
            waiting = iter(posts)
            progress.waiting(posts[0].number)
            for answers in transport.respond([post.price for post in posts], run.run_id, posts[0].number):
                progress.learning()
                pairs = zip(answers, waiting, strict=False)
                run.tell([post.over(observe(game, post.price, answer)) for answer, post in pairs])
                if not ignored and (ignored := undeclared(game, answers[-1])):
                    note(ignored, False)
                progress.played(run.result)
                if run.open:
                    progress.waiting(next(iter(run.open)))


def _next_rounds(run: Run, most: int) -> list[Posted]:
    """First those that were posted and never answered, as far as they follow each other."""
    if not run.open and not run.ended:
        _ = run.driver  # a follower gets whole batches, and not just the post that was recorded as next
        run.post(most)
        run.book.release()
    posts = run.waiting(most)
    return [post for i, post in enumerate(posts) if post.number == posts[0].number + i]
