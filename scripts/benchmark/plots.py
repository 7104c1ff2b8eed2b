"""The README's plot: the rounds that each method needs, in a game of each kind."""

import math
from pathlib import Path

from matplotlib.figure import Figure

from .games import AUTO, GAMES
from .methods import METHODS
from .outcome import Study

_FEATURED = ("ces-20", "ces-200", "sioux-falls")
_BARS = {
    "auto-informed": "Watchlearn, informed",
    "auto-payoff": "Watchlearn, payoff only",
    **{name: METHODS[name].label for name in ("cobyqa", "l-bfgs-b", "cma-es")},
    "msa": "MSA, told the true curves",
}
_OURS, _THEIRS = "#0072B2", "#A0A0A0"


def draw(study: Study, file: Path) -> None:
    figure = Figure(figsize=(11, 2.9), layout="constrained")
    for axes, game in zip(figure.subplots(1, len(_FEATURED), sharey=True), _FEATURED, strict=True):
        outcomes = [study[game].get(method) for method in _BARS]
        reached = [o.fine if o and math.isfinite(o.fine) else 0 for o in outcomes]
        bars = axes.barh(
            list(_BARS.values()), reached, color=[_OURS if m in AUTO else _THEIRS for m in _BARS]
        )
        missed = [o and ("cut off by the CPU cap" if o.capped else "not reached") for o in outcomes]
        labels = [f"{n:,.0f}" if n else why or "" for n, why in zip(reached, missed, strict=True)]
        axes.bar_label(bars, labels, padding=3, fontsize=10)
        axes.set(xlim=(0, 1.2 * max(reached)), ylim=(len(_BARS) - 0.4, -0.6), xticks=[])
        axes.set_title(GAMES[game].title, fontsize=11, loc="left")
        axes.tick_params(length=0)
        axes.spines[["top", "right", "bottom"]].set_visible(False)
    figure.supxlabel(
        "Median rounds until 0.01% of the possible gain is left. Watchlearn sees sales or flows; "
        "COBYQA, L-BFGS-B and CMA-ES see only the payoff.",
        fontsize=10,
    )
    figure.savefig(file, dpi=100)
