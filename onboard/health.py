"""Which devices can be relied on. One that has power and says nothing is set aside for a time."""

from gnc.craft import Craft
from gnc.wheel_array import WheelArray
from onboard.outbox import Outbox
from onboard.readings import Readings

_SILENT_S = 10.0
_SILENT_ROUNDS = 3
_FIRST_RETRY_S = 600.0
_LONGEST_RETRY_S = 6 * 3600.0


class Health:
    def __init__(self, craft: Craft, outbox: Outbox) -> None:
        self._craft = craft
        self._outbox = outbox
        self._talkers = frozenset(craft.profile.devices) - set(craft.coils.names)
        self._silent: dict[str, tuple[float, int]] = {}
        self._retry_at_s: dict[str, float] = {}
        self._retry_after_s: dict[str, float] = {}
        self._switched_off: frozenset[str] = frozenset()
        self.usable = frozenset(craft.profile.devices)
        self.wheels = craft.wheels

    @property
    def failed(self) -> frozenset[str]:
        return frozenset(self._retry_after_s) | self._switched_off

    def check(self, steady_s: float, readings: Readings) -> None:
        if readings.housekeeping is None:
            return  # The bus is at fault, and no one device.
        silent = self._talkers.intersection(readings.housekeeping.powered) - readings.heard
        before, self._silent = self._silent, {}
        for device in sorted(silent & self.usable):
            since_s, rounds = before.get(device, (steady_s, 0))
            self._silent[device] = since_s, rounds + 1
            if rounds >= _SILENT_ROUNDS and steady_s - since_s > _SILENT_S:
                self._set_aside(device, steady_s)
        for device in sorted(readings.heard & self.usable & self._retry_after_s.keys()):
            del self._retry_after_s[device]
            self._outbox.event("device_recovered", "it answers again", device=device)
        for device in [name for name, at_s in self._retry_at_s.items() if steady_s >= at_s]:
            del self._retry_at_s[device]
            self._refresh()

    def leave_out(self, switched_off: frozenset[str]) -> None:
        """Do without the devices that the ground has switched off."""
        if switched_off != self._switched_off:
            for device in switched_off:
                self._retry_at_s.pop(device, None)
            self._switched_off = switched_off
            self._refresh()

    def _set_aside(self, device: str, steady_s: float) -> None:
        wait_s = min(2 * self._retry_after_s.get(device, _FIRST_RETRY_S / 2), _LONGEST_RETRY_S)
        self._retry_after_s[device], self._retry_at_s[device] = wait_s, steady_s + wait_s
        self._refresh()
        reason = f"it has power but gives no valid data; next try in {wait_s / 60:.0f} min"
        self._outbox.event("device_failed", reason, device=device)

    def _refresh(self) -> None:
        fitted = frozenset(self._craft.profile.devices)
        self.usable = fitted - self._retry_at_s.keys() - self._switched_off
        self.wheels = WheelArray(self._craft.profile.wheels, self.usable)
