"""Weeks of a made-up chain, played by hand."""

import numpy as np


def play(study, chain, weeks):
    """The prices that were posted, and the result."""
    posted = []
    for week in range(weeks):
        posted.append(study.ask())
        result = study.tell(chain.sold(posted[-1], week))
    return np.array(posted), result


def by_store(chain, values):
    return np.repeat(values, chain.goods).tolist()
