"""What a method that starts afresh inherits from the one before it."""

from dataclasses import replace

from ...findings import NO_GAIN, Finding
from ..result import Result

_OWN = ("rounds", "max_rounds", "method", "status", "reason", "findings", "earned", "earned_interval")


def afresh(after: int, corrected: int) -> Finding:
    cause = "The method or its settings changed"
    if corrected:
        cause = f"Since round {corrected:,} was corrected, the method starts afresh"
    return Finding("afresh", f"{cause} after round {after:,}; the rounds until then serve as history.")


def keep_better(result: Result, earlier: Result) -> Result:
    """Until a new method has converged or caught up, its predecessor's recommendation stands.

    One that is in doubt does not. Nor does one that the new method has weighed under noise: of two estimates
    from the same rounds, the higher is no better.
    """
    if earlier.cautions or (earlier.distance is None and result.gain_interval is not None):
        return result
    if earlier.distance is not None:
        behind = result.distance is None or result.distance > earlier.distance
    else:
        behind = earlier.payoff is not None and (result.payoff is None or result.payoff < earlier.payoff)
    if not behind or result.status == "converged":
        return result
    given_up = None
    if result.given_up is not None and result.payoff is not None and earlier.payoff is not None:
        given_up = result.given_up + result.rounds * (earlier.payoff - result.payoff)
    kept = {key: getattr(result, key) for key in _OWN}
    if earlier.gain is not None:
        doubts = [one for one in earlier.findings if one.code == NO_GAIN]
        kept["findings"] = (*(one for one in result.findings if one.code != NO_GAIN), *doubts)
    elif earlier.payoff is not None and result.start_payoff is not None:  # the start's round was corrected
        kept |= {"start_payoff": result.start_payoff, "gain": earlier.payoff - result.start_payoff}
    return replace(earlier, **kept, given_up=given_up)
