"""What the gyros and the magnetometer share: three channels that should follow three body axes."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from hardware.adapters.base import SensorAxes
from hardware.polarity.findings import (
    NO_ANSWER,
    NOT_CHECKED,
    RIGHT,
    Array,
    Finding,
    finding,
    in_file,
    toml_array,
    verdict_of,
)
from hardware.polarity.session import CheckSession, UnclearError
from hardware.polarity.steps import Observation

_MOST_OFF_AXIS = 0.5  # 27 deg, well short of the 45 at which another axis would be taken


class Response(NamedTuple):
    """The channel that follows a body axis, and with which sign."""

    channel: int
    sign: int


# By body axis. Nil says that no channel follows it.
Responses = Mapping[int, Observation[Response | None]]


def response_in(change: Array, evidence: str, advice: str) -> Response:
    channel = int(np.argmax(np.abs(change)))
    if np.linalg.norm(np.delete(change, channel)) > _MOST_OFF_AXIS * abs(change[channel]):
        raise UnclearError(f"{evidence}, which is not along one axis; {advice}")
    return Response(channel, 1 if change[channel] > 0 else -1)


def read_from_body(responses: Responses) -> Array | None:
    """The signed permutation that takes a true vector to the reading, if all of it is known."""
    matrix = np.zeros((3, 3))
    for axis, seen in responses.items():
        if seen.outcome:
            matrix[seen.outcome.channel, axis] = seen.outcome.sign
    return matrix if abs(np.linalg.det(matrix)) > 0.5 else None


def judge(names: Sequence[str], responses: Responses, change: str) -> list[Finding]:
    rows = []
    channels = [seen.outcome.channel for seen in responses.values() if seen.outcome]
    for axis, (response, evidence, _) in responses.items():
        name = names[axis]
        if response is None:
            rows.append(finding(name, NO_ANSWER, evidence, "Check its power and its cable."))
        elif channels.count(response.channel) > 1:
            both = f"{evidence}; {names[response.channel]} also followed another axis"
            rows.append(finding(name, NOT_CHECKED, both, "Check the axes' marks, and repeat."))
        else:
            verdict = verdict_of(name, names[response.channel], response.sign)
            rows.append(finding(name, verdict, evidence, "" if verdict == RIGHT else change))
    return rows


def remedy(session: CheckSession, device: str, found: Array | None) -> str:
    """One change that mends all three axes. `device` is the magnetometer, or any gyro."""
    if found is None:
        return "Check all three axes, as the change depends on them all."
    profile, supervisor = session.profile, session.supervisor(device)
    if device == "magnetometer" and profile.magnetometer:
        present = np.array(profile.magnetometer.matrix)
        in_profile = f"matrix = {toml_array(found.T @ present)} in the profile's [magnetometer]"
    else:
        present = np.array(profile.gyros.axes)
        in_profile = f"axes = {toml_array(present @ found)} in the profile's [gyros]"
    mounting = getattr(supervisor.settings, "mounting", None)
    if np.linalg.det(found) < 0:
        return (
            "The axes are left-handed, which no mounting explains: mend the sensor's cable or its "
            f"own axis settings, or set {in_profile}."
        )
    if isinstance(mounting, SensorAxes) and np.allclose(present, np.eye(3)):
        x_axis, z_axis = (toml_array(found.T @ a) for a in (mounting.x_axis, mounting.z_axis))
        return (
            f"Set mounting = {{ x_axis = {x_axis}, z_axis = {z_axis} }} "
            f"in {in_file(supervisor.name)}."
        )
    return f"Mount the sensor as drawn, or set {in_profile}."
