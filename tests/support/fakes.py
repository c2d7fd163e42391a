"""Stand-ins for the flight core, the simulator and the ground, and messages for them to send."""

from collections.abc import Sequence

from bus.cycle import CycleResult, Instant
from bus.messages import (
    CoilCurrent,
    Event,
    Housekeeping,
    Message,
    SetParameters,
    Status,
    WheelSpeed,
    WheelTorque,
)

START_S = 1.5e9


def status(time_s: float = START_S, **changes: object) -> Status:
    fields = {
        "utc_s": time_s,
        "mode": "nadir",
        "reason": "idle",
        "has_orbit": True,
        "q_gcrs_from_body": None,
        "attitude_sigma_deg": None,
        "rate_body_rad_s": None,
        "battery_percent": None,
        "powered": (),
        "targets_waiting": 0,
        "pictures_taken": 0,
        "next_target": None,
        "next_picture_utc_s": None,
    }
    return Status(time_s=time_s, **fields | changes)


def wheel_speed(time_s: float = START_S, device: str = "wheel_x") -> WheelSpeed:
    return WheelSpeed(device=device, time_s=time_s, speed_rad_s=1.0)


def telecommand(command_id: str, time_s: float = START_S) -> SetParameters:
    return SetParameters(time_s=time_s, command_id=command_id, values={})


class FakeCore:
    """Keeps each cycle's input, and answers on several topics, out of their order."""

    def __init__(self, sleep_s: float = 0.4) -> None:
        self.cycles: list[tuple[Instant, list[Message]]] = []
        self._sleep_s = sleep_s

    def step(self, now: Instant, inbox: Sequence[Message]) -> CycleResult:
        self.cycles.append((now, list(inbox)))
        time_s = now.clock_s
        messages = [
            status(time_s),
            Event(time_s=time_s, utc_s=time_s, event="cycle", reason=f"{len(inbox)} messages"),
            WheelTorque(device="wheel_y", time_s=time_s, torque_nm=1e-3, valid_for_s=1),
            WheelTorque(device="wheel_x", time_s=time_s, torque_nm=2e-3, valid_for_s=1),
            WheelTorque(device="wheel_x", time_s=time_s, torque_nm=3e-3, valid_for_s=1),
        ]
        return CycleResult(messages, self._sleep_s)

    def shutdown(self, now: Instant) -> list[Message]:
        return [CoilCurrent(device="coil_x", time_s=now.clock_s, current_a=0, valid_for_s=1)]


class FakeDevices:
    """Reports once a second, and keeps what it is sent."""

    def __init__(self, duration_s: float) -> None:
        self.elapsed_s = 0.0
        self.received: list[Message] = []
        self._duration_s = duration_s
        self._report_at_s = 0.0

    @property
    def finished(self) -> bool:
        return self.elapsed_s >= self._duration_s

    @property
    def clock_s(self) -> float:
        return START_S + self.elapsed_s

    @property
    def next_report_in_s(self) -> float:
        return self._report_at_s - self.elapsed_s

    def receive(self, message: Message) -> None:
        self.received.append(message)

    def advance(self, duration_s: float) -> None:
        self.elapsed_s = min(round(self.elapsed_s + duration_s, 9), self._duration_s)

    def reports(self) -> list[Message]:
        if self.next_report_in_s > 0:
            return []
        self._report_at_s += 1
        housekeeping = Housekeeping(
            time_s=self.clock_s,
            battery_percent=90,
            powered=(),
            report_period_s=1,
            stored_pictures=0,
        )
        return [wheel_speed(self.clock_s, "wheel_y"), wheel_speed(self.clock_s), housekeeping]


class FakeGround:
    """Sends one telecommand at the first chance, and keeps what it hears and is told."""

    def __init__(self) -> None:
        self.heard: list[Message] = []
        self.notices: list[str] = []
        self.elapsed_s = 0.0
        self._has_sent = False

    def telecommands(self, clock_s: float) -> list[Message]:
        had_sent, self._has_sent = self._has_sent, True
        return [] if had_sent else [telecommand("upload", clock_s)]

    def hear(self, message: Message) -> None:
        self.heard.append(message)

    def progress(self, elapsed_s: float) -> None:
        self.elapsed_s = elapsed_s

    def notify(self, text: str) -> None:
        self.notices.append(text)
