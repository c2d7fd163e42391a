"""What a test of the wiring may conclude."""

from collections.abc import Iterable
from enum import Enum, auto
from typing import NamedTuple

from config.profile import MAGNETOMETER_AXES
from config.wiring import Link, Wiring
from gnc.spacecraft import SpacecraftModel
from onboard.wiring.evidence import Candidate, Evidence

_MOST_COIL_FAULTS = 2


class Finding(Enum):
    NOTHING = auto()  # No miswiring fits better than the sound wiring. A device may be faulty.
    MISWIRED = auto()
    AMBIGUOUS = auto()
    UNEXPLAINED = auto()  # The wheels are not safe to use, and no hypothesis says why.


class Verdict(NamedTuple):
    finding: Finding
    causes: tuple[Wiring, ...] = ()
    evidence: str = ""


def judge_coils(
    craft: SpacecraftModel,
    evidence: Evidence,
    rivals: Iterable[Candidate],
    others: Wiring,
    refuted: str = "",
) -> Verdict:
    """The fit has allowed for `others`, the miswiring of the other kinds, but not for `rivals`."""
    coils = evidence.coils
    if not coils.data or (scores := coils.scores).sound_fits or not scores.explained:
        return Verdict(Finding.MISWIRED if others.links else Finding.NOTHING, (others,), refuted)
    fitting = scores.fitting[:1] if scores.settled else scores.fitting
    causes = [others.then(each) for each in fitting]
    if len(fitting[0].entries) > _MOST_COIL_FAULTS:  # A negated field gives the same torques.
        negated = (Link(name, name, -1) for name in (*MAGNETOMETER_AXES, *craft.coils.names))
        causes.append(causes[0].then(Wiring.of(negated)))
    # A magnetometer that no turn has borne out may be the cause, too.
    causes += [c.wiring for c in rivals if c.magnetometer.links and c.wiring == c.magnetometer]
    torque = f"the coils' torque fits this better by a chi squared of {scores.margin:.0f}"
    finding = Finding.MISWIRED if len(causes) == 1 else Finding.AMBIGUOUS
    return Verdict(finding, tuple(causes), f"{refuted}; {torque}" if refuted else torque)
