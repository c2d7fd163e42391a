"""What the ground is told of the wiring."""

from onboard.outbox import Outbox
from onboard.wiring.verdicts import Finding, Verdict

_MOST_NAMED = 4


def announce_correction(outbox: Outbox, verdict: Verdict, wiring: str) -> None:
    """One event for each reversal or swap. `wiring` is the parameter from now on."""
    for how, device, *other in verdict.causes[0].entries:
        found = f"{device} and {other[0]} are swapped" if other else f"{device} is reversed"
        outbox.event(
            "wiring_corrected",
            f"{found}: {verdict.evidence}",
            device=device,
            other_device=other[0] if other else None,
            fault=how,
            wiring=wiring,
        )


def announce_unresolved(outbox: Outbox, verdict: Verdict) -> None:
    forbidden = verdict.finding is Finding.MISWIRED
    next_step = "until `wiring` or `correct_wiring` is set" if forbidden else "until the next test"
    outbox.event(
        "wiring_unresolved",
        f"{safe_reason(verdict)}: {verdict.evidence}; wheels and coils are off {next_step}",
        causes=_causes(verdict),
    )


def safe_reason(verdict: Verdict) -> str:
    if verdict.finding is Finding.MISWIRED:
        return f"the wiring is {_causes(verdict)}, and correct_wiring is false"
    if verdict.finding is Finding.AMBIGUOUS:
        return f"the wiring may be {_causes(verdict)}"
    return "the wiring is wrong"


def sound_reason(wiring: str, complete: bool) -> str:
    which = "every device" if complete else "every device that works"
    return f"{which} acts as it should" + (f", with the correction {wiring}" if wiring else "")


def _causes(verdict: Verdict) -> str:
    """One that only adds a further fault to another is left out."""
    causes = sorted(verdict.causes, key=lambda cause: len(cause.entries))
    simplest = [
        c for c in causes if not any(set(o.links) < set(c.links) for o in causes if o.links)
    ]
    more = len(simplest) - _MOST_NAMED
    named = [cause.text or "sound" for cause in simplest[:_MOST_NAMED]] + [
        f"one of {more} more"
    ] * (more > 0)
    return " or ".join(named)
