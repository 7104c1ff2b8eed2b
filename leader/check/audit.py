"""The course of an audit: about 70 rounds, whatever the number of goods."""

from collections.abc import Sequence

import numpy as np

from watchlearn.errors import InputError

from ..game import Game
from ..remote import Connection, Spawn
from ..remote.link import open_link
from .advice import advise
from .caller import Breach, Caller
from .facts import assess
from .findings import FAILED, SKIPPED, Audit, Finding
from .homogeneity import probe_homogeneity
from .noise import measure_noise
from .region import SPREAD, Region, region_around
from .rules import RULES, Trials, answers_rule, payoff_rule
from .symmetry import probe_symmetry

_REPEATS, _VISITS = 8, 4


def audit(
    game: Game,
    follower: str | Sequence[str] | Spawn,
    connection: Connection | None = None,
    *,
    spread: float = SPREAD,
    seed: int = 0,
) -> Audit:
    """Play rounds within `spread` of the starting prices, and then try the protocol's rules."""
    if not 0 < spread <= 1:
        raise InputError(f"--spread: is {spread:g}; give a share of the starting price, above 0 and up to 1")
    if seed < 0:
        raise InputError(f"--seed: is {seed}; give a whole number, 0 or more")
    with open_link(game, follower, connection) as link:
        return _examine(Caller(game, link), spread, np.random.default_rng(seed))


def _examine(caller: Caller, spread: float, rng: np.random.Generator) -> Audit:
    game = caller.game
    try:
        region = region_around(game, caller.play(game.start), spread, rng)
        facts = _explore(caller, region, rng)
    except Breach as breach:
        rules = _in_order([Finding(breach.rule, FAILED, breach.text)])
        return Audit(game.goods, caller.rounds + breach.answered, rules, [], [])
    tried = list(Trials(caller, region, measure_noise(caller.seen())).run())
    rules = _in_order([answers_rule(caller), payoff_rule(caller), *tried])
    return Audit(game.goods, caller.rounds, rules, facts, advise(game, facts))


def _explore(caller: Caller, region: Region, rng: np.random.Generator) -> list[Finding]:
    """Repeats in a row show noise, and returns from elsewhere show a follower with a memory."""
    game = caller.game
    for _ in range(_REPEATS - 1):
        caller.play(game.start)
    for _ in range(_VISITS):
        caller.play(region.at(rng.choice([-1.0, 1.0], game.size)))
        caller.play(game.start)
    symmetry = probe_symmetry(caller.play, region, rng)
    homogeneity = probe_homogeneity(caller.play, game, region, measure_noise(caller.seen()))
    return assess(game, caller.seen(), [symmetry, homogeneity])


def _in_order(findings: list[Finding]) -> list[Finding]:
    """One finding for each rule: the last that was made."""
    named = {finding.name: finding for finding in findings}
    return [named.get(rule, Finding(rule, SKIPPED, "Not tried, after the failure above.")) for rule in RULES]
