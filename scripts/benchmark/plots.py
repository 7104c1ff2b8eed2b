"""Convergence plots: one for each group of games, and one for the README."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from .games import AUTO, GAMES, GROUPS
from .methods import METHODS
from .outcome import Outcome, Study
from .referee import LEVELS

_FEATURED = ("ces-20", "ces-200", "sioux-falls")
_FLOOR = LEVELS[-1] * 0.7
_LOOKS = {
    "auto-informed": ("#0072B2", "-"),
    "auto-payoff": ("#D55E00", "-"),
    "cobyqa": ("#009E73", "-"),
    "l-bfgs-b": ("#5D3A9B", "-"),
    "cma-es": ("#CC79A7", "-"),
    "optuna": ("#56B4E9", "-"),
    "spsa": ("#000000", "-"),
    "msa": ("#000000", "--"),
    "opro": ("#888888", "-"),
    "opro-ellipsoid": ("#888888", ":"),
    "learn-opt": ("#888888", "--"),
    "learn-opt-ellipsoid": ("#888888", "-."),
    "opro-n": ("#888888", "-"),
}


def draw_all(study: Study, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    _draw(study, _FEATURED, folder / "benchmark.png")
    for group in GROUPS:
        names = tuple(name for name in GAMES if GAMES[name].group == group)
        _draw(study, names, folder / f"benchmark-{group}.png")


def _draw(study: Study, names: tuple[str, ...], file: Path) -> None:
    columns = 3 if len(names) % 3 == 0 else 4
    rows = math.ceil(len(names) / columns)
    figure = Figure(figsize=(11, 0.9 + 2.6 * rows), layout="constrained")
    for index, name in enumerate(names):
        axes = figure.add_subplot(rows, columns, index + 1)
        for method, outcome in study.get(name, {}).items():
            _curve(axes, method, outcome)
        axes.set(xscale="log", yscale="log", xlim=(1, GAMES[name].budget), ylim=(_FLOOR, 2), xlabel="rounds")
        axes.set_title(GAMES[name].title, fontsize=11)
        axes.xaxis.set_major_formatter("{x:,.0f}")
        axes.minorticks_off()
        axes.grid(color="#e6e6e6")
        axes.spines[["top", "right"]].set_visible(False)
        if index % columns == 0:
            axes.set_ylabel("share of the gain left")
    shown = [method for method in METHODS if any(method in study.get(name, {}) for name in names)]
    keys = [Line2D([], [], label=METHODS[method].label, **_look(method)) for method in shown]
    keys.append(Line2D([], [], label="CPU cap", color="#555555", marker="x", linestyle=""))
    columns = len(keys) if len(keys) <= 8 else math.ceil(len(keys) / 2)
    figure.legend(handles=keys, loc="outside lower center", ncols=columns, frameon=False, fontsize=9.5)
    figure.savefig(file, dpi=100)


def _curve(axes: Axes, method: str, outcome: Outcome) -> None:
    """The median over seeds, within their range. A run that has ended keeps its last share."""
    rounds = np.unique(np.concatenate([record.curve[0] for record in outcome.records]))
    capped = [record.rounds for record in outcome.records if record.ended == "capped"]
    if capped:
        rounds = rounds[rounds <= max(np.median(capped), 1)]
    shares = np.maximum(
        [np.array(r.curve[1])[np.searchsorted(r.curve[0], rounds, "right") - 1] for r in outcome.records],
        _FLOOR / 2,
    )
    shares[shares <= LEVELS[-1]] = _FLOOR / 2
    middle, look = np.median(shares, axis=0), _look(method)
    axes.plot(rounds, middle, zorder=3 if method in AUTO else 2, **look)
    axes.fill_between(rounds, shares.min(axis=0), shares.max(axis=0), color=look["color"], alpha=0.12, lw=0)
    if capped:
        axes.plot(rounds[-1], middle[-1], "x", color=look["color"])


def _look(method: str) -> dict[str, Any]:
    color, style = _LOOKS[method]
    return {"color": color, "linestyle": style, "linewidth": 2.4 if method in AUTO else 1.3}
