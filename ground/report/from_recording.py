"""A flight as the spacecraft itself told it, from a recording that has no truth."""

import math
from array import array
from collections import defaultdict
from contextlib import suppress
from itertools import groupby
from typing import NamedTuple

import msgspec
import numpy as np

from bus import messages as msg
from config.elements import Elements
from config.errors import InputError
from config.profile import RAD_S_PER_RPM
from gnc.ephemeris import OrbitLostError, propagate
from ground.flying.pictures import Picture
from ground.recording.header import Header
from ground.recording.reader import Recording
from ground.report.flight import Flight
from ground.report.history import History, add_modes, add_track, new_history, off_nadir_deg
from ground.report.images import Images
from ground.report.records import Decision, Decisions, sum_up
from ground.report.series import Envelope, Floats, Span
from onboard.store import records

_TOPICS = ("/status/", "/event/", "/telecommand/", "/reply/", "/actuator/camera", "/sensor/wheel_")
_SILENCE_S = 120.0  # A status comes every 15 s or so.
_WHEEL_STEP_S = 2.0
_MAX_UNANSWERED = 10_000
_NO_DATA = "no data"
_UNKNOWN = (math.nan,) * 4


class _Sample(NamedTuple):
    utc_s: float
    mode: str
    q_gcrs_from_body: tuple[float, ...] = _UNKNOWN
    battery_percent: float = math.nan
    elements: Elements | None = None


class _Listener:
    def __init__(self) -> None:
        self.name = ""
        self.samples: list[_Sample] = []
        self.orbitless: list[_Sample] = []
        self.pictures: list[Picture] = []
        self.decisions = Decisions()
        self.targets: dict[str, msg.TargetRequest] = {}
        self.wheels: defaultdict[str, array[float]] = defaultdict(lambda: array("d"))
        self._elements: Elements | None = None
        self._unanswered: dict[str, msg.Telecommand] = {}
        self._triggers: dict[str, msg.CameraTrigger] = {}

    def hear(self, message: Header | msg.Message) -> None:
        match message:
            case msg.WheelSpeed():
                self._note_wheel(message)
            case msg.Status():
                self._note_status(message)
            case msg.Event():
                self._note_event(message)
            case msg.CameraTrigger():
                self._triggers[message.target] = message
            case msg.AddTargets() | msg.CancelTargets() | msg.UploadElements():
                self._unanswered[message.command_id] = message
                if len(self._unanswered) > _MAX_UNANSWERED:
                    del self._unanswered[next(iter(self._unanswered))]
            case msg.Reply(accepted=True, waiting=False):
                self._obey(self._unanswered.pop(message.command_id, None))
            case Header():
                self._note_header(message)

    def _note_header(self, header: Header) -> None:
        self.name, store = header.profile.name, header.store or {}
        section, key = records.ELEMENTS
        with suppress(KeyError, msgspec.DecodeError):
            self._elements = msgspec.json.decode(store[section][key], type=Elements)
        for name, value in store.get(records.TARGETS, {}).items():
            with suppress(msgspec.DecodeError):
                stored = msgspec.json.decode(value, type=records.StoredTarget)
                if stored.remaining:
                    self.targets[name] = stored.request

    def _obey(self, command: msg.Telecommand | None) -> None:
        if isinstance(command, msg.AddTargets):
            self.targets |= {target.name: target for target in command.targets}
        elif isinstance(command, msg.CancelTargets):
            names = self.targets if command.all else command.names
            self.decisions.setbacks.update(dict.fromkeys(names, "it was cancelled"))
        elif isinstance(command, msg.UploadElements):
            self._elements = msgspec.convert(command.elements, Elements, from_attributes=True)

    def _note_wheel(self, reading: msg.WheelSpeed) -> None:
        """Pairs of a time and a speed, with a gap where the wheel was off."""
        pairs = self.wheels[reading.device]
        waited_s = abs(reading.time_s - pairs[-2]) if pairs else _WHEEL_STEP_S
        if waited_s > _SILENCE_S:
            pairs.extend((pairs[-2] + _WHEEL_STEP_S, math.nan))
        if waited_s >= _WHEEL_STEP_S:
            pairs.extend((reading.time_s, reading.speed_rad_s / RAD_S_PER_RPM))

    def _note_status(self, status: msg.Status) -> None:
        percent = math.nan if status.battery_percent is None else status.battery_percent
        attitude = status.q_gcrs_from_body or _UNKNOWN
        sample = _Sample(status.utc_s, status.mode, attitude, percent, self._elements)
        (self.samples if status.has_orbit else self.orbitless).append(sample)

    def _note_event(self, event: msg.Event) -> None:
        self.decisions.add(Decision(event.utc_s, event.event, event.reason, dict(event.details)))
        if event.event != "picture_taken":
            return
        name, utc_s = str(event.details.get("target")), event.utc_s
        aim_deg, in_sky = (math.nan, math.nan), False
        if trigger := self._triggers.pop(name, None):
            utc_s += trigger.trigger_time_s + trigger.duration_s / 2 - event.time_s
            in_sky = trigger.body is not None or trigger.ra_deg is not None
            if trigger.ra_deg is not None and trigger.dec_deg is not None:
                aim_deg = trigger.ra_deg, trigger.dec_deg
            elif not in_sky:
                aim_deg = trigger.lat_deg, trigger.lon_deg
        self.pictures.append(Picture(utc_s, name, aim_deg, 0.0, in_sky=in_sky))


