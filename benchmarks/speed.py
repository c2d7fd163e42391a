"""The access search beside skyfield, and a whole plan's time, memory and longest slice."""

import argparse
import gc
import time
import tracemalloc
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
from msgspec.structs import replace
from skyfield.api import EarthSatellite, load, wgs84

from benchmarks.cruise import ORBIT, made_up
from config.scenario import Scenario, Target
from config.scenario_reader import load_scenario
from gnc.environment.access import GroundTrack
from gnc.environment.frames import place_itrs_m
from gnc.environment.orbit import Orbit
from gnc.maths.vectors import Array
from ground.plans.preview import first_request
from ground.plans.survey import uploaded_book
from onboard.planning.planner import SLICES_PER_S, make_plan, planning_allowance_s
from onboard.planning.problem import finish

_REPEATS = 3
_LEAST_SPEED_UP = 50
_MOST_GROWTH = 12


def _multiplied(targets: tuple[Target, ...], times: int) -> tuple[Target, ...]:
    """The targets, and copies of each that are moved by about a degree."""
    rng = np.random.default_rng(1)
    return targets + tuple(
        replace(
            target,
            name=f"{target.name} {copy}",
            lat_deg=float(np.clip(target.lat_deg + rng.normal(), -90, 90)),
            lon_deg=(target.lon_deg + rng.normal() + 180) % 360 - 180,
        )
        for copy in range(1, times)
        for target in targets
    )


def _cpu_s(work: Callable[[], object]) -> float:
    started_s = time.process_time()
    work()
    return time.process_time() - started_s


def _compare_access(scenario: Scenario) -> float:
    start_utc_s, end_utc_s = scenario.start_utc_s, scenario.start_utc_s + scenario.duration_s
    counts = {}

    def ours() -> None:
        columns = zip(*((t.lat_deg, t.lon_deg, t.alt_m) for t in scenario.targets), strict=True)
        track = GroundTrack(Orbit(scenario.elements), start_utc_s, end_utc_s)
        counts["ours"] = len(track.opportunities(place_itrs_m(*columns)).place)

    def skyfield() -> None:
        scale = load.timescale(builtin=True)
        satellite = EarthSatellite.from_satrec(scenario.elements.satrec(), scale)
        span = [scale.utc(datetime.fromtimestamp(s, UTC)) for s in (start_utc_s, end_utc_s)]
        counts["skyfield"] = sum(
            (
                satellite.find_events(wgs84.latlon(t.lat_deg, t.lon_deg, t.alt_m), *span)[1] == 1
            ).sum()
            for t in scenario.targets
        )

    ours_s, skyfield_s = min(_cpu_s(ours) for _ in range(_REPEATS)), _cpu_s(skyfield)
    print(f"Every pass above the horizon of {len(scenario.targets)} places in a day:")
    print(f"  access search          {ours_s:7.3f} s  {counts['ours']} passes")
    print(f"  find_events in a loop  {skyfield_s:7.3f} s  {counts['skyfield']} passes")
    print(f"  {skyfield_s / ours_s:.0f} times as fast\n")
    return skyfield_s / ours_s


def _slices_s(scenario: Scenario) -> Array:
    work = make_plan(first_request(scenario, uploaded_book(scenario)))
    gc.collect()
    ticks_s = [time.process_time()]
    try:
        while True:
            next(work)
            ticks_s.append(time.process_time())
    except StopIteration:
        return np.diff([*ticks_s, time.process_time()])


def _measure_plan(scenario: Scenario) -> tuple[float, float]:
    slices_s = np.min([_slices_s(scenario) for _ in range(_REPEATS)], axis=0)
    request = first_request(scenario, uploaded_book(scenario))
    tracemalloc.start()
    plan = finish(make_plan(request))
    peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    allowed = planning_allowance_s(len(request.orders)) * SLICES_PER_S
    print(
        f"{len(request.orders):7}  {len(plan.observations):8}  {slices_s.sum():6.2f}"
        f"  {peak_mb:7.1f}  {len(slices_s):6}  {allowed:7.0f}  {1e3 * slices_s.max():16.1f}"
    )
    if len(slices_s) > allowed:
        raise SystemExit("the plan took more slices than its allowance")
    return float(slices_s.sum()), peak_mb


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("targets", nargs="?", type=Path, help="default: 1,081 made-up places")
    args = parser.parse_args()
    scenario = load_scenario(
        None, spacecraft="lapan-a3", orbit=ORBIT, targets=args.targets, hours=24.0
    )
    targets = scenario.targets or made_up(1081)
    print(
        f"lapan-a3 for a day. Times are CPU time, the least of {_REPEATS} runs (skyfield: one).\n"
        "Memory is the peak that tracemalloc sees. Longer lists add copies moved by a degree.\n"
    )
    speed_up = _compare_access(replace(scenario, targets=targets))
    print("targets  pictures  time s  peak MB  slices  allowed  longest slice ms")
    (time_s, peak_mb), (tenfold_s, tenfold_mb), _ = (
        _measure_plan(replace(scenario, targets=_multiplied(targets, times)[:100_000]))
        for times in (1, 10, 100)
    )
    growths = tenfold_s / time_s, tenfold_mb / peak_mb
    print("\nTen times the targets: {:.1f} times the time, {:.1f} the memory".format(*growths))
    return int(speed_up < _LEAST_SPEED_UP or max(growths) > _MOST_GROWTH)


if __name__ == "__main__":
    raise SystemExit(main())
