"""Several buyers, or several agents, whose actions add up."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches

import numpy as np

from watchlearn.arrays import Vector
from watchlearn.config import Section

from ..model import Choice, Crowd, Maximiser
from .market import COMMON_KEYS, Market, without


class Population(Market, Maximiser, Crowd):
    """`counts[k]` copies of each member. Its utility is the sum of theirs."""

    def __init__(self, members: Sequence[Maximiser], counts: Vector) -> None:
        self.size, self.sign = members[0].size, members[0].sign
        self._members, self._counts = members, counts

    def best_response(self, price: Vector) -> Vector:
        return np.asarray(self._counts @ np.array([member.best_response(price) for member in self._members]))

    def choose(self, price: Vector, felt: Vector) -> Choice:
        choices = [member.choose(price, felt) for member in self._members]
        return Choice(
            self._counts @ np.array([choice.action for choice in choices]),
            float(self._counts @ np.array([choice.worth for choice in choices])),
            tuple(budget for choice in choices for budget in choice.budgets),
        )

    def draw(self, price: Vector, rng: np.random.Generator) -> Vector:
        total = float(self._counts.sum())
        member = self._members[rng.choice(len(self._members), p=self._counts / total)]
        return total * (member.draw(price, rng) if isinstance(member, Crowd) else member.best_response(price))


def read_population(file: Section, readers: Mapping[str, Callable[[Section], Market]]) -> Population:
    file.only(*COMMON_KEYS, "members")
    members: list[Maximiser] = []
    counts = []
    for table in file.sections("members"):
        for key in ("cost", "value"):
            if key in table:
                table.fail(key, "belongs to the whole population; move it above the first [[members]]")
        counts.append(table.number("count", 1.0, above=0))
        keys = without(table, "count")
        if near := get_close_matches("count", map(str, keys.data), n=1, cutoff=0.75):
            table.fail(near[0], "unknown key; did you mean 'count'?")
        if "goods" in file:
            keys = replace(keys, data={"goods": file.data["goods"], **keys.data})
        member = readers[table.text("model", choices=list(readers))](keys)
        assert isinstance(member, Maximiser)
        if members and member.size != members[0].size:
            table.fail("", f"has {member.size} goods, but the first has {members[0].size}; give all the same")
        if members and member.sign != members[0].sign:
            table.fail("model", "mixes buyers with agents; keep one of the two")
        members.append(member)
    return Population(members, np.array(counts))
