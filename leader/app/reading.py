"""How an export is read, with a choice for each column. Accepting it makes or amends the game."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from watchlearn.errors import InputError
from watchlearn.tables import write_file, write_table

from ..data.sales.draft import draft_game
from ..data.sales.preview import Preview, preview
from ..data.sales.starter import Starter, starter
from ..data.sales.table import read_past
from .folder import GAME
from .sheet import Keys, change_game
from .trial import after_change
from .visit import Page, Visit

_CHOICES = {
    "period": "The date",
    "good": "What was sold",
    "quantity": "How many",
    "price": "The price of one",
    "revenue": "The revenue",
    "store": "The store",
    "sku": "The SKU",
    "category": "The category",
    "promo": "Promotion",
    "unit_cost": "The cost of one",
}
_OF_A_DRAFT = ("category", "unit_cost", "promo")
_ROUNDS = {"": "automatic", "day": "a day", "week": "a week", "month": "a month"}
_SAMPLE = 5  # rows


def receive(visit: Visit) -> str:
    upload = visit.upload("export")
    return visit.url("/reading", file=visit.folder.keep(upload.name, upload.data))


def view(visit: Visit) -> Page:
    folder, path = visit.folder, visit.folder.table(visit.get("file"))
    found, titles = _columns(visit, path)
    outcome: dict[str, Any] = {"facts": (), "notes": (), "trouble": ""}
    try:
        outcome |= _outcome(visit, path, found, titles)
    except InputError as error:
        outcome["trouble"] = str(error)
    body = visit.render(
        "reading.html",
        name=path.name,
        titles=found.titles,
        sample=found.rows[:_SAMPLE],
        choices={
            ours: text for ours, text in _CHOICES.items() if not folder.game_file or ours not in _OF_A_DRAFT
        },
        columns=found.columns,
        meanings={theirs: _CHOICES.get(ours, ours) for ours, theirs in found.columns.items()},
        rounds=None if folder.game_file else _ROUNDS,
        **outcome,
    )
    return Page("How your export is read", body)


def accept(visit: Visit) -> str:
    folder, path = visit.folder, visit.folder.table(visit.get("file"))
    found, titles = _columns(visit, path)
    _outcome(visit, path, found, titles)
    if folder.game_file is None:
        made, goods = _starter(visit, path, titles)[0], folder.unused("goods.csv")
        folder.set_history(path)
        write_table(goods, list(made.goods), zip(*made.goods.values(), strict=True), made.form)
        # The game file comes last, since it is what makes the folder a shop.
        text = made.game.replace('"goods.csv"', f'"{goods.name}"', 1)
        write_file(folder.unused(GAME), text.encode(errors="replace"))
        return visit.url("/goods")

    def change(keys: Keys) -> None:
        if titles:
            keys.setdefault("columns", {}).update(titles)

    change_game(folder, change)
    if folder.journal_file:
        after_change(folder)
        return visit.url("/sales", file=visit.get("file"))
    folder.set_history(path)
    return visit.url("/" if folder.game().knows_payoff else "/goods")


def _columns(visit: Visit, path: Path) -> tuple[Preview, dict[str, str]]:
    """The export under the chosen titles, and those of them that must be written down."""
    known = dict(visit.folder.game().shop.columns) if visit.folder.game_file else {}
    first = _preview(visit, path, known)
    chosen = {ours: visit.values[key] for ours in _CHOICES if (key := f"column/{ours}") in visit.values}
    titles = {ours: theirs for ours, theirs in chosen.items() if theirs != first.columns.get(ours, "")}
    if not chosen:
        titles = dict(first.guesses)
    elif not chosen.get("quantity"):  # each row is then one unit
        titles["quantity"] = ""
    return _preview(visit, path, known | titles), known | titles


def _preview(visit: Visit, path: Path, titles: dict[str, str]) -> Preview:
    return visit.folder.remembered(("preview", *titles.items()), [path], lambda: preview(path, titles))


def _outcome(visit: Visit, path: Path, found: Preview, titles: dict[str, str]) -> dict[str, Any]:
    folder = visit.folder
    missing = [name for name in found.missing if not folder.journal_file or name in ("good", "quantity")]
    if missing:
        wanted = "; ".join(_CHOICES[name].lower() for name in missing)
        raise InputError(f"Choose the column for: {wanted}. If the file has none, export it again with that.")
    if folder.game_file is None:
        made, notes = _starter(visit, path, titles)
        return {"facts": made.guesses, "notes": notes}
    if folder.journal_file:
        return {}
    game = folder.game()
    past = read_past(path, replace(game, shop=replace(game.shop, columns=titles)), needs_payoff=False)
    span = f"It has {len(past.rounds):,} {folder.round}s, from {past.periods[0]} to {past.periods[-1]}."
    return {"facts": [span, *past.warnings], "notes": past.notes}


def _starter(visit: Visit, path: Path, titles: dict[str, str]) -> tuple[Starter, tuple[str, ...]]:
    length = visit.get("round") if visit.get("round") in _ROUNDS else ""

    def drafted() -> tuple[Starter, tuple[str, ...]]:
        draft = draft_game(path, titles, length or None)
        return starter(draft, titles), draft.notes

    return visit.folder.remembered(("draft", length, *titles.items()), [path], drafted)
