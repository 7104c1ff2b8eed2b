"""A made-up café with a made-up till. The rest of the app sees only the exports that this writes."""

import csv
import datetime
import io
from collections.abc import Iterable, Iterator

import numpy as np

from watchlearn.arrays import Vector
from watchlearn.errors import InputError

from .folder import GAME, JOURNAL, Folder
from .trial import open_round
from .visit import Visit

BASE, FOLDER = "/practice", "practice-cafe"

_MENU = {  # today's price, the cost, the sales of a week at that price, and their elasticity
    "Espresso": (2.20, 0.45, 1300, -1.0),
    "Latte": (3.00, 0.95, 1700, -1.7),
    "Tea": (3.20, 0.30, 420, -2.6),
    "Croissant": (2.00, 0.80, 1100, -1.1),
    "Cheesecake": (3.50, 1.60, 520, -1.4),
}
_TODAY, _COST, _SALES, _ELASTICITY = np.array(list(_MENU.values())).T
_SWITCHING = 0.2  # of the buyers whom a good loses, the share who take another
_PROMOTED = 1.35  # times the sales
_WEEKDAYS = np.array([12, 12, 13, 13, 16, 20, 14]) / 100
_FIRST_MONDAY, _PAST_WEEKS = datetime.date(2025, 1, 6), 52


def begin(visit: Visit) -> str:
    """Or begin again: only the café's own game and journal are removed."""
    root = visit.folder.path.parent if visit.base else visit.folder.path
    folder = Folder(root / FOLDER, within=root)
    if visit.base:
        for name in (JOURNAL, GAME, "goods.csv"):
            folder.file(name).unlink(missing_ok=True)
    elif folder.game_file:
        return f"{BASE}/"
    return f"{BASE}/reading?file={folder.keep('cafe-2025.csv', _export(_past()))}"


def trade(visit: Visit) -> str:
    """The till's export of the week that waits."""
    if not visit.base or (waiting := open_round(visit.folder)) is None:
        raise InputError("The café has no prices to post. Get this week's first.")
    goods, promo = visit.folder.game().goods, waiting.plan.context.get("promo", np.zeros(1))
    posted, promoted = (
        dict(zip(goods, np.broadcast_to(of, len(goods)), strict=True)) for of in (waiting.price, promo)
    )
    price = np.array([posted.get(name, usual) for name, usual in zip(_MENU, _TODAY, strict=True)])
    monday = waiting.plan.date or _FIRST_MONDAY + datetime.timedelta(weeks=_PAST_WEEKS + waiting.number - 1)
    rows = _week(monday, price, np.array([promoted.get(name, 0.0) for name in _MENU]))
    return visit.url("/sales", file=visit.folder.keep(f"week-{waiting.number}.csv", _export(rows)))


def _past() -> Iterator[tuple[object, ...]]:
    """A year in which the owner now and then tried another price, and at last came back to today's."""
    rng, usual = np.random.default_rng(1), _TODAY
    for week in range(_PAST_WEEKS):
        tried = np.round(_TODAY * rng.uniform(0.88, 1.12, len(_MENU)), 1)
        usual = np.where(rng.random(len(_MENU)) < 0.25, tried, usual) if week < _PAST_WEEKS - 8 else _TODAY
        yield from _week(
            _FIRST_MONDAY + datetime.timedelta(weeks=week),
            usual,
            (rng.random(len(_MENU)) < 0.1).astype(float),
        )


def _week(monday: datetime.date, price: Vector, promo: Vector) -> Iterator[tuple[object, ...]]:
    rng = np.random.default_rng(monday.toordinal())
    own = _SALES * np.exp(_ELASTICITY * (price / _TODAY - 1))
    lost = _SALES - own
    gained = _SWITCHING * _SALES * ((lost / (_SALES.sum() - _SALES)).sum() - lost / (_SALES.sum() - _SALES))
    season = 1 + 0.12 * np.cos(2 * np.pi * monday.timetuple().tm_yday / 365)
    mean = np.maximum(own + gained, 0) * _PROMOTED ** np.clip(promo, 0, 1) * season * rng.lognormal(0, 0.02)
    for day, share in enumerate(_WEEKDAYS):
        for name, sold, each, cost, promoted in zip(
            _MENU, rng.poisson(share * mean), price, _COST, promo, strict=True
        ):
            date = monday + datetime.timedelta(days=day)
            yield date, name, sold, f"{each:.2f}", f"{cost:.2f}", "yes" if promoted else "no"


def _export(rows: Iterable[tuple[object, ...]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows([("Date", "Item", "Qty", "Unit Price", "Cost per item", "Promo"), *rows])
    return text.getvalue().encode()
