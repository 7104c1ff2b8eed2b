"""Matplotlib figures as SVG inside the page. Titles and legends are HTML, so that they wrap and stay text."""

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from xml.etree import ElementTree

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

from .markup import Markup, number, tag

INK, FAINT, GREY, PALE = "#1d2733", "#5b6776", "#8b96a3", "#dde3ea"
BLUE, ORANGE, GREEN = "#1f6fb5", "#d1661a", "#1a8663"
SERIES = (BLUE, ORANGE, GREEN, "#b8467f", "#7456b8", "#b8960c", "#38a8c7", "#6b4b32")

_STEPS = [1, 2, 5, 10]
_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "watchlearn",
    "text.parse_math": False,  # or a name with two $ would be set as a formula
    "font.size": 10,
    "axes.edgecolor": GREY,
    "axes.labelcolor": FAINT,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.spines.left": False,
    "axes.axisbelow": True,
    "grid.color": "#e9edf1",
    "xtick.color": GREY,
    "xtick.labelcolor": FAINT,
    "ytick.labelcolor": FAINT,
    "ytick.left": False,
    "lines.linewidth": 1.5,
}


@contextmanager
def canvas(height: float = 2.9, width: float = 4.6) -> Iterator[Axes]:
    """Axes about as wide as a phone, whatever the user's own matplotlib settings are."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        # The browser draws the text, with fonts that matplotlib needn't have.
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        yield Figure(figsize=(width, height), layout="constrained").add_subplot()


def figure(axes: Axes, title: str, legend: Sequence[Markup], caption: str = "", name: str = "") -> Markup:
    """Call it inside `canvas`. A title that a user wrote needs a `name` of ours, unique in the page."""
    return tag(
        "figure",
        tag("h3", title),
        _svg(axes, name or title),
        tag("figcaption", tag("ul.legend", *legend) if legend else "", tag("p", caption) if caption else ""),
    )


def linear_ticks(axes: Axes, most: int = 6, whole: bool = False) -> None:
    """`whole` keeps the horizontal ones to whole numbers."""
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=whole, min_n_ticks=1, steps=_STEPS))
    axes.yaxis.set_major_locator(MaxNLocator(most, steps=_STEPS))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(FuncFormatter(tick))
        axis.set_minor_locator(NullLocator())
    axes.grid(axis="y")


def tick(value: float, _position: int) -> str:
    if 1e6 <= abs(value) < 1e12:
        return number(value / 1e6, 8) + " M"
    if value and not 1e-4 <= abs(value) < 1e12:
        return f"{value:.6g}".replace("-", "−")
    return number(value, 9)


def key(colour: str, label: str, shape: str = "line") -> Markup:
    """A legend's entry. `shape` is line, dashed, dot or band."""
    return tag("li", tag(f"i.{shape}", style=f"color:{colour}"), label)


def _svg(axes: Axes, title: str) -> Markup:
    drawn, whole = io.BytesIO(), axes.get_figure()
    assert isinstance(whole, Figure)
    whole.savefig(drawn, format="svg", transparent=True)
    root = ElementTree.fromstring(drawn.getvalue())
    prefix = re.sub(r"\W+", "-", title.lower()) + "-"  # ids are shared by the whole page
    for element in list(root.iter()):
        element.tag = element.tag.rpartition("}")[2]
        element[:] = [child for child in element if not child.tag.endswith(("metadata", "style"))]
        element.attrib = {
            name.rpartition("}")[2]: _attribute(name, value, prefix)
            for name, value in element.attrib.items()
            if name != "id" or element.tag != "g"
        }
        element.tail = None
    root.attrib = {"viewBox": root.attrib["viewBox"], "role": "img", "aria-label": title}
    return Markup(ElementTree.tostring(root, encoding="unicode"))


def _attribute(name: str, value: str, prefix: str) -> str:
    if name == "id":
        return prefix + value
    if name.endswith("href") or name == "clip-path":
        return value.replace("#", "#" + prefix)
    if name == "d":
        return " ".join(re.sub(r"(\.\d\d)\d+", r"\1", value).split())
    return re.sub(r"font-family:[^;]*;? ?", "", value) if name == "style" else value
