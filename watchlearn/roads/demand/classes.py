"""The keys that give classes of traveller: their shares, values of time, car units and exemptions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from watchlearn.arrays import Indices, Mask, Matrix, Vector
from watchlearn.config import Section
from watchlearn.errors import suggest
from watchlearn.roads.build import Rows
from watchlearn.roads.chosen import read_link_mask
from watchlearn.roads.network import Network

NEEDS_CLASSES = "needs classes; list them as value_of_time = { car = 0.25, truck = 0.8 }"


@dataclass(frozen=True, eq=False)
class Classes:
    names: tuple[str, ...]
    value_of_time: Vector
    car_units: Vector | None
    pays: Matrix | None


def has_classes(file: Section) -> bool:
    return isinstance(file.data.get("value_of_time"), Mapping)


def read_classes(file: Section, network: Network) -> Classes | None:
    if not has_classes(file):
        for key in {"car_units", "exempt", "tolls_by_class"} & set(file.data):
            file.fail(key, NEEDS_CLASSES)
        return None
    values = _by_class(file, "value_of_time", above=0)
    names, units = tuple(values), None
    if "car_units" in file:
        file.section("car_units").only(*names)
        units = np.array([file.section("car_units").number(name, 1.0, above=0) for name in names])
    pays = _read_pays(file, network, names) if "exempt" in file else None
    return Classes(names, np.array(list(values.values())), units, pays)


def read_class_mask(section: Section, key: str, classes: Sequence[str]) -> Mask:
    if not classes:
        section.fail(key, NEEDS_CLASSES)
    if not (names := section.texts(key)):
        section.fail(key, f'must list classes, such as ["{classes[0]}"]')
    for name in names:
        if name not in classes:
            section.fail(key, f"no class is called {name!r}; {suggest(name, classes)}")
    return np.isin(classes, names)


def split_by_class(file: Section, rows: Rows) -> Rows:
    shares = _by_class(file, "shares", at_least=0)
    if rows.classes:
        file.fail("shares", f"the trips have their own classes ({', '.join(rows.classes)}); remove it")
    parts = zip(shares, as_shares(file, "shares", np.array(list(shares.values()))), strict=True)
    return Rows.join([replace(rows, volume=rows.volume * share).of_class(name) for name, share in parts])


def as_shares(file: Section, key: str, shares: Vector) -> Vector:
    if abs((total := float(shares.sum())) - 1) > 0.011:  # three thirds may be written as 0.33
        file.fail(key, f"add up to {total:g}; make that 1")
    return shares / total


def groups(file: Section, rows: Rows, classes: Sequence[str]) -> Indices:
    """The position in `classes` of each row's class."""
    found, row = np.unique(rows.kind, return_inverse=True)
    for name in found.tolist():
        if not name:
            file.fail(
                "value_of_time",
                "has classes, but some trips have none; give each trip a class, each class its own trips, "
                f"or split the trips with shares = {{ {classes[0]} = 0.8, ... }}",
            )
        if name not in classes:
            file.fail(
                "value_of_time", f"lacks the trips' class {name!r}; add it, or {suggest(name, classes)}"
            )
    return np.array([classes.index(name) for name in found.tolist()], dtype=np.int64)[row]


def _by_class(file: Section, key: str, **bounds: float) -> dict[str, float]:
    table = file.section(key)
    if not table.data:
        file.fail(key, "names no class; write it as { car = 0.25, truck = 0.8 }")
    return {str(name): table.number(name, **bounds) for name in table.data}


def _read_pays(file: Section, network: Network, classes: tuple[str, ...]) -> Matrix:
    """`exempt` lists classes, or the links for each."""
    pays = np.ones((len(classes), len(network.tail)))
    if isinstance(file.raw("exempt"), Mapping):
        given = file.section("exempt")
        given.only(*classes)
        for name in given.data:
            pays[classes.index(name), read_link_mask(given, name, network.link_names)] = 0.0
    else:
        pays[read_class_mask(file, "exempt", classes)] = 0.0
    return pays