def read_recording(recording: Recording) -> Flight:
    heard = _Listener()
    for message in recording.read(_TOPICS):
        heard.hear(message)
    # Before it has an orbit a service may not have the spacecraft's time either.
    samples = sorted(heard.samples or heard.orbitless, key=lambda sample: sample.utc_s)
    if not samples:
        raise InputError(f"{recording.path}: there is no status of a flight service in it")
    history = _history(samples)
    return Flight(
        has_truth=False,
        summary={"spacecraft": heard.name, "targets_requested": _count_targets(heard)},
        history=history,
        captures=sum_up(heard.pictures, history.span, {}),
        images=Images(),
        decisions=heard.decisions,
        wheels_rpm={
            name: _envelope(history.span, *np.reshape(pairs, (-1, 2)).T)
            for name, pairs in sorted(heard.wheels.items())
        },
        targets=heard.targets,
    )


def _count_targets(heard: _Listener) -> int:
    return len(heard.targets.keys() | {picture.target for picture in heard.pictures})


def _envelope(span: Span, utc_s: Floats, values: Floats) -> Envelope:
    order, envelope = np.argsort(utc_s, kind="stable"), Envelope()
    envelope.add(span.bins(utc_s[order]), values[order])
    return envelope


def _history(heard: list[_Sample]) -> History:
    samples = heard[:1]
    for sample in heard[1:]:
        if sample.utc_s - samples[-1].utc_s > _SILENCE_S:
            samples.append(_Sample(samples[-1].utc_s + 1, _NO_DATA))
        samples.append(sample)
    utc_s = np.array([sample.utc_s for sample in samples])
    history = new_history(Span(samples[0].utc_s, samples[-1].utc_s))
    bins, position_gcrs_km = history.span.bins(utc_s), _positions_gcrs_km(samples)
    add_modes(history, utc_s, bins, np.array([sample.mode for sample in samples]))
    add_track(history, utc_s, position_gcrs_km)
    attitudes = np.array([sample.q_gcrs_from_body for sample in samples])
    history.off_nadir_deg.add(bins, off_nadir_deg(attitudes, position_gcrs_km))
    history.battery_percent.add(bins, np.array([sample.battery_percent for sample in samples]))
    return history


def _positions_gcrs_km(samples: list[_Sample]) -> Floats:
    """By the elements that were on board, with no correction from GNSS."""
    blocks = []
    for elements, run in groupby(samples, key=lambda sample: sample.elements):
        utc_s = np.array([sample.utc_s for sample in run])
        blocks.append(np.full((len(utc_s), 3), math.nan))
        if elements:
            with suppress(OrbitLostError):
                blocks[-1] = propagate(elements, utc_s).position_gcrs_m / 1e3
    return np.concatenate(blocks)
