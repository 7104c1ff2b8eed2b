"""The shop's trial, as several pages need it. Each function is one or two calls of `Study`."""

import datetime
from collections.abc import Sequence

import numpy as np

from watchlearn.arrays import Mask, Vector
from watchlearn.errors import InputError

from ..data.sales.columns import PROMOTIONS
from ..game import Game
from ..run.journal import RecordedRun
from ..run.journal.game_codec import game_differences, write_game
from ..run.journal.posted import Posted
from ..run.study import Study
from .folder import Folder


def recorded(folder: Folder) -> RecordedRun:
    if (journal := folder.journal_file) is None:
        raise InputError("No trial has begun yet. Start one on the first page.")
    return folder.story_of(journal).run


def study_of(folder: Folder) -> Study:
    """It notices by itself when a command has added to the journal."""
    recorded(folder)
    journal = folder.journal_file
    return folder.remembered(("study", journal), folder.game_files(), lambda: Study(folder.game(), journal))


def is_edited(folder: Folder) -> bool:
    """Whether the game's files say something else than the journal's latest version of it."""
    games = recorded(folder).game, folder.game()
    return folder.of_the_shop("edited", lambda: bool(game_differences(*map(write_game, games))[0]))


def open_round(folder: Folder) -> Posted | None:
    return next(iter(recorded(folder).open), None)


def promotions(game: Game) -> list[str]:
    """The conditions that are ticked good by good. Any other is one number for the whole shop."""
    return [name for name in game.shop.context if name in PROMOTIONS]


def by_good(values: Vector | Mask | None, game: Game) -> Vector:
    return np.zeros(game.size) if values is None else np.broadcast_to(values, game.size).astype(float)


def ask_next(study: Study, date: datetime.date | None = None) -> None:
    """Nothing is promoted until the plan says so, and so an export needs no column for that."""
    study.ask(date=date, context={name: 0 for name in promotions(study.game)} or None)


def after_change(folder: Folder) -> None:
    """Take an edited game into the journal, and make sure that prices wait."""
    if folder.journal_file is None:
        return
    if open_round(folder):
        study_of(folder).ask()
    else:
        ask_next(study_of(folder))


def day(date: datetime.date) -> str:
    return f"{date:%a} {date.day} {date:%b %Y}"


def flagged(game: Game, names: Sequence[str]) -> dict[str, str]:
    """Column titles for conditions that are ticked."""
    return {name: "Promotion" if len(promotions(game)) <= 1 else name for name in names}
