"""Notes on what a network's file holds, in whichever format."""

import re
from collections.abc import Sequence

import numpy as np

from watchlearn.roads.latency import Latency

# The typical link's free-flow time in any real network. Lengths in the wrong unit put it 1,000 times off.
_PLAUSIBLE_MINUTES = 0.002, 60.0
_PLAUSIBLE_IN_ANY_UNIT = 1e-5, 1000.0  # from hours to seconds


def on_tolls(file: str, links: Sequence[str], tolls: Sequence[str]) -> tuple[str, ...]:
    """`tolls` is the cells of the file's toll column, or none."""
    tolled = [i for i, toll in enumerate(tolls) if re.search("[1-9]", toll.lower().partition("e")[0])]
    if not tolled:
        return ()
    more = f" and tolls on {len(tolled) - 1:,} more" if tolled[1:] else ""
    return (
        f"The toll column of {file} is not used for today's tolls, though it has {tolls[tolled[0]][:20]} on "
        f"link {links[tolled[0]]}{more}. Give them as the game's price.start, in the unit of the link times.",
    )


def on_times(source: str, latency: Latency, in_minutes: bool | None) -> tuple[str, ...]:
    """`in_minutes` is None for links that the user wrote down, in a unit of her own."""
    times = latency.constant[latency.constant > 0]
    if not times.size and not latency.coefficient.any():
        return (f"Every link time in {source} is 0, so no toll can save time. Check its free-flow times.",)
    low, high = _PLAUSIBLE_MINUTES if in_minutes else _PLAUSIBLE_IN_ANY_UNIT
    if in_minutes is None or not times.size or low <= (typical := float(np.median(times))) <= high:
        return ()
    shown = f"{typical:,.0f}" if typical > 1 else f"{typical:.1g}"
    if not in_minutes:
        return (
            f"A typical link of {source} has a free-flow time of {shown}. Check its unit and its columns.",
        )
    return (
        f"A typical link of {source} takes {shown} minutes when empty. If lengths are in metres or feet, or "
        "otherwise not in the unit of the speeds, give long_length and speed in a config.csv beside it.",
    )
