"""The study's tables and headline figures, as Markdown."""

import math
from collections.abc import Callable, Iterable, Iterator
from statistics import median

from .games import AUTO, GAMES, GROUPS
from .methods import METHODS
from .outcome import Field, Outcome, Study, ratio, rivals

_LEVELS = ("1e-2", "1e-4")
_AIM = 1 / 3


def sections(study: Study) -> dict[str, str]:
    """The text for each pair of markers in the docs."""

    def costs(field: str) -> str:
        return _by_method(study, study, lambda outcome: _number(outcome.median(field)) + _mark(outcome))

    return {
        "headline": _headline(study),
        **{group: _rounds(study, group) for group in GROUPS},
        "losses": _losses(study),
        "growth": _growth(study),
        "given-up": costs("given_up"),
        "seconds": costs("seconds"),
        "memory": costs("megabytes"),
        "terms": _terms(),
    }


def _headline(study: Study) -> str:
    rows = []
    for title, variant, group, sizes in (
        ("cost known, 20 goods", AUTO[0], "markets", (20,)),
        ("cost known, 200 goods", AUTO[0], "markets", (200,)),
        ("payoff only, 20 goods", AUTO[1], "markets", (20,)),
        ("payoff only, 200 goods", AUTO[1], "markets", (200,)),
        ("payoff only, 2 or 3 goods", AUTO[1], "small", (2, 3)),
        ("roads, link times seen", AUTO[0], "roads", ()),
        ("roads, total time only", AUTO[1], "roads", ()),
    ):
        level = 0 if title.endswith("total time only") else 1
        fields = [
            field
            for name, field in study.items()
            if GAMES[name].group == group and (not sizes or GAMES[name].size in sizes)
            if variant in field and rivals(field, variant)
        ]
        if fields:
            ours = [field[variant].rounds_to(level) for field in fields]
            theirs = [min(o.rounds_to(level) for o in rivals(field, variant).values()) for field in fields]
            ratios = [ratio(field, variant, level) for field in fields]
            known = [value for value in ratios if not math.isnan(value)]
            middle = _ratio(median(known) if known else math.nan).replace("won", "no peer gets there")
            rows.append([title, _LEVELS[level], _span(ours), _span(theirs), middle])
    table = _table(["games", "share left", "rounds of `auto`", "of the best peer", "median ratio"], rows)
    return (
        f"{table}\n\nPeers run under a CPU cap, which cuts COBYQA short at 200 goods. With link times seen, "
        "the peers include\na tolling rule that is given the true latency curves."
    )


def _rounds(study: Study, group: str) -> str:
    def cell(outcome: Outcome) -> str:
        if outcome.count("failed") == len(outcome.records):
            return "failed"
        coarse, fine = outcome.rounds_to(0), outcome.rounds_to(1)
        left = f"({_share(outcome.median('left'))})"
        text = (
            left if math.isinf(coarse) else f"{coarse:,.0f} / {left if math.isinf(fine) else f'{fine:,.0f}'}"
        )
        capped = [record.rounds for record in outcome.records if record.ended == "capped"]
        return f"{text} †{median(capped):,.0f}" if capped else text

    def ratios(field: Field) -> str:
        return (
            " / ".join(_ratio(ratio(field, AUTO[1], level)) for level in (0, 1)) if AUTO[1] in field else ""
        )

    names = [name for name in study if GAMES[name].group == group]
    return _by_method(study, names, cell, None if group == "noisy" else ratios)


def _losses(study: Study) -> str:
    rows = [
        [GAMES[name].title, METHODS[variant].label.removeprefix("auto, "), "; ".join(found)]
        for name, field in study.items()
        for variant in AUTO
        if variant in field and (found := list(_defeats(field[variant], rivals(field, variant))))
    ]
    text = _table(["game", "`auto`", "where it loses, with its own figure first"], rows) if rows else "None."
    large = {
        name: ratio(field, AUTO[1], 0 if GAMES[name].group == "roads" else 1)
        for name, field in study.items()
        if AUTO[1] in field and GAMES[name].size >= 20 and GAMES[name].group != "noisy"
    }
    met = sum(value <= _AIM for value in large.values())
    pairs = [
        (field[v], field["l-bfgs-b"]) for field in study.values() for v in AUTO if {v, "l-bfgs-b"} <= {*field}
    ]
    slower = sum(ours.median("seconds") > theirs.median("seconds") for ours, theirs in pairs)
    return (
        f"{text}\n\nWith the payoff only and 20 or more prices, `auto` needs at most a third of the best "
        f"peer's rounds in {met} of {len(large)} games with exact answers (to 1e-4, on roads to 1e-2).\n"
        f"It takes more CPU time than L-BFGS-B in {slower} of {len(pairs)} comparisons."
    )


