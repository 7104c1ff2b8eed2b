"""The study's tables and headline figures, as Markdown."""

import math
from collections.abc import Callable, Iterable, Iterator
from statistics import median

from watchlearn.arena.results import markdown

from .games import ADVERSARIES, AUTO, GAMES, GROUPS
from .methods import METHODS, PAPER
from .outcome import Field, Outcome, Study, best_peer, rivals

_LEVELS = ("1e-2", "1e-4")
_COSTED = ("ces-20", "ces-200", "sioux-falls", "anaheim", "gaussian")
_INFORMED, _PAYOFF = AUTO


def sections(study: Study) -> dict[str, str]:
    """The text for each pair of markers in the docs."""
    return {
        "headline": _headline(study),
        **{group: _by_method(study, _games(group), _rounds) for group in GROUPS},
        "losses": _losses(study),
        "costs": _by_method(study, _COSTED, _costs, ("optuna", *PAPER)),
        "terms": _terms(),
    }


def _games(group: str, *sizes: int) -> list[str]:
    return [name for name, game in GAMES.items() if game.group == group and (not sizes or game.size in sizes)]


def _headline(study: Study) -> str:
    def hardness(game: str) -> tuple[float, float]:
        ours = study.get(game, {}).get(_INFORMED)
        return (ours.coarse, ours.left) if ours else (0, 0)

    hardest, rows = max(ADVERSARIES, key=hardness), []
    for title, seen, variant, games, level in (
        ("cost known, 20 goods", "sales", _INFORMED, _games("markets", 20), 1),
        ("cost known, 200 goods", "sales", _INFORMED, _games("markets", 200), 1),
        ("cost unknown, 20 goods", "sales, payoff", _PAYOFF, _games("markets", 20), 1),
        ("cost unknown, 200 goods", "sales, payoff", _PAYOFF, _games("markets", 200), 1),
        ("cost unknown, 2 or 3 goods", "sales, payoff", _PAYOFF, _games("small"), 1),
        ("2% noise, 10 goods", "sales", _INFORMED, ["gaussian"], 0),
        (f"the hardest adversary (`{hardest}`), 10 goods", "sales", _INFORMED, [hardest], 0),
        ("roads", "flows, link times", _INFORMED, _games("roads"), 1),
        ("roads", "flows, total time", _PAYOFF, _games("roads"), 0),
    ):
        fields = [study[game] for game in games if variant in study.get(game, ())]
        if fields := [field for field in fields if rivals(field, variant)]:
            ours = [field[variant].rounds_to(level) for field in fields]
            theirs = [best_peer(field, variant, level) for field in fields]
            ratios = [a / b for a, b in zip(ours, theirs, strict=True)]
            ratio = f"{median(ratios):.2g}" if math.isfinite(sum(ours + theirs)) else "–"
            misses = sum(field[variant].misses(level) for field in fields)
            runs = sum(GAMES[game].runs for game in games if variant in study.get(game, ()))
            own = _span(ours) + (f"; never in {misses:g} of {runs} runs" if misses else "")
            rows.append([title, seen, _LEVELS[level], own, _span(theirs), ratio])
    header = ["games", "`auto` sees", "share left", "rounds of `auto`", "of the best peer", "median ratio"]
    return (
        f"{_table(header, rows)}\n\nThe peers see only the payoff, except that with link times they include "
        "a tolling rule that sees the flows\nand is told the true latency curves. They run under a CPU cap, "
        "which cuts COBYQA short at 200 goods."
    )


def _rounds(outcome: Outcome) -> str:
    reached = [_count(rounds) for rounds in (outcome.coarse, outcome.fine) if math.isfinite(rounds)]
    left = [f"({_share(outcome.left)})"] if math.isinf(outcome.fine) else []
    return "/".join(reached + left) + (f"†{outcome.capped:,.0f}" if outcome.capped else "")


def _costs(outcome: Outcome) -> str:
    amounts = (outcome.given_up, outcome.seconds)
    return " / ".join(map(_number, amounts)) + ("†" if outcome.capped else "")


