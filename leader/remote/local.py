"""A plain Python callable as the follower."""

from collections.abc import Callable, Iterator, Sequence

from watchlearn.answer import Answer
from watchlearn.arrays import Vector
from watchlearn.errors import FollowerError
from watchlearn.returned import FORMS, ROAD_FORMS, FormError, as_answer

from ..data.observe import flaw, misfit
from ..game import Game
from .connection import ATTEMPTS


class CallableTransport:
    """Hands over each answer at once: a function remembers no rounds. Its exceptions reach the caller."""

    notes: Sequence[str] = ()

    def __init__(
        self, game: Game, function: Callable[[Vector], object], needs_payoff: bool, parallel: int = 1
    ) -> None:
        self._game, self._function, self._needs_payoff = game, function, needs_payoff
        self._parallel = parallel

    def respond(self, prices: Sequence[Vector], run_id: str, first_round: int) -> Iterator[list[Answer]]:
        rounds = range(first_round, first_round + len(prices))
        if self._parallel == 1:
            yield from ([answer] for answer in map(self._play, prices, rounds))
            return
        from concurrent.futures import ThreadPoolExecutor

        threads = ThreadPoolExecutor(self._parallel)
        try:
            yield from ([answer] for answer in threads.map(self._play, prices, rounds))
        finally:
            threads.shutdown(wait=False, cancel_futures=True)

    def _play(self, price: Vector, round: int) -> Answer:
        """A NaN may be a hiccup, so it is tried again. A fault of shape would only cost more slow calls."""
        game = self._game
        forms = ROAD_FORMS if game.kind == "tolling" else FORMS
        for _ in range(ATTEMPTS):
            returned = self._function(price.copy())
            try:
                answer = as_answer(returned, game.size)
            except FormError as error:
                raise FollowerError(f"round {round}: the follower returned {error}; return {forms}") from None
            if not (cause := flaw(game, answer, self._needs_payoff)):
                return answer
            if misfit(game, answer, self._needs_payoff):
                raise FollowerError(f"round {round}: {cause}. The function can return {forms}")
        raise FollowerError(
            f"round {round}: the follower gave no usable answer in {ATTEMPTS} attempts: {cause}. "
            "Where it has none at some prices, return an Answer with every entry missing"
        )
