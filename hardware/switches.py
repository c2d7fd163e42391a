"""The power switches."""

from collections.abc import Callable, Collection
from contextlib import suppress

from config.hardware import Hardware, Switch, bus_devices
from hardware.host import Host, Output


class Switches:
    """A device with no switch is on or off in name only: off, it rests and says nothing."""

    def __init__(self, hardware: Hardware, host: Host, notify: Callable[[str], None]) -> None:
        self._host = host
        self._notify = notify
        self._fitted = frozenset(hardware.profile.devices)
        self._fed = {
            switch: frozenset(device for name in switch.devices for device in bus_devices(name))
            for switch in hardware.switches
        }
        self._outputs: dict[Switch, Output] = {}
        self._on: dict[Switch, bool] = {}
        self.errors: dict[Switch, str] = {}
        self.at_start = [d for switch, fed in self._fed.items() if switch.on_at_start for d in fed]

    def power_only(self, wanted: Collection[str]) -> frozenset[str]:
        """Return the devices that are on. One whose switch has failed counts as off."""
        powered = self._fitted.intersection(wanted)
        for switch, fed in self._fed.items():
            try:
                self._set(switch, not fed.isdisjoint(wanted))
            except OSError as error:
                powered -= fed
                self._release(switch)
                if switch not in self.errors:
                    self.errors[switch] = error.strerror or str(error)
                    self._notify(f"the switch on {switch}: {self.errors[switch]}")
            else:
                if self.errors.pop(switch, None):
                    self._notify(f"the switch on {switch}: it works again")
        return powered

    def close(self) -> None:
        for switch in self._fed:
            self._release(switch)

    def _set(self, switch: Switch, on: bool) -> None:
        if switch not in self._outputs:
            self._outputs[switch] = self._host.open_output(switch, on)
        elif on != self._on[switch]:
            self._outputs[switch].write(on)
        self._on[switch] = on

    def _release(self, switch: Switch) -> None:
        with suppress(OSError, KeyError):
            self._outputs.pop(switch).close()
