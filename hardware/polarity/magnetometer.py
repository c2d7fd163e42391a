"""The magnetometer: the gyros' turns, and a field of known direction for what they leave open."""

from functools import partial

import numpy as np

from config.profile import MAGNETOMETER_AXES
from hardware.polarity import triad
from hardware.polarity.field_fit import WIRINGS, fitting_wirings
from hardware.polarity.findings import NOT_CHECKED, RIGHT, Array, direction_name, finding
from hardware.polarity.gyros import GyroResult
from hardware.polarity.session import CheckSession, UnclearError, fields_t
from hardware.polarity.steps import Observation, run_step
from hardware.polarity.triad import Response

_LEAST_CHANGE_T = 5e-6
_MOST_SCATTER = 0.2  # of the change


def check_magnetometer(session: CheckSession, gyros: GyroResult) -> None:
    fit = None
    if gyros.read_from_body is not None:
        fit = fitting_wirings(gyros.turns, gyros.read_from_body)
        session.say(
            "\nThe turns also test the magnetometer, but cannot tell a field from its negative."
            if fit
            else "\nThe field did not follow the turns: is there steel or a magnet near? "
            "Each axis of the magnetometer is checked by itself."
        )
    from_turns, residual = fit or (list(WIRINGS), 0.0)
    direct: dict[int, Observation[Response | None]] = {}

    def left() -> list[Array]:
        """A known field outweighs the turns, so if they disagree each axis needs one."""
        return [
            wiring
            for wiring in from_turns
            if all(_response(wiring, axis) == seen.outcome for axis, seen in direct.items())
        ]

    def inferred(wiring: Array, evidence: str) -> dict[int, Observation[Response | None]]:
        return {
            axis: Observation(
                _response(wiring, axis),
                f"the turns fit to {residual:.0%} if a field along +{'xyz'[axis]} reads "
                f"{direction_name(wiring[:, axis])}; {evidence}",
            )
            for axis in range(3)
        }

    def accept(axis: int, seen: Observation[Response | None]) -> None:
        direct[axis] = seen
        responses = direct
        if len(wirings := left()) == 1 and fit:
            responses = inferred(wirings[0], "a known field gave the overall sign")
            responses |= direct
        change = triad.remedy(session, "magnetometer", triad.read_from_body(responses))
        for row in triad.judge(MAGNETOMETER_AXES, responses, change):
            session.record(row)

    for axis, name in enumerate(MAGNETOMETER_AXES):
        if len(left()) != 1:
            run_step(session, name, partial(_known_field, session, axis), partial(accept, axis))
    if len(wirings := left()) == 2 and not direct:
        likelier = max(wirings, key=lambda wiring: float(np.trace(wiring)))
        _record_without_sign(
            session, inferred(likelier, "they fit as well with all three signs the other way")
        )


def _record_without_sign(session: CheckSession, responses: triad.Responses) -> None:
    """A fault is certain, though not its place. That there is none is not."""
    advice = "Do the step with a magnet or north, which tells these two apart."
    for row in triad.judge(MAGNETOMETER_AXES, responses, advice):
        verdict = NOT_CHECKED if row.verdict == RIGHT else row.verdict
        session.record(finding(row.device, verdict, row.evidence, advice))


def _response(wiring: Array, axis: int) -> Response:
    channel = int(np.argmax(np.abs(wiring[:, axis])))
    return Response(channel, int(wiring[channel, axis]))


def _known_field(session: CheckSession, axis: int) -> Observation[Response | None]:
    """Either way, the field grows along the axis from one reading to the next."""
    plus, minus = f"+{'xyz'[axis]}", f"-{'xyz'[axis]}"
    way = session.choose(f"Give it a field along {plus}, by which means?", ["magnet", "north"])
    instructions = {
        "magnet": (
            "Take a weak magnet, and keep it a metre away or more.",
            f"Hold it about 20 cm from the magnetometer on the {minus} side, with its north pole "
            "towards the sensor. (That pole repels the north end of a compass needle.)",
        ),
        "north": (
            f"Set the spacecraft still with {plus} level and pointing to magnetic south.",
            f"Turn it about the vertical until {plus} points to magnetic north, and hold it still.",
        ),
    }
    readings_t = []
    for instruction in instructions[way]:
        readings_t.append(fields_t(session.read_when_ready(instruction)))
        if not len(readings_t[-1]):
            return Observation(None, "the magnetometer has stopped answering", needs_repeat=True)
    change_t = readings_t[1].mean(axis=0) - readings_t[0].mean(axis=0)
    x, y, z = (round(1e6 * part_t) for part_t in change_t)
    evidence = f"a field along {plus} ({way}) read x {x:+d}, y {y:+d}, z {z:+d} uT"
    if (size_t := np.linalg.norm(change_t)) < _LEAST_CHANGE_T:
        return Observation(None, evidence, needs_repeat=True)
    if max(np.linalg.norm(each.std(axis=0)) for each in readings_t) > _MOST_SCATTER * size_t:
        raise UnclearError("the field was not steady; hold still for a second after Enter")
    response = triad.response_in(change_t, evidence, "line it up better")
    return Observation(response, evidence, needs_repeat=response != (axis, 1))
