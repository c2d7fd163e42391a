"""Flights of a spacecraft that is miswired, and what became of them."""

from itertools import combinations, product
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from config.profile import GYRO_NAMES, MAGNETOMETER_AXES
from config.profile_reader import load_profile
from config.scenario import Initial, Scenario, TruthOverrides
from config.shipped import STARTER_SCENARIO
from tests.support.flights import Flight
from tests.support.orbits import ELEMENTS, random_pass, sun_elevation_deg, target_abeam

CRAFTS = ("diwata-2", "lapan-a3", "lapan-a2", "init")


def profile_of(craft):
    return load_profile(
        str(STARTER_SCENARIO.with_name("spacecraft.toml")) if craft == "init" else craft
    )


def miswirings(craft):
    """Each single one, as the flight parameter spells it."""
    profile = profile_of(craft)
    kinds = [list(profile.wheels.axes), [coil.name for coil in profile.coils], GYRO_NAMES]
    for kind in kinds + [MAGNETOMETER_AXES] * bool(profile.magnetometer):
        yield from (f"reversed {name}" for name in kind)
        yield from (f"swapped {one} {other}" for one, other in combinations(kind, 2))


def wired_scenario(
    craft, wiring, seed=1, *, lead_minutes=25, orbits=4, flight=None, truth=None, **initial
):
    """One target an orbit, the first after `lead_minutes`, on a date that the seed picks."""
    profile, elements = profile_of(craft), ELEMENTS.get(craft, ELEMENTS["lapan-a3"])
    rng = np.random.default_rng(seed)
    _, (first_utc_s,) = random_pass(elements, rng, 1)
    start_utc_s = first_utc_s - 60 * lead_minutes
    end_utc_s = start_utc_s + orbits * elements.period_s
    times = np.arange(first_utc_s, end_utc_s, elements.period_s)
    targets = tuple(
        target_abeam(elements, utc_s, rng.uniform(-25, 25), f"place {n}")
        for n, utc_s in enumerate(times, 1)
        if sun_elevation_deg(elements, utc_s) > 11
    )
    entries = [entry.split() for entry in wiring.split(",") if entry]
    if profile.bias and initial.get("state", "hibernation") == "hibernation":
        initial = {"nutation_deg": 3.0, "momentum_error_deg": 1.5} | initial
    return Scenario(
        profile=replace(profile, flight=replace(profile.flight, **(flight or {}))),
        elements=elements,
        start_utc_s=start_utc_s,
        duration_s=end_utc_s - start_utc_s,
        targets=targets,
        seed=seed,
        truth_step_s=1.0,
        initial=Initial(**initial),
        truth=TruthOverrides(
            reversed=tuple(names[0] for how, *names in entries if how == "reversed"),
            swapped=tuple(tuple(names) for how, *names in entries if how == "swapped"),
            **(truth or {}),
        ),
    )


class WiredFlight(Flight):
    """It ends as soon as `until(flight)` is true."""

    def __init__(self, plan, until=lambda flight: False, commands=(), **options):
        self._until, self._heard = until, 0
        super().__init__(plan, commands, **options)
        del self._until

    def progress(self, elapsed_s):
        heard, self._heard = self._heard, len(self.events) + len(self.captures)
        if heard != self._heard and self._until(self):
            self._simulator.stop()

    @property
    def corrections(self):
        """The parameter's values in turn."""
        return list(dict.fromkeys(e.details["wiring"] for e in self.named("wiring_corrected")))

    @property
    def later_captures(self):
        """Those after the first correction."""
        since_utc_s = min((e.utc_s for e in self.named("wiring_corrected")), default=np.inf)
        return [capture for capture in self.captures if capture.utc_s > since_utc_s]

    @property
    def added_rate_deg_s(self):
        rates_deg_s = np.degrees(np.linalg.norm(self.rate_rad_s, axis=1))
        return float(rates_deg_s.max() - rates_deg_s[0])

    @property
    def set_aside(self):
        """The devices that are failed at the end."""
        changes = (e for e in self.events if e.event in ("device_failed", "device_recovered"))
        last = {event.details["device"]: event.event for event in changes}
        return {device for device, event in last.items() if event == "device_failed"}


def has(event):
    return lambda flight: bool(flight.named(event))


class Outcome(NamedTuple):
    corrections: list[str]
    corrected_orbits: float | None
    added_rate_deg_s: float
    later_errors: list[float]  # as shares of the need
    set_aside: list[str]


def outcome_of(plan):
    """Flown until a picture has followed a correction."""
    flight = WiredFlight(plan, lambda flight: flight.later_captures)
    times_s = [event.utc_s - plan.start_utc_s for event in flight.named("wiring_corrected")]
    need_deg = plan.profile.camera.pointing_need_deg
    return Outcome(
        flight.corrections,
        times_s[0] / plan.elements.period_s if times_s else None,
        flight.added_rate_deg_s,
        [capture.error_deg / need_deg for capture in flight.later_captures],
        sorted(flight.set_aside),
    )


def matrix(craft):
    """Each single miswiring, from hibernation and from separation, with three seeds.

    The seeds differ in the idle mode, in the rate at separation, and in how soon a picture is due.
    """
    idle_modes = profile_of(craft).flight.idle_mode, "hibernation", "nadir"
    cases = product(range(3), ("hibernation", "separation"), miswirings(craft))
    for seed, (turn, state, wiring) in enumerate(cases, 1):
        options = {"rate_deg_s": (1.0, 5.0, 3.0)[turn]} if state == "separation" else {}
        options |= {"lead_minutes": (25, 125, 12)[turn], "flight": {"idle_mode": idle_modes[turn]}}
        yield wiring, wired_scenario(craft, wiring, seed, state=state, **options)


def sound_scenario(seed):
    """As built, on a slow bus. Every other one is commissioned, and so is tested at once."""
    craft, state = CRAFTS[seed % 4], ("hibernation", "separation")[seed // 8 % 2]
    truth = {"world": "as_built", "bus_delay_s": 0.15, "bus_jitter_s": 0.05, "bus_loss": 0.1}
    flight = {"commission": seed // 4 % 2 == 1}
    return wired_scenario(craft, "", seed, lead_minutes=12, flight=flight, truth=truth, state=state)


def sound_outcome_of(plan):
    """The events of the wiring, until it is borne out."""
    flight = WiredFlight(plan, has("wiring_sound"))
    return [event.event for event in flight.events if event.event.startswith("wiring")]
