"""From a hardware file's tables to adapters, built in or plugged in."""

from importlib import import_module
from importlib.metadata import EntryPoint, entry_points

from config.errors import InputError, located, offer, quoted
from config.hardware import DeviceEntry, Hardware
from config.schema import convert
from hardware.adapters.base import BuiltIn, BuiltInSettings, OnPort, OnSharedPort, SharedPorts
from hardware.host import Host
from hardware.plugin import Adapter

_GROUP = "onboard.adapters"
_BUILT_IN = {
    "nsp": ("wheel", "NspWheel"),
    "stim300": ("gyros", "Stim300"),
    "sagitta": ("star_tracker", "Sagitta"),
    "ubx": ("gnss", "Ublox"),
    "nmea": ("gnss", "Nmea"),
    "nanossoc": ("sun_sensors", "NanoSsoc"),
    "iio": ("magnetometer", "IioMagnetometer"),
    "pwm": ("coil", "PwmCoil"),
    "power_supply": ("battery", "PowerSupply"),
    "hwmon": ("battery", "Hwmon"),
    "gpio_trigger": ("camera", "GpioCamera"),
}


def make_adapters(hardware: Hardware, host: Host) -> list[Adapter]:
    """Check every table's settings, and touch no device."""
    for library in ("periphery", "smbus2"):  # now, and not when a device is first switched on
        import_module(library)
    shared = SharedPorts(hardware.profile, host)
    with located(hardware.source):
        adapters = [_make(entry, shared) for entry in hardware.entries]
        _require_no_clash(adapters, hardware)
    return adapters


def _make(entry: DeviceEntry, shared: SharedPorts) -> Adapter:
    place = f"devices.{entry.name}"
    with located(f"{place}.adapter"):
        kind = _find(entry.adapter)
        if issubclass(kind, BuiltIn) and not entry.name.startswith(kind.serves):
            wanted = kind.serves.rstrip("_")
            raise InputError(f"{quoted(entry.adapter)} is for {wanted!r}, and not {entry.name!r}")
    settings = convert(entry.settings, kind.settings_type, place)
    if issubclass(kind, BuiltIn):
        return kind(entry.name, settings, shared)
    try:
        return kind(entry.name, settings)
    except Exception as error:
        raise InputError(f"{place}: the plug-in failed to start: {error!r}") from None


def _find(name: str) -> type[Adapter]:
    if name in _BUILT_IN:
        module, attribute = _BUILT_IN[name]
        kind: type[Adapter] = getattr(import_module(f"hardware.adapters.{module}"), attribute)
        return kind
    plugged = {point.name: point for point in entry_points(group=_GROUP)}
    if name not in plugged:
        raise InputError(f"{quoted(name)} is unknown; {offer(name, [*_BUILT_IN, *plugged])}")
    return _load(plugged[name])


def _load(point: EntryPoint) -> type[Adapter]:
    try:
        kind = point.load()
    except Exception as error:
        raise InputError(f"the plug-in {point.value} failed to load: {error!r}") from None
    if not (isinstance(kind, type) and issubclass(kind, Adapter)):
        raise InputError(f"the plug-in {point.value} is not a subclass of hardware.plugin.Adapter")
    return kind


def _require_no_clash(adapters: list[Adapter], hardware: Hardware) -> None:
    claims = [(f"switches #{n}", str(switch)) for n, switch in enumerate(hardware.switches, 1)]
    ports: dict[str, tuple[str, OnPort]] = {}
    for adapter in adapters:
        place, settings = f"devices.{adapter.device}", adapter.settings
        if isinstance(settings, BuiltInSettings):
            claims += [(place, claim) for claim in settings.claims()]
        if isinstance(settings, OnPort):
            first, other = ports.setdefault(settings.port, (place, settings))
            polled = isinstance(settings, OnSharedPort) and isinstance(other, OnSharedPort)
            if first != place and not (polled and settings.baud == other.baud):
                raise InputError(
                    f"{place}: {settings.port} is also used by {first}; "
                    "only wheels and trackers of one baud can share a port"
                )
    owners: dict[str, str] = {}
    for place, claim in claims:
        if claim in owners:
            raise InputError(f"{place}: {claim} is also used by {owners[claim]}")
        owners[claim] = place
