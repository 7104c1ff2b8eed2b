"""Searches the followers for those that harm a method most, or draw a false claim from it.

A third of the search is spread evenly over the ranges. The rest are changes of the worst followers so far.
The worst of many runs is partly luck, so those that are kept are played again on seeds that had no part.
"""

import math
import os
import re
import shlex
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from watchlearn.arrays import Matrix, Vector
from watchlearn.config import Section
from watchlearn.errors import InputError

from .columns import named, shown
from .folder import Folder
from .ranges import Range, flag_ranges, follower_at, key_ranges, refusal, require_playable
from .results import Results
from .run import Following, Run
from .score import Outcome
from .study import Study, read_study

AIMS = {"harm": "harm", "claim": "overclaim", "regret": "waste"}  # and the score that each maximises
_BATCH = 8  # the same for any number of workers, so that the results are too
_PARENTS = 4
_STEP = 0.25  # the standard deviation of a change, as a share of its range
_APART = 0.2  # the root mean square distance from which two followers count as different
_FRESH = 1000  # added to the highest seed of the search
_COLUMNS = ("failed", "rounds", "share_left", "gain", "true_gain", "covered")


@dataclass(frozen=True, eq=False)
class Tried:
    point: Vector
    run: Run
    outcome: Outcome


@dataclass(frozen=True, eq=False)
class Hunt:
    """One method in one setting."""

    runs: list[Run]  # against the follower as she is given, one for each seed
    ranges: list[Range]
    size: int


def read_hunts(file: Section) -> tuple[Study, list[Hunt]]:
    if "ranges" not in file:
        file.fail("ranges", "is missing; add such as [ranges.serve] with sigma = [0.001, 0.1] below it")
    for key in ("draw", "best"):
        for place in (place for place in (file, *file.sections("case", required=False)) if key in place):
            place.fail(key, "can't be used here, since the search changes the follower; give plain files")
    # A flag that has a range needs no value of its own: the middle stands for it.
    flags, serve = flag_ranges(file), file.section("serve").data
    middle = follower_at(Following("", {}, 0), flags, np.full(len(flags), 0.5)).flags
    study = read_study(replace(file, data={**file.data, "serve": {**middle, **serve}}))
    groups: dict[str, list[Run]] = {}
    for run in study.runs:
        groups.setdefault(repr((run.method, run.labels)), []).append(run)
    hunts = []
    for runs in groups.values():
        following, size = runs[0].following, runs[0].game().size
        if not (ranges := [*flags, *key_ranges(file, following, size)]):
            file.fail("ranges", "is empty; give a key of the follower, or a flag of [serve], a range")
        require_playable(following, ranges, size)
        hunts.append(Hunt(runs, ranges, size))
    return study, hunts


def search_budget(hunts: Sequence[Hunt], budget: int, aims: Sequence[str], keep: int) -> int:
    """The runs that are left for each hunt's search, once its confirmations are set aside."""
    confirming = sum(len(hunt.runs) * (1 + keep * len(aims)) + keep for hunt in hunts)
    if budget < (least := confirming + _BATCH * len(hunts)):
        raise InputError(
            f"--runs: is {budget}, and confirming alone takes {confirming}; give {least} or more, "
            "or lower --keep or the study's seeds"
        )
    return (budget - confirming) // len(hunts)


