"""The course of an audit: 60 to 130 rounds, whatever the number of goods."""

from collections.abc import Sequence
from dataclasses import asdict, replace

import numpy as np

from watchlearn.errors import InputError

from ..game import Game
from ..remote import Connection, Spawn
from ..remote.link import open_link
from .advice import advise
from .caller import Breach, Caller
from .contents import answers_rule, context_rule, gap_rules, latency_rule, payoff_rule
from .explore import Explorer
from .facts import assess
from .findings import FAILED, SKIPPED, UNKNOWN, Audit, Finding
from .homogeneity import probe_homogeneity
from .memory import describe_memory
from .region import SPREAD
from .rules import RULES, Trials
from .symmetry import probe_symmetry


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
        explorer, probed = explore(caller, spread, rng)
    except Breach as breach:
        rules = _in_order(game, [Finding(breach.rule, FAILED, breach.text)])
        return Audit(game.goods, caller.rounds + breach.answered, rules, [], [])
    noise, memory = explorer.noise, explorer.memory
    facts = assess(game, explorer.rounds, probed, noise)
    if explorer.settled_only:
        facts = [_unsettled(fact.name) if fact.name == "zeta" else fact for fact in facts]
    if memory and memory.kind != "path":
        text = facts[0].text
        facts[0] = replace(facts[0], text=f"Apart from her memory, {text[0].lower()}{text[1:]}")
    facts.append(describe_memory(game, memory, noise.random))
    tried = list(Trials(caller, explorer.region, noise).run())
    contents = [answers_rule(caller), payoff_rule(caller), latency_rule(explorer.rounds, noise)]
    contents += [context_rule(caller), *gap_rules(caller)]
    rules = _in_order(game, [*contents, *tried])
    return Audit(
        game.goods, caller.rounds, rules, facts, advise(game, facts), asdict(memory) if memory else None
    )


def explore(caller: Caller, spread: float, rng: np.random.Generator) -> tuple[Explorer, list[Finding]]:
    """Play the rounds for the facts. Probes would mislead where answers take time to settle."""
    explorer = Explorer(caller, spread, rng)
    if not explorer.settled_only:
        game, region = caller.game, explorer.region
        symmetry = explorer.probe(lambda play: probe_symmetry(play, region, rng))
        homogeneity = explorer.probe(lambda play: probe_homogeneity(play, game, region, explorer.noise))
        if not explorer.changed_meanwhile():
            return explorer, [symmetry, homogeneity]
    return explorer, [_unsettled("symmetry"), _unsettled("homogeneity")]


def _unsettled(name: str) -> Finding:
    return Finding(name, UNKNOWN, "Her answers depend on more than the price, so these rounds can't tell.")


def _in_order(game: Game, findings: list[Finding]) -> list[Finding]:
    """One finding for each rule of this kind of game: the last that was made."""
    named = {finding.name: finding for finding in findings}
    rules = [rule for rule in RULES if rule != "latency" or game.kind == "tolling"]
    return [named.get(rule, Finding(rule, SKIPPED, "Not tried, after the failure above.")) for rule in rules]
