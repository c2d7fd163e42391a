"""The Sun sensors: a lamp on each face, and then off to one side for a head that gives angles."""

from functools import partial
from typing import NamedTuple

import numpy as np

from config.profile import Profile
from hardware.adapters.sun_sensors import SensorHead, SunSettings
from hardware.polarity import findings
from hardware.polarity.findings import (
    Array,
    axes_entry,
    direction_name,
    finding,
    in_file,
    sensor_axes,
    toml_array,
    unit,
)
from hardware.polarity.session import CheckSession, UnclearError
from hardware.polarity.steps import Observation, run_step

_DIMMEST = 0.1  # of the full Sun
# Shares of the brightest cell. A lamp 27 deg off a face gives the next face the lower one.
_LIT, _UNLIT = 0.75, 0.5
_SAME_DIRECTION = 0.999
_TILT_DEG = 20.0
_CLEAR_RATIO = 0.6


class _Face(NamedTuple):
    """`dark` are its cells that stayed dark, and `instead` is another face's that lit up."""

    dark: tuple[int, ...] = ()
    instead: int | None = None
    sides: tuple[int, int] = (0, 1)  # of `_sides`: where a head saw a lamp go that went to each


def faces(profile: Profile) -> dict[str, Array]:
    """The cells' distinct normals, by the names of their rows."""
    return {_row(normal): normal for normal in map(unit, profile.sun_sensors.normals)}


def check_face(session: CheckSession, normal: Array) -> None:
    def accept(seen: Observation[_Face]) -> None:
        verdict, change = _judge(session, normal, seen.outcome)
        session.record(finding(_row(normal), verdict, seen.evidence, change))

    run_step(session, _row(normal), partial(_observe, session, normal), accept)


def _row(normal: Array) -> str:
    return f"sun_sensors {direction_name(normal)}"


def _normals(session: CheckSession) -> Array:
    return np.array([unit(normal) for normal in session.profile.sun_sensors.normals])


def _head(session: CheckSession, normal: Array) -> SensorHead | None:
    """The head that the hardware file has on this face."""
    settings = session.supervisor("sun_sensors").settings
    heads = settings.heads if isinstance(settings, SunSettings) else ()
    return next((head for head in heads if unit(head.z_axis) @ normal > _SAME_DIRECTION), None)


def _lamp(session: CheckSession, instruction: str) -> Array | None:
    """The cells as shares of the brightest, or nil if they are dark or silent."""
    samples = session.read_when_ready(instruction)
    readings = [s.illumination for s in samples if s.illumination is not None]
    if not readings or (cells := np.median(readings, axis=0)).max() < _DIMMEST:
        return None
    shares: Array = cells / cells.max()
    return shares


def _observe(session: CheckSession, normal: Array) -> Observation[_Face]:
    side, normals = direction_name(normal), _normals(session)
    facing = normals @ normal
    own = np.flatnonzero(facing > _SAME_DIRECTION)
    cells = _lamp(session, f"Shine a bright lamp straight at the {side} face. Shade the others.")
    if cells is None:
        fault = session.supervisor("sun_sensors").fault
        evidence = f"a lamp on {side} lit no cell" + (f" ({fault})" if fault else "")
        return Observation(_Face(tuple(own.tolist())), evidence, needs_repeat=True)
    bright = np.flatnonzero(cells > _UNLIT)
    listed = ", ".join(f"#{n + 1} ({direction_name(normals[n])}) {cells[n]:.0%}" for n in bright)
    evidence = f"a lamp on {side} lit cell {listed}"
    dark = tuple(int(n) for n in own if cells[n] < _LIT)
    strays = [int(n) for n in bright if cells[n] > max(facing[n], 0.0) + _UNLIT]
    instead = max(strays, key=lambda n: cells[n], default=None)
    between = any(cells[n] > _UNLIT for n in dark)
    if between or (instead is not None and (not dark or cells[instead] < _LIT)):
        raise UnclearError(f"{evidence}; aim it squarely, and shade the other faces")
    if dark:
        return Observation(_Face(dark, instead), evidence, needs_repeat=True)
    head = _head(session, normal)
    return _tilt(session, head, evidence) if head else Observation(_Face(), evidence)


def _tilt(session: CheckSession, head: SensorHead, evidence: str) -> Observation[_Face]:
    """A head that is turned about its boresight, or mirrored, reads a lamp on it correctly."""
    sides, seen = _sides(head), []
    for side in sides[:2]:
        seen.append(_seeming_side(session, head, direction_name(side)))
        evidence += f"; towards {direction_name(side)} it read {direction_name(sides[seen[-1]])}"
    if seen[0] % 2 == seen[1] % 2:
        raise UnclearError(f"{evidence}, which are not at a right angle")
    face = _Face(sides=(seen[0], seen[1]))
    return Observation(face, evidence, needs_repeat=face != _Face())


def _seeming_side(session: CheckSession, head: SensorHead, towards: str) -> int:
    cells = _lamp(
        session, f"From straight on, move the lamp about {_TILT_DEG:g} degrees towards {towards}."
    )
    if cells is None:
        raise UnclearError("no cell was lit after the lamp moved; keep it aimed at the sensor")
    tilt_rad, misfits = np.radians(_TILT_DEG), []
    for side in _sides(head):
        light = np.cos(tilt_rad) * unit(head.z_axis) + np.sin(tilt_rad) * side
        expected = np.maximum(_normals(session) @ light, 0.0)
        misfits.append(float(np.linalg.norm(unit(cells) - unit(expected))))
    best, second = sorted(range(4), key=lambda side: misfits[side])[:2]
    if misfits[best] > _CLEAR_RATIO * misfits[second]:
        raise UnclearError(f"the lamp's move is not plain to see; move it straight to {towards}")
    return best


def _sides(head: SensorHead) -> list[Array]:
    """The head's +x, +y, -x and -y in body axes, by the hardware file."""
    x, y, _ = sensor_axes(head).T
    return [x, y, -x, -y]


def _judge(session: CheckSession, normal: Array, face: _Face) -> tuple[str, str]:
    head, table = _head(session, normal), in_file("sun_sensors")
    if head and face.sides != _Face().sides:
        axes = sensor_axes(head)
        for side, seen in zip(_sides(head), face.sides, strict=False):
            axes[:, seen % 2] = side if seen < 2 else -side
        verdict = "swapped with its own y axis" if face.sides[0] % 2 else findings.REVERSED
        return verdict, f"Set {{ address = {head.address:#04x}, {axes_entry(axes)} }} in {table}."
    if not face.dark:
        return findings.RIGHT, ""
    if face.instead is None:
        what = f"head {head.address:#04x}" if head else f"cell #{face.dark[0] + 1}"
        return findings.NO_ANSWER, f"Check the cover and cable of {what}, or use a brighter lamp."
    other = _normals(session)[face.instead]
    verdict = findings.verdict_of(_row(normal), _row(other), 1)
    if seen_by := _head(session, other):
        entry = f"z_axis = {toml_array(normal)}"
        return verdict, (
            f"Head {seen_by.address:#04x} is on this face: in {table}, give that address to the "
            f"head with {entry}. Then repeat the check, for its x_axis."
        )
    return verdict, (
        f"Move this face's cable from input #{face.instead + 1} to #{face.dark[0] + 1}, or set "
        f"normal #{face.instead + 1} to {toml_array(normal)} in the profile's [sun_sensors]."
    )
