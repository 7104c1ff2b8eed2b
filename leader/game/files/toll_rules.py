"""The `[[rule]]` tables of a tolling game: relations between tolls, and limits on flows and revenue."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from watchlearn.arrays import Vector
from watchlearn.config import Section, listed
from watchlearn.errors import suggest
from watchlearn.roads.chosen import find_link
from watchlearn.roads.layers import read_period_mask
from watchlearn.tables.names import as_text

from ..allowed.conflict import price_conflict, sales_conflict
from ..allowed.rulebook import Rulebook
from ..game import Game
from .rule_goods import Scope
from .rules import BOUNDS, Row, RuleReader, price_rules, refuse, sales_rules

_FORMS = {
    "prices": BOUNDS,
    "mean_price": BOUNDS,
    "ladder": ("gap", "max_gap"),
    "equal": (),
    "flows": (*BOUNDS, "periods"),
    "revenue": (*BOUNDS, "periods"),
}


def with_toll_rules(game: Game, file: Section) -> Game:
    scheme = game.scheme
    names, box, today = (
        (scheme.names, scheme.limits, scheme.start) if scheme else (game.goods, game.limits, game.start)
    )
    rows: list[Row] = []
    for count, rule in enumerate(file.sections("rule", required=False), 1):
        finder = _Finder(game, on_links="flows" in rule or "revenue" in rule)
        rows += RuleReader(rule, count, finder, today, False, _FORMS).rows()
    if not rows:
        return game
    relations = price_rules([row for row in rows if row.on == "always"], len(names))
    sales = sales_rules([row for row in rows if row.on != "always"], game.size)
    if relations and box.under(relations).find(today) is None:
        refuse(file, "tolls", price_conflict(box, relations, names, today))
    if sales and (conflict := sales_conflict(sales)):
        refuse(file, "traffic", conflict)
    posted = scheme.on_links(relations) if scheme and relations else relations
    ruled = game.under(Rulebook(game.limits, posted, None, sales))
    if relations is None or not (broken := relations.select(relations.broken(today))):
        return ruled
    start = ruled.limits.nearest(game.start)
    scheme = ruled.scheme and replace(ruled.scheme, start=ruled.scheme.levels(start))
    note = f"The start breaks {broken.names[0]}, so the gain is measured from the nearest tolls that keep it."
    return replace(ruled, start=start, scheme=scheme, notes=(*game.notes, note))


class _Finder:
    """The links that a rule names, or for a rule on `prices` in a game with charges, those."""

    chain = False

    def __init__(self, game: Game, on_links: bool) -> None:
        scheme, self._layers = game.scheme, game.layers
        self._charges = scheme is not None and not on_links
        self.goods = self.products = scheme.names if scheme and self._charges else game.goods
        self._links = {name: i for i, name in enumerate(game.layers.links if game.layers else game.goods)}
        self._places = {name: [i] for i, name in enumerate(self.goods)}
        if game.layers and not self._charges:
            for i, (_, _, link) in enumerate(game.layers.entries):
                self._places.setdefault(link, []).append(i)
        for name, weights in zip(scheme.names, scheme.weights.T, strict=True) if scheme else ():
            self._places.setdefault(name, np.flatnonzero(weights).tolist())

    def scopes(self, rule: Section, key: str) -> list[Scope]:
        """`key` holds "all", a name, a list of names, or a weight for each of some names."""
        given, noun = listed(rule.raw(key)), "charge" if self._charges else "link"
        if isinstance(given, Mapping):
            named = {str(name): rule.section(key).number(name) for name in given}
        elif isinstance(given, list) and not self._charges:  # links may be given by number, as elsewhere
            links = list(self._links)
            names = (
                str(entry)
                if isinstance(entry, str) or str(entry) in self._places
                else links[find_link(rule, key, entry, self._links)]
                for entry in given
            )
            named = dict.fromkeys(names, 1.0)
        else:
            named = dict.fromkeys(rule.texts(key), 1.0)
        places, weights = {"all": list(range(len(self.goods))), **self._places}, dict[int, float]()
        for written, weight in named.items():
            name = written if written in places else as_text(written)
            if name not in places:
                rule.fail(key, f"no {noun} is called {name!r}; {suggest(name, self._places)}")
            if not weights.keys().isdisjoint(places[name]):
                rule.fail(key, f"names a {noun} twice; remove one")
            weights |= dict.fromkeys(places[name] if weight else (), weight)
        if "periods" in rule:
            during = self._during(rule)
            weights = {i: weight for i, weight in weights.items() if during[i]}
        if not weights:
            rule.fail(key, f'names no {noun}; write such as {{ "{self.goods[0]}" = 1 }}, or "all"')
        return [Scope("", weights)]

    def _during(self, rule: Section) -> Vector:
        chosen = read_period_mask(rule, "periods", self._layers.periods if self._layers else ())
        assert self._layers is not None
        return self._layers.spread(np.ones(len(self._layers.links)), chosen)
