"""How well `estimate` and two regressions predict real weeks that they have not seen."""

import numpy as np

from watchlearn.leader import estimate, load_game
from watchlearn.leader.data.observation import Observation

from ..shops.replay import juice

HELD_OUT = 20  # weeks


def table():
    data = juice()
    weeks, stores, goods = data.price.shape
    shown = np.repeat(data.real, goods, axis=1)
    price, sales, feature = (table.reshape(weeks, -1) for table in (data.price, data.quantity, data.feature))
    own = np.stack([np.ones_like(price), np.log(price), feature], axis=-1)
    everyone = np.concatenate([own[..., ::2], np.repeat(np.log(data.price), goods, axis=1)], axis=-1)
    seen = [
        Observation(price[t], sales[t], np.nan, context={"feature": feature[t]}, missing=~shown[t])
        for t in range(weeks)
    ]
    file = {"kind": "pricing", "goods": data.goods * stores, "context": ["feature"]}
    file["store"] = [store for store in data.stores for _ in range(goods)]
    yield ["weeks fitted", "`estimate`", "regression on the good's own price", "regression on all 11 prices"]
    for past in range(weeks - HELD_OUT, 60, -10):
        last = slice(past, past + HELD_OUT)
        found = estimate(load_game(file | {"price": {"start": np.median(price[:past], axis=0)}}), seen[:past])
        forecasts = [found.what_if(week.price, week.context, as_in_history=True) for week in seen[last]]
        ours = np.array([(each.typical_action, each.action) for each in forecasts]).swapaxes(0, 1)
        theirs = (_regressions(columns, np.log(sales), shown[:past])[:, last] for columns in (own, everyone))
        errors = (
            np.array([np.log(typical / sales[last]), mean - sales[last]])[:, shown[last]]
            for typical, mean in (ours, *theirs)
        )
        yield [str(past), *("{:.3f} ({:.0f})".format(*np.sqrt(np.mean(each**2, axis=1))) for each in errors)]


def _regressions(columns, response, shown):
    """One for each store and good. Returns typical sales, and mean sales by Duan's smearing."""
    predicted = []
    for i, rows in enumerate(map(np.flatnonzero, shown.T)):
        fitted = columns[:, i] @ np.linalg.lstsq(columns[rows, i], response[rows, i], rcond=None)[0]
        predicted.append(np.outer([1, np.exp(response[rows, i] - fitted[rows]).mean()], np.exp(fitted)))
    return np.stack(predicted, axis=-1)
