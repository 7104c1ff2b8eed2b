"""A chart through matplotlib, whatever the user's own settings for it are."""

import io
import math
import re
import warnings
from collections.abc import Sequence

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from watchlearn.leader.words import plain

from ..columns import shown
from .figures import Chart

_COLOURS = ("#1f6fb5", "#d1661a", "#1a8663", "#b8467f", "#7456b8", "#b8960c", "#38a8c7", "#6b4b32")
_DASHES, _MARKERS = ("-", "--", "-.", ":"), "osD^vP<>"
_LEAST_SHARE = 1e-5  # a smaller one is drawn as this, on a logarithmic axis
_LONGEST_NAME = 30
_TITLES = {
    "share_left": "share of the possible gain left",
    "regret": "regret",
    "zeta": "ζ, the utility that she may give up",
    "sigma": "σ, the noise",
}
_STYLE = {
    "svg.fonttype": "none",
    "pdf.fonttype": 42,  # which journals ask for
    "text.parse_math": False,
    "font.size": 9.5,
    "axes.edgecolor": "#8b96a3",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.grid": True,
    "grid.color": "#e9edf1",
    "legend.frameon": False,
}
_WIDTH, _PLOT_HEIGHT, _ROW_HEIGHT = 4.8, 3.0, 0.21  # inches


def draw(chart: Chart, names: Sequence[str], salt: str) -> tuple[bytes, bytes, str]:
    """As an SVG file, as a PDF file, and as SVG within a page. A method's colour follows from `names`."""
    with matplotlib.style.context(["default", _STYLE | {"svg.hashsalt": salt}]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        labels = [_short(line.name) for line in chart.lines] + ["the paper's bound"] * bool(chart.bound)
        columns = 3 if max(map(len, labels)) < 13 else 2
        below = _ROW_HEIGHT * math.ceil(len(labels) / columns) + 0.1
        figure = Figure(figsize=(_WIDTH, height := _PLOT_HEIGHT + below))
        axes = figure.add_axes((0.16, (below + 0.5) / height, 0.8, (_PLOT_HEIGHT - 0.62) / height))
        figure.legend(_plot(axes, chart, names), labels, loc="lower center", ncols=columns, borderpad=0)
        svg, pdf = io.BytesIO(), io.BytesIO()
        figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
        figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    return svg.getvalue(), pdf.getvalue(), _inline(svg.getvalue().decode())


def _plot(axes: Axes, chart: Chart, names: Sequence[str]) -> list[Line2D]:
    swept = chart.key != "rounds"
    values = np.concatenate([line.middle for line in chart.lines])
    ends = np.array([line.middle[-1] for line in chart.lines]) if not swept else values
    logarithmic = chart.score == "share_left" or (ends.min() > 0 and ends.max() > 30 * ends.min())
    floor = -np.inf
    if logarithmic:
        floor = _LEAST_SHARE if chart.score == "share_left" else max(values.min(), ends.min() / 100) / 2
        axes.set_yscale("log")
    handles: list[Line2D] = []
    for at, line in enumerate(chart.lines):
        i = names.index(line.name) if line.name in names else at
        colour, dashes = _COLOURS[i % len(_COLOURS)], _DASHES[i // len(_COLOURS) % len(_DASHES)]
        low, middle, high = np.maximum([line.low, line.middle, line.high], floor)
        marker = _MARKERS[i % len(_MARKERS)] if swept or len(line.at) == 1 else ""
        axes.fill_between(line.at, low, high, color=colour, alpha=0.14, linewidth=0)
        handles += axes.plot(line.at, middle, linestyle=dashes, color=colour, marker=marker, markersize=4)
    if chart.bound:
        handles += axes.plot(
            *np.transpose(chart.bound), linestyle=(0, (4, 2)), color="#1d2733", linewidth=1.2
        )
    _ticks(axes, chart, logarithmic)
    return handles


def _ticks(axes: Axes, chart: Chart, logarithmic: bool) -> None:
    at = np.unique(np.concatenate([line.at for line in chart.lines]))
    swept = chart.key != "rounds"
    if at[0] > 0 and at[-1] >= (8 * at[0] if swept else 100) and (swept or logarithmic):
        axes.set_xscale("log")
    elif swept and at[0] == 0 and len(at) > 2 and at[-1] >= 8 * at[1]:
        axes.set_xscale("symlog", linthresh=at[1])
    elif not swept:
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    if swept and len(at) <= 7:
        axes.set_xticks(at)
    low, high = axes.get_ylim()
    if logarithmic:
        if high < 10 * low:
            axes.set_ylim(low / 3, high * 3)
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 3) if high < 300 * low else (1,), numticks=9))
    elif low > 0:
        axes.set_ylim(bottom=0)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda value, _: _tick(float(value))))
        axis.set_minor_locator(NullLocator())
    axes.set(xlabel=_short(_TITLES.get(chart.key, chart.key), 60), ylabel=_TITLES[chart.score])


def _tick(value: float) -> str:
    return (f"{value:.3g}" if abs(value) >= 1e6 else shown(value)).replace("-", "−").replace("e−0", "e−")


def _short(name: str, most: int = _LONGEST_NAME) -> str:
    name = plain(name)
    return name if len(name) <= most else f"…{name[1 - most :]}"


def _inline(svg: str) -> str:
    """Without the file's heading, its style for all elements, and the ids that every figure would share."""
    svg = re.sub(r"(?s)<metadata>.*?</metadata>|<style.*?</style>", "", svg[svg.index("<svg") :])
    return re.sub(r'<g id="[^"]*"', "<g", svg).replace("<svg ", '<svg role="img" ', 1)
