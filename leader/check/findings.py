"""What an audit says."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

# A rule of the protocol is PASSED, FAILED, a WARNING or SKIPPED. Only FAILED fails the check.
PASSED, FAILED, WARNING, SKIPPED = "passed", "failed", "warning", "skipped"
# An assumption about the follower HOLDS, is BROKEN or is UNKNOWN.
HOLDS, BROKEN, UNKNOWN = "holds", "broken", "unknown"


@dataclass(frozen=True)
class Finding:
    name: str
    verdict: str
    text: str
    figures: Mapping[str, float | str] = field(default_factory=dict)


@dataclass(frozen=True)
class Audit:
    goods: Sequence[str]
    rounds: int
    rules: Sequence[Finding]
    facts: Sequence[Finding]
    methods: Sequence[Finding]
    memory: Mapping[str, Any] | None = None  # the fields of a `Memory`, where one was seen

    @property
    def passed(self) -> bool:
        return all(rule.verdict != FAILED for rule in self.rules)

    def to_json(self) -> dict[str, Any]:
        head = {"status": PASSED if self.passed else FAILED, "rounds": self.rounds, "goods": list(self.goods)}
        parts = {"rules": self.rules, "facts": self.facts, "methods": self.methods}
        lists = {name: [asdict(finding) for finding in part] for name, part in parts.items()}
        return head | lists | {"memory": self.memory}


def percent(share: float) -> str:
    return f"{100 * max(share, 1e-6):.2g}%" if share < 0.1 else f"{100 * share:.0f}%"
