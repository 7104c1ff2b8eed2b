"""What a run, a fit or a file has to tell the user. Code goes by a finding's code, never by its sentence."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, TypeAlias

# A caution calls the result into doubt. A warning is about an entry that looks like a slip of the hand.
Severity: TypeAlias = Literal["note", "caution", "warning"]
NO_GAIN = "no-gain"  # the code of the finding that no gain is shown


@dataclass(frozen=True)
class Finding:
    code: str  # its kind, such as "drift"; it stays the same when the sentence is reworded
    text: str
    severity: Severity = "note"
    goods: tuple[str, ...] = ()  # those that it concerns; none where it is about the whole game


def findings_of(code: str, texts: Iterable[str], severity: Severity = "note") -> tuple[Finding, ...]:
    """Sentences of one kind, such as those on how a table was read."""
    return tuple(Finding(code, text, severity) for text in texts)


def sentences(findings: Iterable[Finding], severity: Severity | None = None) -> tuple[str, ...]:
    """Of all the findings, or of those with one severity."""
    return tuple(dict.fromkeys(one.text for one in findings if severity in (None, one.severity)))
