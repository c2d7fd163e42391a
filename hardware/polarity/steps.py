"""How a step is tried until it can be judged, and how it is skipped or repeated."""

from collections.abc import Callable, Hashable
from contextlib import suppress
from typing import Generic, NamedTuple, TypeVar

from hardware.polarity.findings import NOT_CHECKED, finding
from hardware.polarity.session import CheckSession, SkippedError, UnclearError

_Outcome = TypeVar("_Outcome", bound=Hashable)


class Observation(NamedTuple, Generic[_Outcome]):
    """`needs_repeat` is for a fault that a slip of the engineer's hand would also show."""

    outcome: _Outcome
    evidence: str
    needs_repeat: bool = False


class DeclinedError(SkippedError):
    """A drive did not get its yes, or was stopped."""


def run_step(
    session: CheckSession,
    device: str,
    observe: Callable[[], Observation[_Outcome]],
    accept: Callable[[Observation[_Outcome]], None],
) -> None:
    """Hand `accept` each result that stands. A repeat that is skipped leaves the one before."""
    session.say(f"\n== {device} ==")
    has_result = False
    while True:
        try:
            seen = _settle(session, observe)
        except SkippedError as skip:
            if not has_result:
                session.record(finding(device, NOT_CHECKED, str(skip)))
            if not isinstance(skip, DeclinedError):
                return
        else:
            accept(seen)
            has_result = True
            session.say(f"{device}: {session.findings[device].verdict}.")
        answer = ""
        with suppress(SkippedError):
            answer = session.choose("Go on, or repeat this step?", ["", "r"])
        if not answer:
            return


def _settle(
    session: CheckSession, observe: Callable[[], Observation[_Outcome]]
) -> Observation[_Outcome]:
    """Once a fault has shown, it takes two tries in a row that agree."""
    last: Observation[_Outcome] | None = None
    so_far = ""
    while True:
        try:
            seen = observe()
        except UnclearError as doubt:
            session.say(f"Unclear: {doubt}. Try again, or type s to skip.")
            so_far = f"; the last try was unclear: {doubt}"
            continue
        except SkippedError as skip:
            raise type(skip)(f"{skip}{so_far}") from None
        session.say(f"Seen: {seen.evidence}.")
        if last is None and not seen.needs_repeat:
            return seen
        if last is not None and last.outcome == seen.outcome:
            return seen._replace(evidence=f"{seen.evidence} (two tries agree)")
        what = "the files say" if last is None else "the try before showed"
        session.say(f"That is not what {what}. To rule out a slip, check the axes and do it again.")
        last, so_far = seen, f"; seen once and not confirmed: {seen.evidence}"
