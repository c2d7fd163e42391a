"""The devices and functions that have failed, each named once however often it was tried again."""

from bus.messages import Event


class Failures:
    def __init__(self) -> None:
        self._fates: dict[str, str] = {}
        self._failed: set[str] = set()

    def take(self, event: Event) -> None:
        device = str(event.details.get("device"))
        if event.event == "device_failed":
            self._failed.add(device)
            self._fates[device] = "failed"
        elif event.event == "device_power_cycled" and device not in self._failed:
            self._fates[device] = "was power-cycled"
        elif event.event == "device_recovered" and device in self._failed:
            self._fates[device] = "failed and recovered"
        elif event.event == "function_failed":
            self._fates[f"the function {event.details.get('function')}"] = "raised an error"

    def phrases(self) -> list[str]:
        return [f"{name} {fate}" for name, fate in self._fates.items()]