def _defeats(ours: Outcome, peers: Field) -> Iterator[str]:
    measures: list[tuple[str, Callable[[Outcome], float], Callable[[float], str]]] = [
        ("rounds to 1e-2", lambda outcome: outcome.rounds_to(0), _count),
        ("rounds to 1e-4", lambda outcome: outcome.rounds_to(1), _count),
        # A capped run has not played out its budget, so it has not given up all that it would.
        ("payoff given up", lambda o: math.inf if o.count("capped") else o.median("given_up"), _number),
    ]
    if math.isinf(ours.rounds_to(1)):
        measures.append(("share left at the end", lambda outcome: outcome.median("left"), _share))
    for title, measure, shown in measures:
        best = min(peers, key=lambda method: measure(peers[method]), default=None)
        if best and measure(peers[best]) < measure(ours):
            yield f"{title}: {shown(measure(ours))}, {METHODS[best].label} {shown(measure(peers[best]))}"
    for level, name in enumerate(_LEVELS):
        if ours.misses(level) and math.isfinite(ours.rounds_to(level)):
            yield f"misses {name} on {ours.misses(level)} of {len(ours.records)} seeds"
            break
    if ours.count("failed"):
        yield f"fails on {ours.count('failed')} of {len(ours.records)} seeds"


def _growth(study: Study) -> str:
    def cell(small: Outcome, large: Outcome) -> str:
        factors = (
            (large.rounds_to(1), small.rounds_to(1)),
            (large.seconds_a_round, small.seconds_a_round),
            (large.median("megabytes"), small.median("megabytes")),
        )
        known = (f"×{_number(a / b)}" if b and math.isfinite(a + b) else "–" for a, b in factors)
        return " / ".join(known)

    pairs = [(GAMES[name].smaller, name) for name in study if GAMES[name].smaller in study]
    methods = [m for m in METHODS if any(m in study[a] and m in study[b] for a, b in pairs)]
    rows = [
        [
            f"{GAMES[a].title} → {GAMES[b].size}",
            *(cell(study[a][m], study[b][m]) if m in study[a] and m in study[b] else "" for m in methods),
        ]
        for a, b in pairs
    ]
    return _table(["game", *(METHODS[method].label for method in methods)], rows)


def _terms() -> str:
    alike: dict[tuple[int, range, float], list[str]] = {}
    for entry in GAMES.values():
        alike.setdefault((entry.budget, entry.seeds, entry.cap), []).append(entry.name)
    rows = [
        [", ".join(f"`{name}`" for name in names), f"{budget:,}", f"{seeds[0]}–{seeds[-1]}", f"{cap:g}"]
        for (budget, seeds, cap), names in alike.items()
    ]
    table = _table(["games", "budget in rounds", "seeds", "cap in CPU seconds"], rows)
    return f"{table}\n\nOptuna's cap is {METHODS['optuna'].cap:g} CPU seconds in every game."


def _by_method(
    study: Study,
    games: Iterable[str],
    cell: Callable[[Outcome], str],
    ratios: Callable[[Field], str] | None = None,
) -> str:
    fields = {GAMES[name].title: study[name] for name in games}
    methods = [method for method in METHODS if any(method in field for field in fields.values())]
    rows = [
        [
            title,
            *(cell(field[m]) if m in field else "" for m in methods),
            *([ratios(field)] if ratios else []),
        ]
        for title, field in fields.items()
    ]
    return _table(
        ["game", *(METHODS[method].label for method in methods), *(["ratio"] if ratios else [])], rows
    )


def _table(header: list[str], rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))


def _mark(outcome: Outcome) -> str:
    return "†" if outcome.count("capped") else ""


def _span(values: list[float]) -> str:
    low, high = _count(min(values)), _count(max(values))
    return low if low == high else f"{low} to {high}"


def _count(rounds: float) -> str:
    return "not reached" if math.isinf(rounds) else f"{rounds:,.0f}"


def _ratio(value: float) -> str:
    return "–" if math.isnan(value) else "lost" if math.isinf(value) else f"{value:.2g}" if value else "won"


def _share(value: float) -> str:
    return f"{value:.2g}" if abs(value) >= 0.01 else f"{value:.1e}".replace("e-0", "e-")


def _number(value: float) -> str:
    return f"{value:,.0f}" if value >= 10 else f"{value:.2g}"
