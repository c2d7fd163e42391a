"""Keeps each device's record, and applies the table of responses to it."""

import math
from collections.abc import Iterable, Set
from dataclasses import dataclass

from bus.messages import Mode
from gnc.spacecraft import SpacecraftModel, WheelArray
from onboard.health.responses import (
    CAMERA_PATIENCE_S,
    LONGEST_RETRY_S,
    POWER_OFF_S,
    RESPONSES,
    TRIAL_S,
    Finding,
    Symptom,
    fallback,
)
from onboard.outbox import Outbox

_FORGIVENESS = 0.1
_LATE_MEMORY_S = 30.0
_NO_TRIALS_IN: tuple[Mode, ...] = ("stt", "slew", "observation")


@dataclass
class _Record:
    strikes: float = 0.0
    first_strike_s: float = 0.0
    last_fault_s: float = -math.inf
    symptom: Symptom = Symptom.STALE
    power_cycles: int = 0
    failures: int = 0
    off_until_s: float | None = None
    failed: bool = False  # set aside, or on trial
    trial_since_s: float = math.inf


class Health:
    """`usable` devices may be powered and used. `failed` ones are not counted on in a plan."""

    def __init__(self, craft: SpacecraftModel, outbox: Outbox) -> None:
        self._craft = craft
        self._outbox = outbox
        self._records = {device: _Record() for device in craft.profile.devices}
        self._watched: set[str] = set()  # those with anything on their record that is still open
        self._findings: dict[str, Finding] = {}
        self._switched_off: frozenset[str] = frozenset()
        self._steady_s, self._late_s = 0.0, -math.inf
        self.usable = frozenset(self._records)
        self.failed: frozenset[str] = frozenset()
        self.wheels = craft.wheels

    @property
    def on_trial(self) -> frozenset[str]:
        return self.failed & self.usable

    @property
    def undecided(self) -> bool:
        """Whether a device that is in use has strikes against it, or is on trial."""
        return not self._watched.isdisjoint(self.usable)

    @property
    def can_compare(self) -> bool:
        """While readings or commands run late, sound devices disagree too."""
        return self._steady_s - self._late_s > _LATE_MEMORY_S

    def note_late_round(self, steady_s: float) -> None:
        self._late_s = steady_s

    def suspect(self, device: str, symptom: Symptom, detail: str) -> None:
        """One strike, for this round."""
        if self.can_compare or symptom is not Symptom.INCONSISTENT:
            self._findings.setdefault(device, Finding(symptom, detail))

    def convict(self, device: str, symptom: Symptom, detail: str) -> None:
        """For a check that has gathered its own evidence."""
        if device in self.usable and self.can_compare:
            self._respond(device, Finding(symptom, detail))

    def pardon(self, devices: Iterable[str]) -> None:
        """Take back those that were set aside only for disagreeing."""
        for device in self.failed.intersection(devices):
            if self._records[device].symptom is Symptom.INCONSISTENT:
                self._records[device] = _Record()
                self._refresh()
                self._outbox.event("device_recovered", "it is to be calibrated", device=device)

    def leave_out(self, switched_off: frozenset[str]) -> None:
        """Do without the devices that the ground has switched off. That clears their record."""
        if switched_off != self._switched_off:
            self._records |= {device: _Record() for device in switched_off}
            self._switched_off = switched_off
            self._refresh()

    def conclude(self, steady_s: float, sound: Set[str], mode: Mode) -> None:
        """Close a round, in which the `sound` devices were heard from."""
        self._steady_s = steady_s
        findings, self._findings = self._findings, {}
        self._watched |= findings.keys() & self.usable
        for device in sorted(self._watched):
            record = self._records[device]
            if record.off_until_s is not None:
                self._wait(device, mode)
            elif device in findings:
                self._strike(device, findings[device])
            elif device in sound:
                self._forgive(device)

    def _wait(self, device: str, mode: Mode) -> None:
        # Asleep there is nothing to compare a sensor with, and a picture is no time for a trial.
        # A wheel is let back all the same, as without it nothing may ever wake the spacecraft.
        record = self._records[device]
        untestable = mode == "hibernation" and record.symptom is Symptom.INCONSISTENT
        untestable &= device not in self._craft.wheels.names
        if record.failed and (untestable or mode in _NO_TRIALS_IN):
            return
        if self._steady_s >= (record.off_until_s or 0.0):
            record.off_until_s, record.trial_since_s = None, math.inf
            self._refresh()

    def _strike(self, device: str, finding: Finding) -> None:
        record, response = self._records[device], RESPONSES[finding.symptom]
        if not record.strikes:
            record.first_strike_s = self._steady_s
        record.strikes += 1
        patience_s = CAMERA_PATIENCE_S if device == "camera" else response.patience_s
        patient = self._steady_s - record.first_strike_s < patience_s
        if record.strikes >= response.strikes and not patient:
            self._respond(device, finding)

    def _forgive(self, device: str) -> None:
        record = self._records[device]
        record.strikes = max(0.0, record.strikes - _FORGIVENESS)
        record.trial_since_s = min(record.trial_since_s, self._steady_s)
        if record.strikes or (record.failed and self._steady_s - record.trial_since_s < TRIAL_S):
            return
        self._watched.discard(device)
        if record.failed:
            record.failed = False
            self._refresh()
            reason = f"it has worked for {TRIAL_S:.0f} s"
            self._outbox.event("device_recovered", reason, device=device)

    def _respond(self, device: str, finding: Finding) -> None:
        record, response = self._records[device], RESPONSES[finding.symptom]
        if not record.failed and self._steady_s - record.last_fault_s > LONGEST_RETRY_S:
            record.power_cycles = record.failures = 0
        record.strikes, record.last_fault_s, record.symptom = 0.0, self._steady_s, finding.symptom
        if record.power_cycles < response.power_cycles and not record.failed:
            record.power_cycles += 1
            event, wait_s = "device_power_cycled", POWER_OFF_S
            outcome = f"power cycle {record.power_cycles} of {response.power_cycles}"
        else:
            event = "device_failed"
            wait_s = min(response.first_retry_s * 2 ** min(record.failures, 10), LONGEST_RETRY_S)
            record.failed, record.failures = True, record.failures + 1
            outcome = f"using {fallback(device)}; next try in {wait_s / 60:.0f} min"
        record.off_until_s = self._steady_s + wait_s
        self._watched.add(device)
        self._refresh()
        reason = f"{finding.symptom}: {finding.detail}; {outcome}"
        self._outbox.event(event, reason, device=device, symptom=finding.symptom.value)

    def _refresh(self) -> None:
        records = self._records.items()
        on = frozenset(name for name, record in records if record.off_until_s is None)
        self.usable = on - self._switched_off
        self.failed = self._switched_off.union(name for name, record in records if record.failed)
        self.wheels = WheelArray(self._craft.profile.wheels, self.usable)
