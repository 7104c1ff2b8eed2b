"""Which missing and sold-out entries are worth asking for again."""

from collections.abc import Sequence

import numpy as np

from .agreement import complete, measured
from .observation import Observation

_TRIES = 8  # an entry that is hidden in a third of the rounds stays so this long once in 6,000 times


class Gaps:
    """Learns the gaps that last: a link without a counter, or a good whose stock is always the same."""

    def __init__(self, size: int) -> None:
        self._absent = np.zeros(size, dtype=bool)
        self._stock = np.full(size, np.nan)

    def may_close(self, repeats: Sequence[Observation]) -> bool:
        """Whether one more repeat of a price may measure an entry that none of these did."""
        last = repeats[-1]
        if complete(last):
            self._absent[:] = False
            return False
        hidden = ~np.any([measured(seen) for seen in repeats], axis=0)
        sold_out = np.zeros_like(hidden) if last.sold_out is None else last.sold_out
        self._absent &= hidden
        if len(repeats) >= _TRIES:
            self._absent = hidden & ~sold_out
            self._stock = np.where(hidden & sold_out, last.action, self._stock)
            return False
        return bool((hidden & ~self._absent & ~(sold_out & (last.action == self._stock))).any())
