"""The devices and the engineer together: readings go on while a question waits for its answer."""

from collections.abc import Collection
from typing import NamedTuple, Protocol

import numpy as np

from bus import messages as msg
from config.hardware import Hardware
from config.profile import GYRO_NAMES
from hardware.manager import DeviceManager
from hardware.polarity.findings import Array, Finding
from hardware.supervisor import AdapterSupervisor

ROUND_S = 0.1
_SETTLING_S = 0.3
_READING_S = 0.7
_MOST_SAMPLES = 6000  # A question that is left open overnight must not fill the memory.


class Engineer(Protocol):
    def say(self, text: str, /) -> None: ...

    def prompt(self, question: str, /) -> None:
        """Ask, and discard whatever was typed before the question."""

    def typed(self) -> str | None:
        """A line if one has come, without waiting. Raises `EndedError` if none ever will."""


class EndedError(Exception):
    """The whole check is over. The text says why."""


class SkippedError(Exception):
    """The engineer has left this step out."""


class UnclearError(Exception):
    """A try that cannot be judged. The text says what to do better."""


class Sample(NamedTuple):
    """One round, after the hardware file's mountings and the profile's corrections."""

    steady_s: float
    angle_body_rad: Array  # zero for a gyro that gave nothing
    interval_s: float  # zero unless every gyro that is in use gave its angle
    field_body_t: Array | None
    illumination: Array | None
    speeds_rad_s: dict[str, float]


class CheckSession:
    """The manager's `notes` wait for a question, since a terminal could block in mid-drive."""

    def __init__(
        self, hardware: Hardware, manager: DeviceManager, engineer: Engineer, notes: list[str]
    ) -> None:
        self.profile = hardware.profile
        self.manager = manager
        self.findings: dict[str, Finding] = {}
        self.dialogue: list[str] = []
        self.gyros_in_use: list[str] = []
        self._engineer = engineer
        self._notes = notes
        self._body_from_gyros = np.linalg.pinv(np.array(self.profile.gyros.axes))

    def supervisor(self, device: str) -> AdapterSupervisor:
        return next(each for each in self.manager.supervisors if device in each.devices)

    def record(self, row: Finding) -> None:
        self.findings[row.device] = row

    def say(self, text: str) -> None:
        self.dialogue.append(text)
        self._engineer.say(text)

    def tell_notes(self) -> None:
        while self._notes:
            self.say(f"Note: {self._notes.pop(0)}")

    def ask(self, question: str, samples: list[Sample] | None = None) -> str:
        """The answer, in lower case. The rounds until then are added to `samples`."""
        self.tell_notes()
        self.dialogue.append(question)
        self._engineer.prompt(question)
        while (line := self._engineer.typed()) is None:
            sample = self.sample()
            if samples is not None and len(samples) < _MOST_SAMPLES:
                samples.append(sample)
        self.dialogue.append(f"> {line}")
        answer = line.strip().lower()
        if answer in ("q", "quit"):
            raise EndedError("the engineer quit")
        if answer in ("s", "skip"):
            raise SkippedError("skipped")
        return answer

    def choose(
        self, question: str, choices: Collection[str], samples: list[Sample] | None = None
    ) -> str:
        """Ask until one of `choices` is typed. The empty one is Enter alone."""
        shown = ", ".join(choice or "Enter" for choice in choices)
        while (answer := self.ask(f"{question} [{shown}]", samples)) not in choices:
            self.say(f"Type one of {shown}; or s to skip this step, or q to quit.")
        return answer

    def wait_for_enter(self, instruction: str) -> list[Sample]:
        samples: list[Sample] = []
        self.choose(instruction, [""], samples)
        return samples

    def read_when_ready(self, instruction: str) -> list[Sample]:
        """The rounds just after Enter, without the first, in which a hand may still move."""
        self.wait_for_enter(instruction)
        self.watch(_SETTLING_S)
        return self.watch(_READING_S)

    def watch(self, duration_s: float) -> list[Sample]:
        """Read for so long. What is typed meanwhile is ignored, but the check can end."""
        samples = []
        for _ in range(round(duration_s / ROUND_S)):
            self._engineer.typed()
            samples.append(self.sample())
        return samples

    def enter_pressed(self) -> bool:
        return self._engineer.typed() is not None

    def sample(self) -> Sample:
        """One round. It does not depend on the engineer, so it serves while a drive is stopped."""
        host = self.manager.host
        self.manager.begin_round(host.clock_s())
        host.sleep(ROUND_S)
        angle_rad, intervals_s = np.zeros(3), dict.fromkeys(self.gyros_in_use, 0.0)
        field_t, illumination, speeds_rad_s = None, None, {}
        for reading in self.manager.collect():
            match reading:
                case msg.GyroAngle() if reading.device in intervals_s:
                    angle_rad[GYRO_NAMES.index(reading.device)] += reading.angle_rad
                    intervals_s[reading.device] += reading.interval_s
                case msg.MagneticField() if spec := self.profile.magnetometer:
                    field_t = np.array(spec.matrix) @ np.subtract(
                        reading.field_body_t, spec.offset_t
                    )
                case msg.SunCells():
                    if len(reading.illumination) == len(self.profile.sun_sensors.normals):
                        illumination = np.array(reading.illumination)
                case msg.WheelSpeed():
                    speeds_rad_s[reading.device] = reading.speed_rad_s
        interval_s = min(intervals_s.values(), default=0.0)
        angle_body_rad = self._body_from_gyros @ angle_rad
        return Sample(
            host.steady_s(), angle_body_rad, interval_s, field_t, illumination, speeds_rad_s
        )


def rates_rad_s(samples: list[Sample]) -> Array:
    """A row for each round in which the gyros answered. So also `fields_t`."""
    rates = [s.angle_body_rad / s.interval_s for s in samples if s.interval_s]
    return np.array(rates).reshape(-1, 3)


def fields_t(samples: list[Sample]) -> Array:
    return np.array([s.field_body_t for s in samples if s.field_body_t is not None]).reshape(-1, 3)
