"""Which methods' assumptions fit the facts."""

from collections.abc import Mapping, Sequence

from ..game import Game
from ..methods.paper.refusal import beyond_paper
from ..methods.registry import SOLVE
from .findings import BROKEN, HOLDS, UNKNOWN, Finding
from .symmetry import SLIGHT

_EVERY_KIND = ("pricing", "contract", "tolling", "general")
# The games that each of the paper's methods is for, and what it assumes beyond a concave utility.
_METHODS: dict[str, tuple[Sequence[str], Sequence[str]]] = {
    "opro": (("pricing",), ("steady", "exact", "homogeneous")),
    "opro-ellipsoid": (("pricing",), ("steady", "exact", "homogeneous")),
    "learn-opt": (_EVERY_KIND, ("steady",)),
    "learn-opt-ellipsoid": (_EVERY_KIND, ("steady", "exact")),
    "opro-n": (("contract",), ("homogeneous",)),
    "learn-price": (("pricing",), ("steady", "exact")),
    "learn-pe": (("pricing",), ("steady", "exact")),
    "learn-lead": (_EVERY_KIND, ("steady",)),
    "learn-te": (("tolling",), ("steady", "exact")),
    "learn-price-n": (("contract",), ()),
}
_NEEDS = {
    "maximiser": "a follower who maximises a concave utility",
    "forgetful": "answers that depend on neither earlier prices nor time",
    "steady": "answers without noise",
    "exact": "exact best responses",
    "homogeneous": "homogeneity",
}


def advise(game: Game, facts: Sequence[Finding]) -> list[Finding]:
    fact = {finding.name: finding for finding in facts}
    kind = fact["noise"].figures.get("kind")
    memory = fact["memory"].figures
    noisy = kind not in ("exact", "history", None)
    lapses = kind == "history" or fact["zeta"].verdict == BROKEN
    symmetry = fact["symmetry"].verdict
    if symmetry == BROKEN and float(fact["symmetry"].figures["asymmetry"]) < SLIGHT:
        symmetry, lapses = HOLDS, True
    wild = bool(fact["noise"].figures.get("outliers"))
    # A ζ-approximate follower breaks monotonicity over small moves, but not over most.
    counts = fact["monotonicity"].figures
    backward = float(counts["violations"]) > float(counts["pairs"]) / 2
    holds = {
        "maximiser": BROKEN if backward else symmetry,
        # The paper allows a lapse that depends on earlier prices, as it allows any other within ζ.
        "forgetful": HOLDS if memory.get("kind") in (None, "path") else BROKEN,
        "steady": BROKEN if noisy or wild else HOLDS,
        "exact": BROKEN if lapses and not noisy else HOLDS,
        "homogeneous": fact["homogeneity"].verdict,
    }
    # Most networks have links whose flow no small toll moves.
    response = HOLDS if game.kind == "tolling" else fact["response"].verdict
    advice = [_advise_auto(holds, backward, response, memory)]
    for name, (kinds, needs) in _METHODS.items():
        if game.kind not in kinds:
            continue
        if parts := beyond_paper(game, solving=name in SOLVE):
            advice.append(Finding(name, BROKEN, f"It can't keep what the game has: {', '.join(parts)}."))
        else:
            advice.append(
                _advise_on(name, {need: holds[need] for need in ("forgetful", "maximiser", *needs)})
            )
    return advice


def _advise_auto(
    holds: dict[str, str], backward: bool, response: str, memory: Mapping[str, float | str]
) -> Finding:
    if backward:
        return Finding("auto", BROKEN, "The action moves against the game's kind; correct that first.")
    changes = "shift_round" in memory or memory.get("drifts")
    notes = {
        "It must hold prices to see what lasts, so allow it several times the usual rounds.": BROKEN
        if memory.get("settles")
        else HOLDS,
        "Her tastes change, so its advice will age; run it again from time to time.": BROKEN
        if changes
        else HOLDS,
        "Answers to one price vary, so allow it many more rounds.": holds["steady"],
        "The answers are not exact, so expect a result near the best and not at it.": holds["exact"],
        "Its two-round gradient needs symmetry, so allow it more rounds.": holds["maximiser"],
        "The entries that never moved will cost it extra rounds.": response,
    }
    text = " ".join(note for note, verdict in notes.items() if verdict == BROKEN)
    return Finding("auto", HOLDS, text or "Nothing found should slow it down.")


def _advise_on(name: str, needs: dict[str, str]) -> Finding:
    for verdict, wording in ((BROKEN, "It needs {}."), (UNKNOWN, "These rounds could not confirm {}.")):
        if lacking := [_NEEDS[need] for need, found in needs.items() if found == verdict]:
            return Finding(name, verdict, wording.format(", and ".join(lacking)))
    return Finding(name, HOLDS, "The answers bear out what it assumes of the follower.")
