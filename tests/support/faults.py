"""Every fault that a spacecraft can be given."""

from msgspec.structs import replace

from config.profile_reader import load_profile
from config.scenario import Fault

# In the unit of each device's message: a large bias, and a small one.
BIAS_SIZES = {
    "star_tracker": (3.0, 0.6),
    "gyro": (5e-3, 2e-4),
    "magnetometer": (1e-5, 2e-6),
    "sun_sensors": (1.0, 0.2),
    "horizon_sensor": (0.2, 0.05),
    "gnss": (5e4, 1e3),
}


def device_faults(craft, at_s=0.0, size=0):
    """Each kind on each device, for good. `size` picks from `BIAS_SIZES`."""
    for device in load_profile(craft).devices:
        sizes = next((s for start, s in BIAS_SIZES.items() if device.startswith(start)), None)
        kinds = ("silent",) if device == "camera" else ("silent", "stuck")
        for kind in (*kinds, *(("noisy", "bias") if sizes else ())):
            bias = sizes[size] if kind == "bias" else None
            yield Fault(at_h=at_s / 3600, device=device, kind=kind, size=bias)


def with_faults(plan, *faults):
    return replace(plan, faults=faults)


def blamed(flight):
    """The devices that were set aside or given less weight."""
    events = flight.named("device_failed") + flight.named("device_degraded")
    return {event.details["device"] for event in events}


def over_bus(plan, delay_s, jitter_s, loss):
    truth = replace(plan.truth, bus_delay_s=delay_s, bus_jitter_s=jitter_s, bus_loss=loss)
    return replace(plan, truth=truth)
