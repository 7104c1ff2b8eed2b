"""Which part of a file of trips is wanted."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from watchlearn.errors import InputError, suggest
from watchlearn.roads.build import NO_PERIOD


@dataclass(frozen=True)
class Choice:
    period: str | None
    matrices: tuple[str, ...]  # of an OMX file, or columns of volumes in a table
    classes: tuple[str, ...]  # those that the user has named
    periods: tuple[str, ...] = ()  # all that are wanted, where the file has the key periods

    def parts(self, names: Sequence[str], source: str, what: str) -> dict[str, tuple[str, int]]:
        """As `among`, each with its period too, where the names tell periods apart."""
        parts: dict[str, tuple[str, int]] = {}
        for position, period in enumerate(self.periods):
            if any(_word(period).search(name) for name in self.matrices or names):
                chosen = replace(self, period=period).among(names, source, what)
                parts |= {name: (kind, position) for name, kind in chosen.items()}
        return parts or {name: (kind, NO_PERIOD) for name, kind in self.among(names, source, what).items()}

    def among(self, names: Sequence[str], source: str, what: str) -> dict[str, str]:
        """The wanted ones of a file's matrices or columns, each with its class, which may be empty.

        Where the user names none, `car_am` is that of the class `car` in the period `am`.
        """
        for name in self.matrices:
            if name not in names:
                raise InputError(f"{source}: has no {what} {name!r}; {suggest(name, names)}")
        kinds = {name: name for name in self.matrices or names}
        if self.period is not None:
            word = _word(self.period)
            kinds = {name: word.sub("_", name).strip("_") for name in kinds if word.search(name)}
            if not kinds:
                raise InputError(
                    f"{source}: names no {what} after the period {self.period!r}; it has {_all(names)}"
                )
        named = {name: kind for name, kind in kinds.items() if kind in self.classes}
        if named and not self.matrices:
            return named
        if len(kinds) == 1:
            return named or dict.fromkeys(kinds, "")
        if not self.matrices:
            raise InputError(
                f"{source}: has {_all(list(kinds))}, which may be classes, periods or totals; "
                f'choose with matrix = "{next(iter(kinds))}", or list several there to add them up'
            )
        return kinds


def _word(period: str) -> re.Pattern[str]:
    return re.compile(rf"(?:^|[\W_]+){re.escape(period)}(?:$|[\W_]+)", re.IGNORECASE)


def _all(names: Sequence[str]) -> str:
    return ", ".join(map(repr, names[:20])) + ", ..." * (len(names) > 20)
