"""The `[[rule]]` tables of a game file, and the keys of `[price]` that are short for rules."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from watchlearn.arrays import Vector
from watchlearn.config import Section

from ...words import some
from ..allowed.conflict import price_conflict, sales_conflict
from ..allowed.limits import Limits
from ..allowed.rulebook import Rulebook
from ..allowed.rules import Rules, SalesRules, Sparse, sparse
from ..shop import Shop
from .amounts import percent, read_amounts, read_tax
from .rule_goods import Finder, Naming, Scope

BOUNDS = ("min", "max")
_FORMS = {  # each form of rule, and the keys that go with it
    "prices": (*BOUNDS, "when"),
    "mean_price": (*BOUNDS, "when"),
    "ladder": ("gap", "max_gap", "when"),
    "equal": ("when",),
    "sales": BOUNDS,
    "revenue": BOUNDS,
    "pay": BOUNDS,
}
_WHEN = ("always", "recommendation")
_LARGEST = 1e15  # of a weight or a limit; the solvers take more as infinite


@dataclass(frozen=True)
class Row:
    name: str
    weights: dict[int, float]
    lower: float
    upper: float
    on: str = "always"  # always | recommendation: on prices; units | money: on sales


def read_rulebook(
    file: Section, goods: Sequence[str], shop: Shop, unit_cost: Vector | None, box: Limits, today: Vector
) -> Rulebook | None:
    """`unit_cost` is, in a contract, the value of a unit."""
    price = file.section("price")
    if not ("rule" in file or "min_margin" in price or "same_in_stores" in price):
        return None
    finder = Finder(goods, shop)
    rows = [*_margins(price, file.text("kind"), goods, unit_cost), *_one_price(price, finder, shop)]
    for count, rule in enumerate(file.sections("rule", required=False), 1):
        rows += RuleReader(rule, count, finder, today, "same_in_stores" in price).rows()
    if not rows:
        return None
    posted, final = (price_rules([row for row in rows if row.on == when], len(goods)) for when in _WHEN)
    sales = sales_rules([row for row in rows if row.on not in _WHEN], len(goods))
    rulebook = Rulebook(box, posted, final, sales)
    if (rules := rulebook.on_prices) and box.under(rules).find(today) is None:
        refuse(file, "prices", price_conflict(box, rules, goods, today))
    if sales and (conflict := sales_conflict(sales)):
        refuse(file, "sales", conflict)
    return rulebook


def refuse(file: Section, what: str, parts: list[str]) -> None:
    if len(parts) == 1:
        file.fail("rule", f"no {what} can keep {parts[0]}; loosen or remove it")
    file.fail("rule", f"no {what} can keep all of these: {some(parts, 20, '; ')}. Loosen or remove one")


class RuleReader:
    """One `[[rule]]`. With `one_price`, each good has the same price in all stores."""

    def __init__(
        self,
        rule: Section,
        count: int,
        finder: Naming,
        today: Vector,
        one_price: bool,
        known: Mapping[str, tuple[str, ...]] = _FORMS,
    ) -> None:
        common = ("name", "per") if known is _FORMS else ("name",)
        rule.only(*common, *known, *dict.fromkeys(key for keys in known.values() for key in keys))
        forms = [form for form in known if form in rule]
        if len(forms) != 1:
            has = f"has both {forms[0]} and {forms[1]}" if forms else "doesn't say what it limits"
            rule.fail("", f"{has}; give each [[rule]] one of {', '.join(known)}")
        (self._form,) = forms
        for key in rule.data:
            if key not in (*common, self._form, *known[self._form]):
                takes = ", ".join(known[self._form]) or "no other key"
                rule.fail(key, f"doesn't go with {self._form}, which takes {takes}")
        self._rule, self._finder, self._today = rule, finder, today
        self._title = rule.text("name", "") or f"rule {count}"
        self._on = {"sales": "units", "flows": "units", "revenue": "money", "pay": "money"}.get(
            self._form
        ) or rule.text("when", "always", choices=_WHEN)
        # Each store's copy then holds the others' prices too, so they have one name, and one cost.
        self._by_store = not (one_price and self._on in _WHEN)

    def rows(self) -> list[Row]:
        read = {"ladder": self._ladder, "equal": self._equal}.get(self._form, self._sum)
        rows = [row for scope in self._finder.scopes(self._rule, self._form) for row in read(scope)]
        if not rows:
            need = "all of these goods" if self._form == "prices" else "two or more of these goods"
            where = 'no store has {}; name each price with its store, as in "Tea (North)"'
            self._rule.fail(
                self._form, where.format(need) if self._finder.chain else "needs two or more goods"
            )
        for row in rows:
            if any(
                _LARGEST <= abs(value) < math.inf for value in (row.lower, row.upper, *row.weights.values())
            ):
                self._rule.fail("", f"has too large a number; keep each below {_LARGEST:g}")
        return rows

    def _sum(self, scope: Scope) -> Iterator[Row]:
        rule, weights = self._rule, scope.weights
        if self._form == "prices" and not scope.complete:
            return
        if self._form == "mean_price":
            if min(weights.values()) < 0:
                rule.fail(self._form, "has a negative weight; for a difference, use prices")
            total = sum(weights.values())
            weights = {i: weight / total for i, weight in weights.items()}
        if not any(key in rule for key in BOUNDS):
            rule.fail("", "has no limit; add min, max or both")
        lower, upper = self._bound("min", -math.inf, weights), self._bound("max", math.inf, weights)
        if lower > upper:
            rule.fail("min", f"{lower:g} is above max {upper:g}; swap or change them")
        said = _relation(self._subject(scope), lower, upper)
        yield Row(self._name(scope, said), weights, lower, upper, self._on)

    def _bound(self, key: str, default: float, weights: dict[int, float]) -> float:
        """A number, or a change from the value at today's prices."""
        rule, given = self._rule, self._rule.data.get(key, default)
        change = percent(given)
        if change is None:
            return default if given == default else rule.number(key)
        if self._on not in _WHEN:
            rule.fail(key, "can't be a percentage: today's sales aren't known; give a round's amount")
        if given.strip()[0] not in "+-−":
            rule.fail(key, f'{given!r} is unclear; write a change from today, such as "+10%" or "-5%"')
        today = math.fsum(weight * self._today[i] for i, weight in weights.items())
        return today + abs(today) * change / 100

    def _ladder(self, scope: Scope) -> Iterator[Row]:
        self._require_list(scope)
        for low, high in pairwise(scope.weights):
            for key, default, sign in (("gap", 0.0, "<="), ("max_gap", math.inf, ">=")):
                (gap,), (share,) = read_amounts(self._rule, key, 1, default)
                if gap == default != 0:
                    continue
                if not math.isfinite(gap):
                    self._rule.fail(key, "is infinite; give a finite number")
                plus = f" + {gap:g}{'%' * int(share)}" if gap else ""
                said = f"{self._good(low, scope)}{plus} {sign} {self._good(high, scope)}"
                weights, limit = {low: -1 - gap / 100 if share else -1.0, high: 1.0}, 0.0 if share else gap
                lower, upper = (limit, math.inf) if key == "gap" else (-math.inf, limit)
                several = len(scope.weights) > 2 or "max_gap" in self._rule
                yield Row(self._name(scope, said, several), weights, lower, upper, self._on)

    def _equal(self, scope: Scope) -> Iterator[Row]:
        name = self._name(scope, some([self._good(i, scope) for i in scope.weights], separator=" = "))
        return _equal_rows(name, list(scope.weights), self._on)

    def _require_list(self, scope: Scope) -> None:
        goods = self._rule.raw(self._form)
        if not isinstance(goods, list | tuple) or len(scope.weights) > len(goods):
            self._rule.fail(
                self._form, 'must list single goods, the cheapest first, such as ["Small", "Large"]'
            )

    def _subject(self, scope: Scope) -> str:
        given = self._rule.raw(self._form)
        terms = given
        if not isinstance(given, str):
            signed = [_term(weight, self._good(i, scope)) for i, weight in scope.weights.items()]
            terms = some(signed, 4, " ").removeprefix("+ ")
        if self._form == "prices":
            return (
                f"sum of {terms} prices" if isinstance(given, str) and len(scope.weights) > 1 else str(terms)
            )
        return self._form.replace("_", " ") + ("" if terms == "all" else f" of {terms}")

    def _good(self, i: int, scope: Scope) -> str:
        return self._finder.products[i] if scope.store else self._finder.goods[i]

    def _name(self, scope: Scope, said: str, several: bool = False) -> str:
        name = self._title if self._rule.data.get("name") and not several else f"{self._title} ({said})"
        return f"{name} in {scope.store}" if scope.store and self._by_store else name


