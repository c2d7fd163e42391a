"""The health stage: it screens a round before navigation, and judges the devices after it."""

import math

from bus.messages import MagneticField
from config.tolerances import Part
from gnc.spacecraft import SpacecraftModel
from modes.phase import COARSE, GYROS
from modes.types import FAST_PERIOD_S, Coils, Demand, ModeTraits
from onboard.actuation import ActuationHistory
from onboard.health.coil_check import CoilCheck
from onboard.health.device_checks import Freshness, WheelCheck
from onboard.health.device_records import DeviceRecords
from onboard.health.record_keeper import RecordKeeper
from onboard.outbox import Outbox
from onboard.store.ledger import Ledger
from onboard.timekeeper import Timekeeper
from onboard.types import (
    NO_REQUEST,
    AttitudeSolution,
    DeviceStatus,
    FaultReport,
    Measurements,
    ResourceRequest,
    WiringState,
)


class HealthMonitor:
    def __init__(
        self, craft: SpacecraftModel, ledger: Ledger, time: Timekeeper, outbox: Outbox
    ) -> None:
        self._craft = craft
        self._records = DeviceRecords(craft, RecordKeeper(ledger, time), outbox)
        self._freshness, self._wheel_check = Freshness(craft), WheelCheck(craft)
        self._coil_check = CoilCheck(craft)
        self._gap_steady_s = self._read_s = -math.inf
        self._aligning, self._wiring = False, WiringState.UNTESTED
        self._withheld: frozenset[str] = frozenset()

    @property
    def status(self) -> DeviceStatus:
        status = self._records.status
        usable = status.usable - self._withheld if self._withheld else status.usable
        return status._replace(usable=usable, wiring=self._wiring)

    def follow_wiring(
        self, state: WiringState, withheld: frozenset[str], excused: frozenset[str]
    ) -> None:
        """The `excused` devices may have been set aside for what a miswiring did."""
        self._wiring, self._withheld = state, withheld
        if excused:
            self._records.clear_faults(excused, "a miswiring may have been the cause")

    def screen(
        self,
        raw: Measurements,
        history: ActuationHistory,
        switched_off: frozenset[str],
        aligning: bool,
    ) -> Measurements:
        """The round, less the readings that cannot be used.

        Trackers that were set aside for disagreeing come back as the `aligning` of them begins.
        """
        records, measurements = self._records, raw
        if raw.last_gap_steady_s > self._gap_steady_s:
            records.late_s = self._gap_steady_s = raw.last_gap_steady_s
        if raw.late:
            records.late_s = raw.steady_s
        records.begin_round(raw.steady_s, switched_off)
        if aligning and not self._aligning:
            records.clear_faults(self._craft.tracker_boresights_body, "it is to be calibrated")
        self._aligning = aligning
        stuck = list(self._freshness.stuck(raw))
        for fault in stuck:
            measurements = measurements.without(fault.device)
        applied = history.around(self._read_s, raw.steady_s, raw.bus)
        self._read_s = raw.steady_s
        unmoved = self._wheel_check.unmoved(measurements, applied)
        field = measurements.one(MagneticField)
        field_body_t = field.field_body_t if field else None
        unfelt = self._coil_check.take(field_body_t, [each.coils.test_a for each in applied])
        records.report((*raw.faults, *stuck, *self._freshness.silent(raw), *unmoved, *unfelt))
        return measurements

    def update(
        self,
        measurements: Measurements,
        faults: tuple[FaultReport, ...],
        attitude: AttitudeSolution,
        mode: ModeTraits,
    ) -> DeviceStatus:
        """Act on the round's faults: those of the screening, and those that navigation found."""
        records, steady_s = self._records, measurements.steady_s
        records.report(faults)
        usable, failed = records.usable, records.failed
        coils = usable.intersection(self._craft.coils.names)
        trusted = attitude.rates_known and not (
            self._wiring is WiringState.SUSPECT or self._withheld
        )
        if trusted and (attitude.odd_torque or failed & coils):
            dipole_a_m2 = attitude.estimate.residual_dipole_a_m2
            records.report(self._coil_check.doubt(steady_s, dipole_a_m2, usable))
        # A coil says nothing, so one that has power counts as heard.
        records.conclude(steady_s, measurements.heard | (measurements.powered & coils), mode)
        return self.status

    def request(self, demand: Demand) -> ResourceRequest:
        """Power for the devices on trial, and a test of the coils if the mode has them on."""
        usable, failed = self._records.usable, self._records.failed
        if not self._coil_check.running or demand.coils is Coils.OFF:
            return ResourceRequest(sensors=usable & failed) if failed else NO_REQUEST
        sensors = usable & failed | {"magnetometer"}
        return ResourceRequest(frozenset(), sensors, FAST_PERIOD_S, self._coil_check.currents_a)

    def adopt(self, craft: SpacecraftModel) -> None:
        """Once nothing is vouched for, the sensors that were set aside may only be unmeasured."""
        newly, self._craft = craft.doubted - self._craft.doubted, craft
        self._records.adopt(craft)
        if Part.CAMERA in newly and self._read_s > -math.inf:
            sensors = COARSE.union(GYROS, craft.tracker_boresights_body)
            self._records.clear_faults(sensors, "it is now held to as-built tolerances")

    def reset(self) -> None:
        self._coil_check = CoilCheck(self._craft)
