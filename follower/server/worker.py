"""The process that calls a user's code, on its main thread. Nothing here may import gRPC."""

import sys
from collections.abc import Callable, Mapping
from contextlib import redirect_stdout, suppress
from dataclasses import dataclass
from typing import Any

from watchlearn.arrays import Vector
from watchlearn.errors import InputError, WatchlearnError
from watchlearn.user_code import load_function
from watchlearn.wire import MAX_DIMENSION

from ..answers import make_responder
from ..faults import Faults
from ..file import load_model
from ..function import FunctionModel
from ..model import Model, Responder
from .channel import Channel
from .player import Asked, LocalPlayer, Player, Refusal


@dataclass(frozen=True)
class Wrapping:
    """All that turns a model or a function into a responder. `mode` is the arguments of `make_responder`."""

    size: int | None
    seed: int
    faults: Faults
    mode: Mapping[str, Any]

    def around(self, model: Model | Callable[[Vector], object]) -> Responder:
        responder = make_responder(self._as_model(model), seed=self.seed, **self.mode)
        if responder.size > MAX_DIMENSION:
            raise InputError(f"size: is {responder.size}; a follower takes at most {MAX_DIMENSION} prices")
        return responder

    def player(self, responder: Responder) -> Player:
        return LocalPlayer(responder, self.faults, self.seed)

    def _as_model(self, model: Model | Callable[[Vector], object]) -> Model:
        if isinstance(model, Model):
            if self.size not in (None, model.size):
                raise InputError(
                    f"size: is {self.size}, but the model takes {model.size} prices; leave it out"
                )
            return model
        if not callable(model):
            raise InputError("model: is neither a Model nor a function; for a file, pass load_model(path)")
        if self.size is None:
            raise InputError("size: is missing; give the number of prices that the function takes")
        return FunctionModel(model, self.size)


@dataclass(frozen=True)
class Recipe:
    """What a worker loads: the function that `--function` names, or else a plug-in's follower file."""

    source: str
    is_function: bool
    wrapping: Wrapping


def answer_turn(player: Player, channel: Channel, turn: tuple[Any, ...]) -> None:
    """Put the responses into the outbox. Then send None, a last one that did not fit, or a refusal."""
    deadline, *columns = turn
    try:
        channel.send(channel.outbox.fill(player.play(list(map(Asked, *columns)), deadline)))
    except Refusal as refusal:
        channel.send(refusal)


def main() -> None:
    """Load the recipe, send its size or its error, and play until the server hangs up."""
    channel = Channel.to_parent()
    with suppress(EOFError):
        recipe: Recipe = channel.receive()
        load = load_function if recipe.is_function else load_model
        try:
            with redirect_stdout(sys.stderr):  # the first line of standard output is the address
                player = recipe.wrapping.player(recipe.wrapping.around(load(recipe.source)))
        except WatchlearnError as error:
            channel.send(error)
            return
        channel.send(player.size)
        while True:
            answer_turn(player, channel, channel.receive())
