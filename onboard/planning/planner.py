"""Makes a plan, a slice at a time, so that no control cycle has to wait for it."""

from functools import partial

import numpy as np

from gnc.access import GroundTrack
from gnc.contacts import Contact, find_contacts, join_contacts
from gnc.vectors import vec
from onboard.planning.plan import Plan, PlanRequest, Shot
from onboard.planning.problem import Indices, Problem, Reservoir, Sliced
from onboard.planning.readiness import Readiness, find_blind, slew_s
from onboard.planning.reasons import Reasons
from onboard.planning.resources import BatteryForecast, forecast, storage_reservoir
from onboard.planning.scheduler import schedule
from onboard.planning.screening import Passes, Screen, places_itrs_m
from onboard.planning.shortlist import MOST_CANDIDATES, shortlist

HORIZON_S = 86400.0
ROLL_ON_S = HORIZON_S / 2  # A plan this old is made again.
SLICES_PER_S = 50.0  # the pace at which the flight core is expected to run them
_EARLINESS = 1e-2  # Preferences: a promise kept counts 1, a day sooner this,
_UPRIGHTNESS = 1e-3  # and a radian less of roll this.


def planning_allowance_s(order_count: int) -> float:
    """How long a plan may take to make. No new shot is placed sooner."""
    slices = 150 + min(10 * order_count, 400) + min(order_count / 6, 600) + order_count / 150
    return slices / SLICES_PER_S


def make_plan(request: PlanRequest) -> Sliced[Plan]:
    """Yield after each few milliseconds of work, and return the plan."""
    kept = [request.kept] if request.kept else []
    if not request.orders:
        return Plan(kept, lambda name: None)
    yield from request.leads.agility.warm_up()
    # The battery must last through the eclipse that follows the last picture.
    forecast_end_utc_s = request.end_utc_s + request.orbit.elements.period_s
    forecast_track = GroundTrack(request.orbit, request.now_utc_s, forecast_end_utc_s)
    yield
    track = GroundTrack(request.orbit, request.now_utc_s, request.end_utc_s)
    yield
    readiness = Readiness(request, planning_allowance_s(len(request.orders)))
    screen = Screen(request, track, readiness)
    usable = yield from _usable_passes(screen, len(request.orders))
    yield
    blind = yield from find_blind(request, usable.utc_s)
    candidates = usable.pick(~blind)

    contacts = yield from _contacts(request, forecast_track)
    indices, target = np.unique(candidates.order, return_inverse=True)
    wanted = [screen.wanted[i] for i in indices.tolist()]
    pictures = request.stored_pictures + len(kept) + sum(wanted)
    yield
    battery = BatteryForecast(request, forecast_track, contacts, pictures)
    reservoirs = (
        storage_reservoir(request, contacts, candidates.utc_s),
        battery.reservoir(candidates.utc_s),
    )
    yield
    problem = _problem(request, candidates, target, wanted, reservoirs)
    chosen = yield from schedule(problem, np.flatnonzero(candidates.promised))
    yield
    shots = _shots(request, candidates.pick(chosen))
    reasons = Reasons(
        request, readiness, contacts, screen, usable.pick(blind), candidates, problem, chosen, shots
    )
    outlook = partial(forecast, request, contacts, battery, candidates.utc_s[chosen])
    return Plan(kept + shots, reasons.reason, outlook)


def _usable_passes(screen: Screen, order_count: int) -> Sliced[Passes]:
    usable = screen.next_batch()
    yield
    while len(screen.wanted) < order_count:
        usable = usable.plus(screen.next_batch())
        yield
        if len(usable.order) > 2 * MOST_CANDIDATES:
            usable = shortlist(usable)
            yield
    return shortlist(usable)


def _contacts(request: PlanRequest, track: GroundTrack) -> Sliced[list[Contact]]:
    contacts = []
    for station in request.craft.profile.stations:
        yield
        contacts += find_contacts(track, station)
    return join_contacts(contacts)


def _problem(
    request: PlanRequest,
    candidates: Passes,
    target: Indices,
    wanted: list[int],
    reservoirs: tuple[Reservoir, ...],
) -> Problem:
    utc_s, roll_rad = candidates.utc_s, candidates.roll_rad
    sooner = (request.end_utc_s - utc_s) / max(HORIZON_S, request.end_utc_s - request.now_utc_s)
    preference = candidates.promised + _EARLINESS * sooner + _UPRIGHTNESS * (2 - np.abs(roll_rad))
    return Problem(
        start_s=utc_s,
        end_s=utc_s,
        start_roll_rad=roll_rad,
        end_roll_rad=roll_rad,
        target=target,
        priority=candidates.priority,
        preference=preference / 2,
        wanted=np.array(wanted, np.intp),
        slew_s=partial(slew_s, request),
        reservoirs=reservoirs,
    )


def _shots(request: PlanRequest, passes: Passes) -> list[Shot]:
    targets = [request.orders[i].request for i in passes.order.tolist()]
    columns = passes.utc_s.tolist(), passes.roll_rad.tolist(), passes.sun_elevation_rad.tolist()
    places_m = map(vec, places_itrs_m(targets))
    return list(map(Shot, *columns, targets, places_m))
