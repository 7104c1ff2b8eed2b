"""Demand in the Open Matrix format: an HDF5 file with matrices under /data and zone ids under /lookup."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from watchlearn.errors import InputError
from watchlearn.roads.build import Rows
from watchlearn.roads.cells import as_id
from watchlearn.roads.demand.choice import Choice
from watchlearn.roads.network import Network
from watchlearn.roads.zones import Zones, spread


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
            chosen = choice.among(list(matrices), str(path), "matrix")
            parts = [_rows(f"{path}, matrix {name!r}", matrices[name][()], chosen[name]) for name in chosen]
            rows, size = Rows.join(parts), len(matrices[next(iter(chosen))])
            ids = {name: _ids(lookup[()]) for name, lookup in lookups.items() if len(lookup) == size}
    except (OSError, KeyError, RuntimeError, TypeError) as error:
        raise InputError(f"{path}: can't be read as OMX ({error}); export it again") from None
    notes: tuple[str, ...] = ()
    if unused := [repr(name) for name in matrices if name not in chosen]:
        notes += (f"Matrices of {path.name} that are not used: {', '.join(unused[:20])}.",)
    ids = {name: own for name, own in ids.items() if len(set(own)) == size}  # the others are districts
    order = zones.in_order(network)
    if not ids:
        counted = [str(i + 1) for i in range(size)]
        ids = {"": order if len(order) == size else counted}
        notes += (
            f"{path.name} has no lookup, so its rows are taken as zones {ids[''][0]} to {ids[''][-1]}.",
        )
    used, ends = np.unique([rows.origin, rows.destination], return_inverse=True)
    lookup = max(ids, key=lambda name: sum(ids[name][i] in zones.nodes for i in used))
    if len(ids) > 1:
        notes += (f"The zones of {path.name} are taken from its lookup {lookup!r}.",)
    for zone in (ids[lookup][i] for i in used):
        if zone not in zones.nodes:
            raise InputError(f"{path}: zone {zone} {zones.unknown}, or correct the file's lookup")
    origin, destination = ends.reshape(2, -1)
    rows = replace(rows, origin=origin, destination=destination, notes=notes)
    return spread(rows, [zones.nodes[ids[lookup][i]] for i in used], network)


def _rows(source: str, matrix: Any, kind: str) -> Rows:
    """Between positions in the matrix. NaN is an empty cell."""
    if matrix.dtype.kind not in "fiu" or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"{source}: is no square matrix of numbers; choose one of trips with the key matrix")
    for row, column in np.argwhere((matrix < 0) | np.isinf(matrix)):
        cause = f"is {matrix[row, column]:g}; trips must be finite, and 0 or more"
        raise InputError(f"{source}, row {row + 1}, column {column + 1}: {cause}")
    np.fill_diagonal(matrix, 0)
    origin, destination = np.nonzero(matrix > 0)
    return Rows(origin, destination, matrix[origin, destination].astype(float), np.full(len(origin), kind))


def _ids(lookup: Any) -> list[str]:
    return [
        as_id(id.decode(errors="replace") if isinstance(id, bytes) else str(id)) for id in lookup.tolist()
    ]
