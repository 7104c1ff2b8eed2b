"""The plots of docs/claims.md, each from the series of one part."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeAlias

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from watchlearn.follower.answers import ADVERSARIES

Series: TypeAlias = dict[str, list[float]]

_BLUE, _ORANGE = "#0072b2", "#d55e00"


def _profit(series: Series, left: Axes, right: Axes) -> None:
    for axes, name, title in ((left, "price", "Not concave"), (right, "bundle", "Concave")):
        axes.plot(series[name], series[f"profit by {name}"], color=_BLUE)
        axes.set(xlabel=name, ylabel="profit", title=f"{title} in the {name}", ylim=(-0.07, 0.075))


def _rounds(series: Series, left: Axes, right: Axes) -> None:
    lines = {
        "LearnPrice's T": (_ORANGE, ":", "LearnPrice's T"),
        "descent": (_ORANGE, "o-", "descent, printed loop"),
        "`learn-price`": (_ORANGE, "x--", "descent, practical"),
        "LearnPE's T": (_BLUE, ":", "LearnPE's T"),
        "ellipsoid": (_BLUE, "o-", "ellipsoid, printed loop"),
        "`learn-pe`": (_BLUE, "x--", "ellipsoid, practical"),
    }
    for axes, axis, title in ((left, "ε", "Two goods"), (right, "d", "ε = 0.1")):
        for name, (color, style, label) in lines.items():
            axes.loglog(series[axis], series[f"{name} by {axis}"], style, color=color, label=label, ms=4)
        axes.set(xlabel=axis, ylabel="rounds", title=title, ylim=(1, 1e11))
    left.invert_xaxis()
    right.set_xticks(series["d"], [f"{d:g}" for d in series["d"]])
    right.tick_params(axis="x", which="minor", bottom=False, labelbottom=False)


def _adversaries(series: Series, left: Axes, right: Axes) -> None:
    for axes, method, title in (
        (left, "learn-lead", "Error of learn-lead"),
        (right, "learn-opt", "Loss of learn-opt"),
    ):
        axes.loglog(series["ζ"], series[f"{method}, bound"], color="0.8", linewidth=8, label="the theorem")
        for adversary, marker in zip(ADVERSARIES, "os^vDP", strict=True):
            label = "worst (for one round's payoff)" if adversary == "worst" else adversary
            axes.loglog(series["ζ"], series[f"{method}, {adversary}"], marker=marker, ms=4, label=label)
        axes.set(xlabel="ζ", title=title)


PLOTS: dict[str, tuple[str, Callable[[Series, Axes, Axes], None]]] = {
    "statements": ("claims-profit.png", _profit),
    "rounds": ("claims-rounds.png", _rounds),
    "adversaries": ("claims-adversaries.png", _adversaries),
}


def draw(part: str, series: Series, folder: Path) -> None:
    name, plot = PLOTS[part]
    figure = Figure(figsize=(9, 3.3), layout="constrained")
    left, right = figure.subplots(1, 2)
    plot(series, left, right)
    for axes in (left, right):
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="0.92")
    handles, labels = left.get_legend_handles_labels()
    if labels:
        figure.legend(handles, labels, loc="outside right center", frameon=False)
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / name, dpi=100)
    with Image.open(folder / name) as picture:
        small = picture.convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE)
    small.save(folder / name, optimize=True)
