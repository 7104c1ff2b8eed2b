"""Which GMNS `allowed_uses` let a car with one occupant through."""

import re
from collections.abc import Mapping

_CARS = {"all", "auto", "automobile", "car", "cars", "sov", "drive", "vehicle", "motor_vehicle"}
_OTHERS = re.compile(
    r"none|walk|foot|ped(estrian)?|bike|bicycle|bus|transit|rail(way)?|tram|ferry|aeroway|taxi|truck|freight"
    r"|hov\d?\+?|parking|shoulder|twltl"
)


def split_uses(text: str) -> list[str]:
    return [use for part in re.split(r"[,;|]", text.lower()) if (use := part.strip(" '\"[]"))]


def admits_cars(text: str, groups: Mapping[str, str]) -> bool | None:
    """None where that depends on a use that is unknown. `groups` gives the uses that a name stands for."""
    uses = set(split_uses(text))
    waiting = list(uses)
    while waiting:
        members = set(split_uses(groups.get(waiting.pop(), ""))) - uses
        uses |= members
        waiting += members
    if not uses or uses & _CARS:
        return True
    return False if all(use in groups or _OTHERS.fullmatch(use) for use in uses) else None
