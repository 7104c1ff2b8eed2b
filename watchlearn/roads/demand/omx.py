"""Demand in the Open Matrix format: an HDF5 file with matrices under /data and zone ids under /lookup."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from watchlearn.errors import InputError
from watchlearn.roads.build import Rows
from watchlearn.roads.cells import as_id
from watchlearn.roads.demand.choice import Choice
from watchlearn.roads.network import Network
from watchlearn.roads.zones import Zones, between_nodes


def read_omx(path: Path, network: Network, zones: Zones, choice: Choice) -> Rows:
    try:
        import h5py
    except ImportError:
        raise InputError(
            f"{path}: reading OMX needs the extra omx; install it with `pip install h5py`"
        ) from None
    if not path.is_file():
        raise InputError(f"{path}: no such file; check the path")
    try:
        with h5py.File(path, "r", locking=False) as file:
            matrices, lookups = (
                {
                    name: item
                    for name, item in dict(file.get(group, {})).items()
                    if getattr(item, "ndim", 0) == ndim
                }
                for group, ndim in (("data", 2), ("lookup", 1))
            )
            if not matrices:
                raise InputError(f"{path}: has no matrix under /data; export it again as OMX")
            chosen = choice.parts(list(matrices), str(path), "matrix")
            rows = Rows.join(
                [_rows(f"{path}, matrix {name!r}", matrices[name], *chosen[name]) for name in chosen]
            )
            shape = matrices[next(iter(chosen))].shape
            if any(matrices[name].shape != shape for name in chosen):
                raise InputError(
                    f"{path}: its matrices differ in shape; export them again with one set of zones"
                )
            sides = [_lookups(lookups, axis, size) for axis, size in enumerate(shape)]
    except (OSError, KeyError, RuntimeError, TypeError, ValueError) as error:
        raise InputError(f"{path}: can't be read as OMX ({error}); export it again") from None
    notes: tuple[str, ...] = ()
    if unused := [repr(name) for name in matrices if name not in chosen]:
        notes += (f"Matrices of {path.name} that are not used: {', '.join(unused[:20])}.",)
    if not all(sides):
        if shape[0] != shape[1]:
            raise InputError(
                f"{path}: is not square, and lacks a lookup for its rows or its columns; add one"
            )
        order, counted = zones.in_order(network), [str(i + 1) for i in range(shape[0])]
        ids = order if len(order) == shape[0] else counted
        if not any(sides):
            notes += (f"{path.name} has no lookup, so its rows are taken as zones {ids[0]} to {ids[-1]}.",)
        sides = [sides[0] or sides[1] or {"": ids}] * 2
    used = [np.unique(ends) for ends in (rows.origin, rows.destination)]

    def known(name: str) -> int:
        return sum(
            side[name][i] in zones.nodes
            for side, own in zip(sides, used, strict=True)
            if name in side
            for i in own
        )

    above, across = (max(side, key=known) for side in sides)
    if above != across:
        notes += (
            f"The origins of {path.name} are taken from its lookup {above!r}, and the destinations from "
            f"{across!r}.",
        )
    elif len(sides[0]) > 1:
        notes += (f"The zones of {path.name} are taken from its lookup {above!r}.",)
    names, position = np.unique(sides[0][above] + sides[1][across], return_inverse=True)
    rows = replace(
        rows,
        origin=position[rows.origin],
        destination=position[shape[0] + rows.destination],
        notes=notes + rows.notes,
    )

    def refuse(row: int, cause: str) -> NoReturn:
        raise InputError(f"{path}: zone {cause}")

    return between_nodes(rows.select(rows.origin != rows.destination), names.tolist(), zones, network, refuse)


def _rows(source: str, stored: Any, kind: str, period: int) -> Rows:
    """Between positions in the matrix. NaN is an empty cell, and so is the value of the attribute NA."""
    if stored.dtype.kind not in "fiu":
        raise InputError(f"{source}: is no matrix of numbers; choose one of trips with the key matrix")
    matrix = stored[()]
    notes: tuple[str, ...] = ()
    if (mark := _attribute(stored, "NA")) is not None and not np.isnan(mark):
        empty = matrix == (matrix.dtype.type(mark) if matrix.dtype.kind == "f" else mark)
        matrix[empty] = 0
        if mark and empty.any():
            notes = (
                f"{source}: cells that hold its mark for no value, {mark:g}, are no trips: {empty.sum():,}.",
            )
    for row, column in np.argwhere((matrix < 0) | np.isinf(matrix)):
        cause = f"is {matrix[row, column]:g}; trips must be finite, and 0 or more"
        raise InputError(f"{source}, row {row + 1}, column {column + 1}: {cause}")
    origin, destination = np.nonzero(matrix > 0)
    return replace(
        Rows.of(origin, destination, matrix[origin, destination].astype(float), kind, period), notes=notes
    )


def _lookups(lookups: Mapping[str, Any], axis: int, size: int) -> dict[str, list[str]]:
    """Those that may name the zones of the rows or the columns.

    One that says so by DIM goes before others.
    """
    fitting = {name: _ids(lookup[()]) for name, lookup in lookups.items() if len(lookup) == size}
    fitting = {
        name: ids for name, ids in fitting.items() if len(set(ids)) == size
    }  # the others are districts
    own, shared = (
        {name: ids for name, ids in fitting.items() if _attribute(lookups[name], "DIM") == dim}
        for dim in (axis, None)
    )
    return own or shared


def _attribute(item: Any, name: str) -> float | None:
    """Writers differ in letter case, and store a number as text or as a list of one."""
    for key in item.attrs:
        if key.upper() == name:
            with suppress(TypeError, ValueError, IndexError):
                return float(np.ravel(item.attrs[key])[0])
    return None


def _ids(lookup: Any) -> list[str]:
    return [
        as_id(id.decode(errors="replace") if isinstance(id, bytes) else str(id)) for id in lookup.tolist()
    ]