def _term(weight: float, good: str) -> str:
    times = "" if abs(weight) == 1 else f"{abs(weight):g} "
    return f"{'-' if weight < 0 else '+'} {times}{good}"


def _relation(subject: str, lower: float, upper: float) -> str:
    if lower == upper:
        return f"{subject} = {upper:g}"
    if math.isinf(upper):
        return f"{subject} >= {lower:g}"
    return f"{subject} <= {upper:g}" if math.isinf(lower) else f"{lower:g} <= {subject} <= {upper:g}"


def _equal_rows(name: str, positions: Sequence[int], when: str) -> Iterator[Row]:
    """As a binary tree, in which no two prices are many rows apart and none is in many rows."""
    for k, position in enumerate(positions[1:]):
        yield Row(name, {positions[k // 2]: 1.0, position: -1.0}, 0.0, 0.0, when)


def _one_price(price: Section, finder: Finder, shop: Shop) -> Iterator[Row]:
    """Controls keep their own prices."""
    if "same_in_stores" not in price:
        return
    when = price.text("same_in_stores", choices=_WHEN)
    if not finder.chain:
        price.fail("same_in_stores", "no good is in two stores; give the table of goods a column store")
    controls = set(shop.controls)
    for product, positions in finder.places.items():
        yield from _equal_rows(
            f"same_in_stores for {product}", [i for i in positions if i not in controls], when
        )


def _margins(price: Section, kind: str, goods: Sequence[str], unit_cost: Vector | None) -> Iterator[Row]:
    """A percentage is of the price without its tax; in a contract, of the value."""
    if "min_margin" not in price:
        return
    if unit_cost is None:
        price.fail(
            "min_margin", "needs each good's unit cost, or each task's value; add those, or give a min"
        )
    margins, shares = read_amounts(price, "min_margin", len(goods), -math.inf)
    tax = read_tax(price, len(goods))
    for i in np.flatnonzero(margins > -math.inf).tolist():
        margin, cost, share = float(margins[i]), float(unit_cost[i]), bool(shares[i])
        said = f"{margin:g}{'%' * share}"
        if margin >= (100 if share else _LARGEST):
            price.fail(f"min_margin ({goods[i]})", f"no price has a margin of {said}; lower it")
        name = f"the margin of {said} on {goods[i]}"
        if kind == "contract":
            yield Row(name, {i: 1.0}, -math.inf, cost * (1 - margin / 100) if share else cost - margin)
        else:
            least = cost / (1 - margin / 100) if share else cost + margin
            yield Row(name, {i: 1.0}, least if tax is None else least * float(1 + tax[i]), math.inf)


def _weights(rows: Sequence[Row], size: int) -> Sparse:
    starts = np.cumsum([0, *(len(row.weights) for row in rows)])
    goods = np.array([i for row in rows for i in row.weights], dtype=np.int64)
    weights = np.array([weight for row in rows for weight in row.weights.values()], dtype=float)
    return sparse((weights, goods, starts), shape=(len(rows), size)).sorted_indices()


def price_rules(rows: Sequence[Row], size: int) -> Rules | None:
    if not rows:
        return None
    lower, upper = np.array([row.lower for row in rows]), np.array([row.upper for row in rows])
    return Rules(tuple(row.name for row in rows), _weights(rows, size), lower, upper)


def sales_rules(rows: Sequence[Row], size: int) -> SalesRules | None:
    rules = price_rules(rows, size)
    if rules is None:
        return None
    units, money = (
        _weights([row if row.on == on else replace(row, weights={}) for row in rows], size)
        for on in ("units", "money")
    )
    return SalesRules(rules.names, units, money, rules.lower, rules.upper)
