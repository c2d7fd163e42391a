"""What the operator asks of a published procedure, and the command load that it writes."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

from bus import messages as msg
from bus.messages import Status
from config.scenario import Target
from gnc.guidance.pointing import NADIR, Offset
from onboard.payload.manual_camera import EXPOSURE_LEAD_S


class CommandLoad:
    """The telecommands of one upload.

    A time of None means at once. Commands with one time tag run in the order of writing.
    """

    def __init__(self) -> None:
        self._commands: list[msg.Telecommand] = []
        self._count = 0

    def take(self) -> list[msg.Telecommand]:
        commands, self._commands = self._commands, []
        return commands

    def write(self, utc_s: float | None, kind: type[msg.Telecommand], **fields: Any) -> str:
        """Return the command's id."""
        self._count += 1
        command_id = f"operator-{self._count}"
        self._commands.append(
            kind(time_s=0.0, command_id=command_id, execute_at_utc_s=utc_s, **fields)
        )
        return command_id

    def mode(self, utc_s: float | None, mode: msg.Mode, offset: Offset = NADIR) -> None:
        roll, pitch, yaw = map(math.degrees, offset)
        self.write(utc_s, msg.ForceMode, mode=mode, roll_deg=roll, pitch_deg=pitch, yaw_deg=yaw)

    def switch(self, utc_s: float | None, state: str, *devices: str) -> None:
        for device in devices:
            self.write(utc_s, msg.SwitchDevice, name=device, state=state)

    def wheel(self, utc_s: float | None, name: str, order: str, value: float = 0.0) -> str:
        return self.write(utc_s, msg.DriveWheel, name=name, order=order, value=value)

    def picture(self, exposure_utc_s: float, target: Target) -> None:
        place = {"lat_deg": target.lat_deg, "lon_deg": target.lon_deg, "alt_m": target.alt_m}
        self.write(exposure_utc_s - EXPOSURE_LEAD_S, msg.TakePicture, target=target.name, **place)


class TargetPass(NamedTuple):
    """A target at the instant that it is abeam."""

    target: Target
    utc_s: float
    roll_rad: float


class Procedure(Protocol):
    """It writes its telecommands into the operator's `CommandLoad`."""

    @property
    def gap_s(self) -> float:
        """The least time between two pictures."""

    def open(self) -> None:
        """Write what the first upload needs."""

    def review(self, now_utc_s: float, telemetry: Sequence[Status]) -> None:
        """Read what was recorded since the last contact, and correct what needs it."""

    def start_utc_s(self, target_pass: TargetPass, now_utc_s: float) -> float | None:
        """When the first command for a picture would run, or None if it cannot be taken."""

    def take(self, passes: Sequence[TargetPass], now_utc_s: float) -> None:
        """Write the commands for these pictures, which are in time order and far enough apart."""
