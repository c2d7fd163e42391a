"""The coils: a pulse each way, against a compass. On a coil's axis, the field is along its dipole.

The spacecraft's magnetometer cannot give the sign, as the profile does not say which way a coil's
field runs at that sensor. It can say that a pulse is felt, and that the two pulses are opposite.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from config.profile import Coil
from hardware.adapters.coil import CoilSettings
from hardware.polarity import findings
from hardware.polarity.drives import Drive, pulse_coil
from hardware.polarity.findings import Array, direction_name, finding, in_file, toml_array
from hardware.polarity.session import CheckSession, SkippedError, UnclearError, fields_t
from hardware.polarity.steps import Observation, run_step

_SWINGS = {"away": 1, "towards": -1, "none": 0}
_FELT_SIGMAS = 4.0


class _Swings(NamedTuple):
    """At which coil the needle swung, and which way for a positive and for a negative current."""

    place: str
    positive: int
    negative: int


def check_coil(session: CheckSession, coil: Coil) -> None:
    def accept(seen: Observation[_Swings | None]) -> None:
        verdict, change = _judge(session, coil, seen.outcome)
        session.record(finding(coil.name, verdict, seen.evidence, change))

    run_step(session, coil.name, partial(_observe, session, coil), accept)


def _observe(session: CheckSession, coil: Coil) -> Observation[_Swings | None]:
    """If the needle stays still at this coil, the current is looked for at the others."""
    felt_t: list[Array | None] = []
    places = sorted(session.profile.coils, key=lambda place: place is not coil)
    for number, place in enumerate(places):
        end = direction_name(place.axis)
        session.say(
            f"Put a compass on the axis of {place.name}, close to its {end} end, with that axis "
            "level and across the needle. A hand-held magnetometer that points out along the axis "
            "also serves: a rise is 'away'."
        )
        swings, felt_t = [], []
        try:
            for sign in (1, -1):
                felt_t.append(_felt_t(pulse_coil(session, coil, sign)))
                answer = session.choose(
                    f"Did the needle's north end swing away from {place.name}, or towards it? "
                    "A faint swing is none.",
                    _SWINGS,
                )
                swings.append(_SWINGS[answer])
        except SkippedError as skip:
            tried = f"; no swing at {', '.join(p.name for p in places[:number])}" if number else ""
            raise type(skip)(f"{skip}{tried}{_felt_text(felt_t)}") from None
        if any(swings):
            return _swung(_Swings(place.name, *swings), end, felt_t)
    if any(each is not None for each in felt_t):
        raise UnclearError(f"no swing{_felt_text(felt_t)}; bring the compass closer")
    return Observation(None, "the needle swung at none of the coils")


def _swung(swings: _Swings, end: str, felt_t: list[Array | None]) -> Observation[_Swings | None]:
    words = {sign: word for word, sign in _SWINGS.items()}
    evidence = (
        f"at the {end} end of {swings.place} the needle's swing was {words[swings.positive]} for a "
        f"positive current and {words[swings.negative]} for a negative one{_felt_text(felt_t)}"
    )
    opposite = swings.positive == -swings.negative
    first_t, second_t = felt_t
    if first_t is not None and second_t is not None and opposite != (first_t @ second_t < 0):
        raise UnclearError(f"{evidence}, and the two disagree on whether the field reversed")
    return Observation(swings, evidence, needs_repeat=not opposite)


def _felt_t(drive: Drive) -> Array | None:
    """What the pulse added at the spacecraft's magnetometer, if that stands out of the noise."""
    quiet_t, during_t = fields_t(drive.before + drive.after), fields_t(drive.during)
    if len(quiet_t) < 3 or len(during_t) < 3:
        return None
    change_t: Array = during_t.mean(axis=0) - quiet_t.mean(axis=0)
    scatter_t = max(np.linalg.norm(each.std(axis=0)) for each in (quiet_t, during_t))
    return change_t if np.linalg.norm(change_t) > max(_FELT_SIGMAS * scatter_t, 1e-7) else None


def _felt_text(felt_t: list[Array | None]) -> str:
    sizes = [f"{1e6 * np.linalg.norm(each):.1f}" for each in felt_t if each is not None]
    return f"; the magnetometer felt {' and '.join(sizes)} uT" if sizes else ""


def _judge(session: CheckSession, coil: Coil, swings: _Swings | None) -> tuple[str, str]:
    if swings is None:
        return findings.NO_ANSWER, "Check the coil's leads, its supply and its PWM channel."
    if swings.positive != -swings.negative:
        verdict = findings.REVERSED if swings.positive and swings.negative else findings.NO_ANSWER
        return verdict, "The current does not change sign: check the direction line and H-bridge."
    verdict = findings.verdict_of(coil.name, swings.place, swings.positive)
    settings, edits = session.supervisor(coil.name).settings, []
    if swings.positive < 0 and isinstance(settings, CoilSettings):
        value = str(not settings.direction.active_low).lower()
        edits.append(f"set active_low = {value} in the direction of {in_file(coil.name)}")
    elif swings.positive < 0:
        axis = next(each.axis for each in session.profile.coils if each.name == swings.place)
        edits.append(
            f"set axis = {toml_array(np.negative(axis))} for {swings.place} in the profile, "
            "and negate its trim_current_a"
        )
    if swings.place != coil.name:
        edits.append(f"rename {in_file(coil.name)} to [devices.{swings.place}]")
    cable = "Exchange its two leads" if swings.place == coil.name else "Exchange the coils' cables"
    return verdict, f"{cable}; or {', and '.join(edits)}." if edits else ""
