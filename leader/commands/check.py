"""`watchlearn check`."""

import argparse
import textwrap
from collections.abc import Mapping, Sequence

from ..check.findings import BROKEN, FAILED, HOLDS, UNKNOWN, Audit, Finding
from ..check.region import SPREAD
from ..game.files.load import load_game
from ..run.progress import Progress
from ..run.terminal import say
from ..words import plain
from . import shared
from .connect import add_follower_arguments, follower_from
from .display import print_json

_WIDTH = 110


def register(subparsers: shared.Subparsers) -> None:
    job = "audit a follower: the protocol's rules, her noise and memory, and which methods fit"
    parser = subparsers.add_parser("check", help=job, description=job.capitalize() + ".")
    shared.add_game(parser)
    parser.add_argument(
        "--spread",
        type=float,
        default=SPREAD,
        metavar="SHARE",
        help=f"how far to move each price from its start, as a share of it (default: {SPREAD})",
    )
    parser.add_argument("--seed", type=int, default=0, metavar="S", help="of the probes (default: 0)")
    add_follower_arguments(parser)
    parser.set_defaults(run=_run)


def _run(args: argparse.Namespace) -> int:
    from ..check.audit import audit

    game = load_game(args.game)
    Progress(enabled=True).notes(game.notes)
    found = audit(game, *follower_from(args), spread=args.spread, seed=args.seed)
    if args.json:
        print_json(found.to_json())
    else:
        say(_text(found))
    return 0 if found.passed else 1


def _text(found: Audit) -> str:
    lines = _part("The protocol", found.rules, {FAILED: "FAILED"})
    lines += _part("The follower", found.facts, {HOLDS: "fine", BROKEN: "note"})
    lines += _part("Methods", found.methods, {HOLDS: "fits", BROKEN: "no", UNKNOWN: "unsure"})
    failed = ", ".join(rule.name for rule in found.rules if rule.verdict == FAILED)
    rounds = f"{found.rounds} {'round' if found.rounds == 1 else 'rounds'}"
    return "\n".join([*lines, f"Failed after {rounds}: {failed}." if failed else f"Passed, in {rounds}."])


def _part(title: str, findings: Sequence[Finding], verdicts: Mapping[str, str]) -> list[str]:
    if not findings:
        return []
    width, lines = max(len(finding.name) for finding in findings), [title]
    for finding in findings:
        head = f"  {finding.name:<{width}}  {verdicts.get(finding.verdict, finding.verdict):<7}  "
        indent = " " * len(head)
        lines.append(
            textwrap.fill(plain(finding.text), _WIDTH, initial_indent=head, subsequent_indent=indent)
        )
    return [*lines, ""]
