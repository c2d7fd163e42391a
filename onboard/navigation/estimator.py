"""What an attitude estimator is given, and how its checks report."""

from collections.abc import Mapping, Set
from typing import NamedTuple, Protocol

from config.measured import Measured
from gnc.environment.orbit import OrbitState
from gnc.estimation.estimate import GyroReading, Innovation
from gnc.estimation.filter_core import WheelInterval
from gnc.maths.quaternions import Quat
from gnc.spacecraft import SpacecraftModel
from onboard.actuation import Span
from onboard.types import (
    AttitudeSolution,
    DeviceStatus,
    Directions,
    FaultReport,
    Measurements,
    Severity,
    Symptom,
)


class StarAttitude(NamedTuple):
    """A tracker's fix, as of its exposure `age_s` ago."""

    q_gcrs_from_body: Quat
    q_gcrs_from_sensor: Quat
    exposure_time_s: float
    age_s: float


class EstimatorInputs(NamedTuple):
    """One round in body axes. `spans` are the commands of the `duration_s` since the last."""

    measurements: Measurements
    devices: DeviceStatus
    spans: list[Span]
    duration_s: float
    orbit_state: OrbitState | None
    last_orbit_state: OrbitState | None
    gyros: tuple[GyroReading, ...]
    wheels: WheelInterval
    directions: Directions
    stars: Mapping[str, StarAttitude]
    aligning: bool  # The trackers are not expected to agree, so only the first should be used.


class Estimator(Protocol):
    def update(self, inputs: EstimatorInputs) -> AttitudeSolution: ...

    def stop(self) -> AttitudeSolution:
        """Forget the attitude and the rates, and begin again from the next readings."""

    def loosen(self, craft: SpacecraftModel) -> None:
        """Go on with a model that differs only in that more of its parts are doubted."""

    def recall(self, learnt: Measured, age_s: float) -> None:
        """Take up what an earlier solution said was learnt."""


class FaultLog:
    """A round's reports and innovations. `devices` allows for those declared failed in it.

    Nothing is held against the `excused`, since a device under suspicion could explain it.
    """

    def __init__(self, devices: DeviceStatus) -> None:
        self.devices = devices
        self.excused: Set[str] = frozenset()
        self.drift_rad_s = 0.0  # of the filter, if a gyro that is under suspicion is wrong
        self.reports: list[FaultReport] = []
        self.innovations: dict[str, Innovation] = {}

    def suspect(self, device: str, detail: str) -> None:
        if device not in self.excused:
            self.reports.append(FaultReport(device, Symptom.INCONSISTENT, detail))
        self.innovations.setdefault(device, Innovation((), ()))  # It counts as refused.

    def note(self, device: str, detail: str) -> None:
        self.reports.append(FaultReport(device, Symptom.INCONSISTENT, detail, Severity.UNDECIDED))

    def declare_failed(self, device: str, detail: str) -> None:
        self.reports.append(FaultReport(device, Symptom.INCONSISTENT, detail, Severity.FAILED))
        usable, failed, _, timing_sound, *_ = self.devices
        if device in usable and timing_sound:
            self.devices = self.devices._replace(usable=usable - {device}, failed=failed | {device})