def _losses(study: Study) -> str:
    rows = [
        [GAMES[name].title, METHODS[variant].label.removeprefix("auto, "), "; ".join(found)]
        for name, field in study.items()
        for variant in AUTO
        if variant in field
        and (found := list(_defeats(field[variant], rivals(field, variant), GAMES[name].runs)))
    ]
    table = _table(["game", "`auto`", "where it loses, with its own figure first"], rows) if rows else "None."
    slower = [
        field[variant].seconds > field["l-bfgs-b"].seconds
        for field in study.values()
        for variant in AUTO
        if {variant, "l-bfgs-b"} <= field.keys()
    ]
    return (
        f"{table}\n\nIt also takes more CPU time than L-BFGS-B in {sum(slower)} of {len(slower)} comparisons."
    )


def _defeats(ours: Outcome, peers: Field, runs: int) -> Iterator[str]:
    measures: list[tuple[str, Callable[[Outcome], float], Callable[[float], str]]] = [
        ("rounds to 1e-2", lambda outcome: outcome.coarse, _count),
        ("rounds to 1e-4", lambda outcome: outcome.fine, _count),
        # A capped run has not played out its budget, so it has not given up all that it would.
        ("payoff given up", lambda outcome: math.inf if outcome.capped else outcome.given_up, _number),
    ]
    if math.isinf(ours.fine):
        measures.append(("share left at the end", lambda outcome: outcome.left, _share))
    for title, measure, shown in measures:
        if best := min(peers, key=lambda method: measure(peers[method]), default=None):
            own, other = measure(ours), measure(peers[best])
            if other < own and shown(other) != shown(own):
                yield f"{title}: {shown(own)}, {METHODS[best].label} {shown(other)}"
    for level, name in enumerate(_LEVELS):
        if ours.misses(level) and math.isfinite(ours.rounds_to(level)):
            yield f"misses {name} on {ours.misses(level):g} of {runs} seeds"
            break
    if ours.failed:
        yield f"fails on {ours.failed:g} of {runs} seeds"


def _terms() -> str:
    alike: dict[tuple[int, range, float], list[str]] = {}
    for name, entry in GAMES.items():
        alike.setdefault((entry.budget, entry.seeds, entry.cap), []).append(name)
    rows = [
        [", ".join(f"`{name}`" for name in names), f"{budget:,}", f"{seeds[0]}–{seeds[-1]}", f"{cap:g}"]
        for (budget, seeds, cap), names in alike.items()
    ]
    table = _table(["games", "budget in rounds", "seeds", "cap in CPU seconds"], rows)
    return f"{table}\n\nOptuna's cap is {METHODS['optuna'].cap:g} CPU seconds in every game."


def _by_method(
    study: Study, games: Iterable[str], cell: Callable[[Outcome], str], hidden: tuple[str, ...] = ()
) -> str:
    fields = {GAMES[name].title: study[name] for name in games if name in study}
    methods = [m for m in METHODS if m not in hidden and any(m in field for field in fields.values())]
    rows = [
        [title, *(cell(field[m]) if m in field else "" for m in methods)] for title, field in fields.items()
    ]
    return _table(["game", *(METHODS[method].label for method in methods)], rows)


def _table(header: list[str], rows: list[list[str]]) -> str:
    return markdown(header, rows).rstrip()


def _span(values: list[float]) -> str:
    low, high = _count(min(values)), _count(max(values))
    return low if low == high else f"{low} to {high}"


def _count(rounds: float) -> str:
    return "not reached" if math.isinf(rounds) else f"{rounds:,.0f}"


def _share(value: float) -> str:
    return f"{value:.2g}" if abs(value) >= 0.01 else f"{value:.1e}".replace("e-0", "e-")


def _number(value: float) -> str:
    return "cut off" if math.isinf(value) else f"{value:,.0f}" if value >= 10 else f"{value:.2g}"
