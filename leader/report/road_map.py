"""Maps of the charges, of the tolls and of how the flows change."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from watchlearn.arrays import Indices, Mask, Matrix, Vector
from watchlearn.roads.network import Network

from ..words import plain
from .charges import charges, shortlist
from .drawing import GREY, INK, canvas, figure, key
from .markup import Markup, counted, join, number, tag
from .roads import Roads, by_period
from .story import Story

_MOST_LINKS = 25_000
_NAMED_NODES = 40
_UNCHANGED = "#c9d0d8"
_TOLLED = ("#c3b2e6", "#8a68cc", "#46228f")
_MORE = ("#f2bf94", "#e0843a", "#a8440a")
_CHARGED = ("#4f97d3", "#a8440a", "#46228f", "#1b8a6b", "#e0a030", "#c2477f", "#55606c")
_LESS = ("#a6c9e8", "#4f97d3", "#14508a")


def maps(story: Story) -> str:
    if story.game.network is None:
        return ""
    roads = Roads(story)
    return join([charges(roads), shortlist(roads), by_period(roads), _maps(roads)])


def _maps(roads: Roads) -> Markup:
    network, story = roads.network, roads.story
    places = network.coordinates
    if places is None:
        places = np.full((len(network.node_names), 2), np.nan)
    placed = np.isfinite(places[:, 0] + places[:, 1])
    drawable = placed[network.tail] & placed[network.head]
    if not drawable.any() or not np.ptp(places[placed], axis=0).any():
        lead = "There is no map, because the run's network has no node coordinates."
        return tag("section", tag("h2", "Map"), tag("p.lead", lead))
    drawn = _Map(network, _projected(places, placed), drawable)
    scheme, figures = story.game.scheme, []
    if scheme is not None:
        member = scheme.weights.reshape(-1, len(network.tail), len(scheme.names)).sum(axis=0) > 0
        figures.append(drawn.draw_charges(scheme.names, member, scheme.levels(story.result.price)))
    period = int(np.nansum(roads.tolls[1] * np.nan_to_num(roads.flows[1], nan=1), axis=(0, 2)).argmax())
    figures.append(drawn.draw("Tolls", roads.tolls[1, :, period].max(axis=0), _TOLLED, "no toll"))
    uncounted = np.any([seen.missing for seen in story.rounds if seen.missing is not None], axis=0)
    flows = np.where(
        np.broadcast_to(uncounted, story.game.size).reshape(roads.layers.shape), np.nan, roads.flows
    )
    unit = story.game.units.time
    changes = {
        "Change in flow": (flows[:, :, period].sum(axis=1), "counted"),
        "Change in travel time" + f", in {unit}" * bool(unit): (roads.times[:, 0, period], "timed"),
    }
    for title, ((before, after), measured) in changes.items():
        if not (unknown := np.isnan(after - before)).all():
            same = "about the same" + f", or not {measured}" * bool(unknown.any())
            figures.append(drawn.draw(title, np.nan_to_num(after - before), _MORE, same, signed=True))
    lead = f"Each link is drawn to the right of its direction of travel. Tolls are in {roads.toll_unit}."
    if len(roads.layers.periods) > 1:
        name = plain(roads.layers.periods[period])
        lead += f" Tolls and changes are those of the period in which most is paid, {name}."
    if roads.layers.classes:
        lead += " A link's toll is the highest of any class."
    if missing := int((~drawable).sum()):
        lead += f" Left out for lack of coordinates: {counted(missing, 'link')}."
    if drawable.sum() > _MOST_LINKS:
        lead += f" Each map shows the {_MOST_LINKS:,} links with the largest values."
    return tag("section", tag("h2", "Map"), tag("p.lead", lead), tag("div.figures", *figures))


def _projected(places: Matrix, placed: Mask) -> Matrix:
    """Within the unit square. Degrees of longitude shrink with the latitude."""
    low, span = places[placed].min(axis=0), np.ptp(places[placed], axis=0)
    degrees = (np.abs(places[placed]) <= [180, 90]).all() and span.max() < 5 and abs(low[1]) > 10
    stretch = np.array([math.cos(math.radians(low[1])) if degrees else 1.0, 1.0])
    return np.asarray((places - low) * stretch / (span * stretch).max())


class _Map:
    def __init__(self, network: Network, places: Matrix, drawable: Mask) -> None:
        self._names, self._places, self._links = network.node_names, places, np.flatnonzero(drawable)
        self._width = float(np.clip(30 / math.sqrt(len(self._links)), 0.7, 3.2))  # in points
        width, height = np.nanmax(places, axis=0)
        self._height = 4.6 * float(np.clip(height / max(width, 1e-9), 0.45, 1.1))  # in inches
        start, end = places[network.tail], places[network.head]
        along = (end - start) / np.maximum(np.linalg.norm(end - start, axis=1, keepdims=True), 1e-12)
        # Opposite links lie side by side, and parallel ones each a lane further out.
        lane, taken = np.zeros(len(start)), dict[tuple[int, int], int]()
        for link, ends in enumerate(zip(network.tail.tolist(), network.head.tolist(), strict=True)):
            lane[link] = taken[ends] = taken.get(ends, -1) + 1
        aside = along[:, ::-1] * [1, -1] * (self._width * (0.0022 + 0.0044 * lane))[:, None]
        # The third point of each link lifts the pen.
        self._strokes = np.stack([start + aside, end + aside, np.full_like(start, np.nan)], axis=1)

    def draw(
        self, title: str, values: Vector, colours: Sequence[str], none: str, signed: bool = False
    ) -> Markup:
        links = self._links[np.argsort(-np.abs(values[self._links]), kind="stable")[:_MOST_LINKS]]
        edges = _edges(np.abs(values[links]))
        grade = np.searchsorted(edges, np.abs(values[links]), side="right") * np.sign(values[links])
        legend = {
            0: key(_UNCHANGED, f"under {number(edges[0])}" if values[links[grade == 0]].any() else none)
        }
        with canvas(self._height) as axes:
            self._stroke(axes, links[grade == 0], _UNCHANGED, 0.45)
            for level, edge in enumerate(edges, 1):
                for sign, shades in ((-1, _LESS), (1, colours)):
                    if (chosen := links[grade == sign * level]).size:
                        self._stroke(axes, chosen, shades[level - 1], 0.4 + 0.2 * level)
                        upper = f"to {number(edges[level])}" if level < len(edges) else "or more"
                        way = ("down " if sign < 0 else "up ") if signed else ""
                        legend[sign * level] = key(shades[level - 1], f"{way}{number(edge)} {upper}")
            return self._finish(axes, title, [legend[level] for level in sorted(legend)])

    def draw_charges(self, names: Sequence[str], member: Mask, levels: Vector) -> Markup:
        """The widest charge is drawn first, so that a cordon shows on top of a rate by distance."""
        member = member[self._links]
        order = np.argsort(-member.sum(axis=0), kind="stable").tolist()
        layers = [(f"{plain(names[i])}: {number(levels[i])}", member[:, i]) for i in order]
        if rest := order[len(_CHARGED) - 1 :] if len(order) > len(_CHARGED) else []:
            layers[len(_CHARGED) - 1 :] = [
                (counted(len(rest), "other charge"), member[:, rest].sum(axis=1) > 0)
            ]
        with canvas(self._height) as axes:
            self._stroke(axes, self._links[~member.any(axis=1)][:_MOST_LINKS], _UNCHANGED, 0.45)
            legend = [] if member.any(axis=1).all() else [key(_UNCHANGED, "in no charge")]
            for (label, chosen), colour in zip(layers, _CHARGED, strict=False):
                self._stroke(axes, self._links[chosen][:_MOST_LINKS], colour, 0.9)
                legend.append(key(colour, label))
            return self._finish(axes, "Links by charge", legend)

    def _finish(self, axes: Axes, title: str, legend: Sequence[Markup]) -> Markup:
        self._name_nodes(axes)
        axes.set_aspect("equal", adjustable="datalim")
        axes.margins(0.04)
        axes.set_axis_off()
        return figure(axes, title, legend)

    def _stroke(self, axes: Axes, links: Indices, colour: str, weight: float) -> None:
        x, y = self._strokes[links].reshape(-1, 2).T
        axes.plot(x, y, color=colour, linewidth=self._width * weight, solid_capstyle="round")

    def _name_nodes(self, axes: Axes) -> None:
        if len(self._names) > _NAMED_NODES:
            return
        for name, (x, y) in zip(self._names, self._places, strict=True):
            if math.isfinite(x + y):
                box = {"boxstyle": "round,pad=0.22,rounding_size=0.6", "fc": "white", "ec": GREY, "lw": 0.6}
                label = plain(name) if len(name) <= 12 else plain(name[:11]) + "…"
                axes.text(x, y, label, size=7.5, color=INK, ha="center", va="center", bbox=box)


def _edges(sizes: Vector) -> list[float]:
    """Up to three round thresholds, set by the larger values so that one extreme doesn't hide the rest."""
    if not sizes.any():
        return [math.inf]
    top = float(np.quantile(sizes[sizes > sizes.max() * 1e-3], 0.9))
    return sorted({float(f"{top * share:.1g}") for share in (0.05, 0.3, 0.7)})
