"""What differs between two versions of a game, in words for the person who edited it."""

import difflib
from collections.abc import Iterator, Sequence

import numpy as np

from watchlearn.arrays import Mask, Vector
from watchlearn.cost import QuadraticCost

from ...data.matching import Matching
from ...findings import Finding
from ...game import Game
from ...words import TERMS, number, some

_CASES = 5  # in a sentence
_ALIKE = 0.6  # difflib's own measure of two names that are close
_OTHERS = {
    "action": "the set of possible actions",
    "constants": "the constants",
    "charge": "the charges",
    "network": "the network, so the earlier rounds teach nothing more",
    "trips": "the trips, so the earlier rounds teach nothing more",
    "demand": "the kind of demand, so the earlier rounds teach nothing more",
}


def changes(matching: Matching, keys: Sequence[str]) -> list[Finding]:
    """`keys` are those in which the games' records differ."""
    parts = [*_listing(matching), *_amounts(matching), *_conditions(matching)]
    parts += [(f"it changes {_OTHERS[key]}", ()) for key in keys if key in _OTHERS]
    if not parts and keys:  # such as a cost that is a Python function
        parts = [(f"it differs in {some(keys)}", ())]
    source = matching.new.source
    opening = f"{'The game' if source == Game.source else source} has changed, and the run goes on"
    said = [Finding("changed", f"{opening}: {text}.", goods=tuple(goods)) for text, goods in parts]
    return [*said, *_renames(matching)]


def _listing(matching: Matching) -> Iterator[tuple[str, Sequence[str]]]:
    old, new = matching.old, matching.new
    for game, other, there, stores_verb, goods_verb in (
        (new, old, matching.added, "opens", "lists"),
        (old, new, matching.reversed.added, "closes", "drops"),
    ):
        stores = np.array(game.shop.stores or ("",) * game.size)
        whole = there & ~np.isin(stores, stores[~there])
        if whole.any() and (game.shop.stores or other.shop.stores):
            yield f"it {stores_verb} {some(list(dict.fromkeys(stores[whole])))}", _named(game, whole)
        if names := _named(game, there & ~whole):
            yield f"it {goods_verb} {some(names)}", names
    before, now = (game.shop.products or game.goods for game in (old, new))
    pairs = [(before[i], now[j]) for j, i in enumerate(matching.places.tolist()) if i >= 0]
    if renamed := {was: name for was, name in pairs if was != name and new.shop.skus}:
        yield f"it renames {some([f'{was} to {name}' for was, name in renamed.items()])}", [*renamed.values()]


def _amounts(matching: Matching) -> Iterator[tuple[str, Sequence[str]]]:
    before, now = _by_good(matching.old), _by_good(matching.new)
    for name, values in now.items():
        was = matching.carry(before[name], values)
        differs = ~np.isclose(was, values, rtol=1e-12, atol=0, equal_nan=True)
        cases = [
            f"{matching.new.goods[i]} from {_shown(was[i])} to {_shown(values[i])}"
            for i in np.flatnonzero(differs)[:_CASES].tolist()
        ]
        if cases:
            more = f" and {differs.sum() - len(cases):,} more" * bool(differs.sum() > len(cases))
            start = "; gains are measured from there" * name.startswith("starting")
            yield f"the {name} of {some(cases)}{more}{start}", _named(matching.new, differs)


def _by_good(game: Game) -> dict[str, Vector]:
    box, none = game.rulebook.box if game.rulebook else game.limits, np.full(game.size, np.nan)
    cost, price = game.cost if isinstance(game.cost, QuadraticCost) else None, TERMS[game.kind][1]
    return {
        "unit cost": cost.linear if cost else none,
        "quadratic cost": cost.quadratic if cost else none,
        "value": none if game.value is None else game.value,
        "tax": none if game.tax is None else game.tax,
        f"starting {price}": game.start,
        f"lowest {price}": box.lower,
        f"highest {price}": box.upper,
        "step": box.step,
        "move limit": box.max_move if box.max_share is None else np.fmin(box.max_move, box.max_share),
    }


def _conditions(matching: Matching) -> Iterator[tuple[str, Sequence[str]]]:
    old, new = matching.old, matching.new
    for what, before, now in (
        ("context", old.shop.context, new.shop.context),
        ("rule", _rules(old), _rules(new)),
        ("zone", *(dict.fromkeys(filter(None, game.shop.zones)) for game in (old, new))),
        ("control", _controls(old), _controls(new)),
    ):
        for verb, these, those in (("adds", now, before), ("removes", before, now)):
            if names := [name for name in these if name not in those]:
                yield f"it {verb} the {what} {some(names, 3)}", ()


def _controls(game: Game) -> dict[str, None]:
    return dict.fromkeys((game.shop.stores or game.goods)[i] for i in game.shop.controls)


def _rules(game: Game) -> dict[str, None]:
    book = game.rulebook
    parts = (book.posted, book.final, book.sales) if book else ()
    return dict.fromkeys(name for rules in parts if rules for name in rules.names)


def _renames(matching: Matching) -> Iterator[Finding]:
    """One good that goes as another comes, with a like name or alone."""
    old, new = matching.old, matching.new
    gone, come = _products(old, matching.reversed.added), _products(new, matching.added)
    for name in come if len(come) * len(gone) < 10**4 else ():
        alike = gone if len(gone) == len(come) == 1 else difflib.get_close_matches(name, gone, 1, _ALIKE)
        if alike:
            text = (
                f"{alike[0]} is dropped and {name} is listed. If that is a rename, {name} has lost what "
                f"{alike[0]} taught: undo it, give the good a sku, run a command, and then rename it."
            )
            yield Finding("rename", text, "warning", (name,))


def _products(game: Game, those: Mask) -> list[str]:
    """Those that are in no store but among `those`."""
    names = np.array(game.shop.products or game.goods, dtype=object)
    staying = set(names[~those])
    return [name for name in dict.fromkeys(names[those]) if name not in staying]


def _named(game: Game, those: Mask) -> list[str]:
    return [game.goods[i] for i in np.flatnonzero(those).tolist()]


def _shown(value: float) -> str:
    return number(value) if np.isfinite(value) else "none"
