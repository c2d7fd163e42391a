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
    axes_entry,
    finding,
    in_file,
    sensor_axes,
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
    supervisor, spec = session.supervisor(device), session.profile.magnetometer
    matrix = np.array(spec.matrix) if spec and device == "magnetometer" else np.eye(3)
    mounting = getattr(supervisor.settings, "mounting", None)
    # The mounting acts before the profile's matrix, which may turn the axes as well.
    mend = np.round(np.linalg.pinv(matrix) @ found.T @ matrix)
    if isinstance(mounting, SensorAxes) and np.array_equal(mend @ mend.T, np.eye(3)):
        entry = axes_entry(mend @ sensor_axes(mounting))
        return f"Set mounting = {{ {entry} }} in {in_file(supervisor.name)}."
    if device == "magnetometer":
        return f"Set matrix = {toml_array(found.T @ matrix)} in the profile's [magnetometer]."
    return "Mend the gyros' cables or mounting, or the axes that their plug-in gives them."