def search(hunt: Hunt, budget: int, aims: Sequence[str], folder: Folder, pool: Executor) -> list[Tried]:
    rng, tried = np.random.default_rng(hunt.runs[0].leading.seed), list[Tried]()
    count, size = max(budget // 3, _BATCH), len(hunt.ranges)
    points = (
        rng.permuted(np.tile(np.arange(count), (size, 1)), axis=1).T + rng.random((count, size))
    ) / count
    for _ in range(budget):  # which ends the search even if hardly any follower can be played
        chosen = [(point, follower_at(hunt.runs[0].following, hunt.ranges, point)) for point in points]
        chosen = [pair for pair in chosen if not refusal(pair[1], hunt.size)][: budget - len(tried)]
        seeds = (hunt.runs[i % len(hunt.runs)] for i in range(len(tried), budget))
        runs = [
            _against(run, following, run.leading.seed)
            for (_, following), run in zip(chosen, seeds, strict=False)
        ]
        outcomes = folder.play(runs, pool, f"searching against {hunt.runs[0].method}", (len(tried), budget))
        tried += map(Tried, (point for point, _ in chosen), runs, outcomes)
        if len(tried) >= budget:
            break
        points = _children(tried, aims, size, rng)
    return tried


def confirm(
    study: Study,
    hunts: Mapping[Hunt, list[Tried]],
    aims: Sequence[str],
    keep: int,
    folder: Folder,
    pool: Executor,
) -> tuple[Results, list[Path]]:
    """Play the given follower and each one that is kept on fresh seeds, and write those as follower files."""
    runs: list[Run] = []
    files: list[Path] = []
    for stale in (folder.path / "followers").glob("[0-9][0-9]-*.toml"):
        stale.unlink()
    for hunt, tried in hunts.items():
        first = hunt.runs[0]
        fresh = [max(run.leading.seed for run in hunt.runs) + _FRESH + i for i in range(len(hunt.runs))]
        followers = [("as given", first.following)]
        for kind, found in _kept(tried, aims, keep):
            name = f"{len(files) + 1:02}-{kind}"
            files.append(folder.write(f"followers/{name}.toml", _follower_file(found, kind)))
            followers.append((name, found.run.following))
        for name, following in followers:
            labelled = replace(first, labels={**first.labels, "found": name})
            seeds = [following.seed] if name.endswith("failure") else fresh
            runs += [_against(labelled, following, seed) for seed in seeds]
    about = (
        f"A search of {sum(map(len, hunts.values())):,} runs found these followers, whose files are in the "
        "folder followers. The figures are from fresh seeds, which had no part in the search."
    )
    columns = named([*(AIMS[aim] for aim in aims), *_COLUMNS])
    confirmed = replace(
        study,
        title=f"The worst followers: {study.title}",
        about=about,
        runs=runs,
        columns=columns,
        titled=False,
    )
    return Results(confirmed, folder.play(runs, pool, "confirming")), files


def _against(run: Run, following: Following, seed: int) -> Run:
    return replace(run, leading=replace(run.leading, seed=seed), following=replace(following, seed=seed))


def _ranked(tried: Sequence[Tried], aim: str) -> list[Tried]:
    scored = [each for each in tried if AIMS[aim] in each.outcome.scores]
    return sorted(scored, key=lambda each: -each.outcome.scores[AIMS[aim]])


def _children(tried: Sequence[Tried], aims: Sequence[str], size: int, rng: np.random.Generator) -> Matrix:
    """Each changes about half of one parent's numbers. A change is cut off at the end of its range."""
    parents = [each.point for aim in aims for each in _ranked(tried, aim)[:_PARENTS]]
    if not parents:
        return rng.random((_BATCH, size))
    moved = rng.random((_BATCH, size)) < 0.5
    moved[np.arange(_BATCH), rng.integers(size, size=_BATCH)] = True
    children: Matrix = rng.choice(parents, _BATCH) + moved * rng.normal(0, _STEP, moved.shape)
    return np.clip(children, 0, 1)


def _kept(tried: Sequence[Tried], aims: Sequence[str], keep: int) -> Iterator[tuple[str, Tried]]:
    """The worst for each aim that differ from each other, and one for each way in which runs failed."""
    for aim in aims:
        points: list[Vector] = []
        for each in _ranked(tried, aim):
            near = any(math.dist(each.point, point) < _APART * math.sqrt(len(point)) for point in points)
            if len(points) < keep and not near and each.outcome.scores[AIMS[aim]] > 0:
                points.append(each.point)
                yield aim, each
    failures = {
        re.sub(r"[\d.e+-]+", "", each.outcome.reason): each for each in tried if not each.outcome.scores
    }
    yield from (("failure", each) for each in list(failures.values())[:keep])


def _follower_file(found: Tried, kind: str) -> str:
    import tomlkit

    following, outcome = found.run.following, found.outcome
    source = following.source
    words = ["--function", source] if isinstance(source, str) else []
    for key, value in following.flags.items():
        words += [] if value is False else [f"--{key.replace('_', '-')}", *[str(value)] * (value is not True)]
    result = outcome.reason if kind == "failure" else f"{AIMS[kind]} {shown(outcome.scores[AIMS[kind]])}"
    comments = [
        f"With seed {following.seed}, {found.run.method} had: {result}.",
        f"Serve her with: {shlex.join(words)}",
    ]
    heading = "".join(f"# {' '.join(line.split())}\n" for line in comments[: 1 + bool(words)])
    return heading + (
        tomlkit.dumps(_movable(source.data, source.folder)) if isinstance(source, Section) else ""
    )


def _movable(value: Any, folder: Path, key: str = "") -> Any:
    """With the full path of each file that it names, since it is written to another folder."""
    if isinstance(value, Mapping):
        return {name: _movable(entry, folder, name) for name, entry in value.items()}
    if isinstance(value, list):
        return [_movable(entry, folder, key) for entry in value]
    is_path = isinstance(value, str) and key not in ("model", "name", "from", "to", "goods") and value
    return str((folder / value).absolute()) if is_path and os.path.exists(folder / value) else value
