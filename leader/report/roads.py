"""The roads of a page: their names and units, the table of links, and the day from period to period."""

from functools import cached_property

import numpy as np

from watchlearn.arrays import Matrix, Vector
from watchlearn.roads.layers import Layers

from ..run.traffic import Traffic
from ..words import plain
from .drawing import BLUE, GREY, canvas, figure, key, linear_ticks
from .markup import Markup, join, tag
from .story import Story
from .tables import Column, cells, column_format, table
from .templating import section

_NAMED_PERIODS = 6  # along an axis


class Roads:
    """Pairs are before and after.

    Arrays have the shape classes × periods × links, and NaN where not known.
    """

    def __init__(self, story: Story) -> None:
        assert story.game.network is not None
        self.story, self.network = story, story.game.network
        game, result = story.game, story.result
        self.layers = game.layers or Layers(self.network.link_names)
        seen = Traffic.of(game, story.rounds, result.price, result.action)
        self.tolls = self._pair(game.start, result.price)
        self.flows, self.times = (
            self._pair(seen.start_flow, result.action),
            self._pair(seen.start_times, seen.times),
        )
        self.time_unit = game.units.time or "the unit of the link times"
        self.toll_unit = game.units.money if game.trips and game.trips.classes else self.time_unit

    @cached_property
    def names(self) -> list[str]:
        """Each link's road, where its file names one, with its id and its ends."""
        network, names = self.network, []
        for i, link in enumerate(network.link_names):
            tail, head = (network.node_names[end[i]] for end in (network.tail, network.head))
            road = network.road_names[i] if network.road_names else ""
            name = f"{road} ({link})" if road and road != link else link
            names.append(f"{name}: {tail} to {head}" if link.isdecimal() and not road else name)
        return names

    def _pair(self, *vectors: Vector | None) -> Matrix:
        unknown = np.full(self.story.game.size, np.nan)
        return np.array([unknown if one is None else one for one in vectors]).reshape(2, *self.layers.shape)


def link_columns(roads: Roads) -> list[Column]:
    """For the table of recommended tolls."""
    unit, times = roads.story.game.units.time, roads.times.reshape(2, -1)
    if np.isnan(times).all():
        return []
    shown = column_format(times.ravel(), digits=3)
    titles = (f"{when} time" + f", {unit}" * bool(unit) for when in ("Old", "New"))
    return [Column(title, cells(values, shown)) for title, values in zip(titles, times, strict=True)]


def row_names(roads: Roads) -> list[str]:
    return list(Layers(tuple(roads.names), roads.layers.periods, classes=roads.layers.classes).names)


def by_period(roads: Roads) -> str:
    """The busiest tolled link through the day, and each period's traffic on all links."""
    periods = roads.layers.periods
    if len(periods) < 2:
        return ""
    flows = roads.flows.sum(axis=1)
    spent = np.nansum(roads.flows * roads.times, axis=(1, 3))
    paid = np.nansum(roads.tolls[1] * roads.flows[1], axis=(0, 1))
    link = int((paid if paid.any() else np.nansum(flows[0], axis=0)).argmax())
    unit = roads.story.game.units.time
    figures = [
        _day(roads, f"Toll, in {roads.toll_unit}", roads.tolls.max(axis=1)[..., link]),
        _day(roads, "Traffic that enters", flows[..., link]),
        _day(roads, "Travel time" + f", in {unit}" * bool(unit), roads.times[:, 0, :, link]),
    ]
    lead = f"The charts show {plain(roads.names[link])}"
    lead += ", the link on which most is paid." if len(roads.names) > 1 and paid.any() else "."
    lead += " A period's travel time is that of the drivers who enter in it."
    columns = []
    if len(roads.names) > 1:
        totals = {
            "flow on all links": np.nansum(flows, axis=2),
            f"vehicle-{unit}" if unit else "time on all links": spent,
        }
        for title, pair in totals.items():
            for when, values in zip(("Old", "New"), pair, strict=True):
                if values.any():
                    shown = column_format(pair.ravel())
                    columns.append(Column(f"{when} {title}", cells(values, shown), total=shown(values.sum())))
    sums = join([tag("p.lead", "All links together:"), table("period", periods, columns)]) if columns else ""
    return section("By period", lead, tag("div.figures", *figures), sums)


def _day(roads: Roads, title: str, pair: Matrix) -> Markup:
    if np.isnan(pair).all():
        return Markup("")
    edges, periods = np.r_[0, np.cumsum(roads.layers.lengths)], roads.layers.periods
    named = slice(None, None, -(-len(periods) // _NAMED_PERIODS))
    with canvas() as axes:
        for values, colour in zip(pair, (GREY, BLUE), strict=True):
            axes.stairs(values, edges, baseline=None, color=colour, linewidth=1.8, clip_on=False)
        linear_ticks(axes)
        axes.set_xticks(((edges[:-1] + edges[1:]) / 2)[named], [plain(name)[:10] for name in periods[named]])
        axes.set(xlabel="period", xlim=(0, edges[-1]), ylim=(0, None))
        return figure(
            axes,
            title,
            [key(GREY, "old tolls"), key(BLUE, "new tolls")],
            name=title.split()[0] + " by period",
        )
