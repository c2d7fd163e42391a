"""What the ground has set, the plan in force, and the making of the next one."""

import math
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from bus.messages import TargetRequest, TargetState
from config.profile import FlightParameters
from gnc.environment.orbit import Orbit
from gnc.guidance.agility import Agility
from gnc.spacecraft import SpacecraftModel
from onboard.mission.plan_changes import announce_dropped, announce_plan, same_picture
from onboard.outbox import FailureLog, Outbox, describe
from onboard.planning.isolation import PlanningFailure, plan_or_isolate
from onboard.planning.lead_times import LeadTimes
from onboard.planning.plan import Plan, PlannedObservation, PlanRequest
from onboard.planning.planner import HORIZON_S, ROLL_ON_S
from onboard.planning.problem import Sliced
from onboard.planning.target_book import Order, TargetBook

_RUSH_S = 1800.0


class PlanInitialState(NamedTuple):
    """The state that a plan starts from. `kept` is a picture too near to be given up."""

    utc_s: float
    awake: bool
    camera_warm: bool
    kept: PlannedObservation | None
    busy_until_utc_s: float
    roll_rad: float
    stored_pictures: int
    battery_percent: float


class Mission:
    """The plan in force is flown until the next is complete."""

    def __init__(self, craft: SpacecraftModel, failures: FailureLog, outbox: Outbox) -> None:
        self._whole_craft = self.craft = craft
        self.failed: frozenset[str] = frozenset()
        self._disability: str | None = None
        self._failures = failures
        self._outbox = outbox
        self.orbit: Orbit | None = None
        self.lost_orbit: Orbit | None = None  # It may serve again once the clock is right.
        self.book = TargetBook()
        self.observations: list[PlannedObservation] = []
        self.set_aside: dict[str, str] = {}  # targets, with the error that each caused
        self.parameters = craft.profile.flight
        self.leads = self._lead_times()
        self._plan: Plan | None = None
        self._work: Sliced[Plan | PlanningFailure] | None = None
        self._cause: str | None = None
        self._suspension: str | None = None
        self._planned_utc_s = -math.inf
        self._planned_with: tuple[Orbit, LeadTimes] | None = None
        self._newcomers: list[str] = []

    @property
    def planning(self) -> bool:
        stopped = self._suspension or self._disability
        return self._cause is not None and self.orbit is not None and not stopped

    def set_orbit(self, orbit: Orbit | None) -> None:
        self.orbit, self.lost_orbit = orbit, None if orbit else self.orbit
        if orbit is None:
            self._drop_plan("the spacecraft has no orbit")
        else:
            self.set_aside = {}
        self.replan("new elements")

    def set_parameters(self, parameters: FlightParameters) -> None:
        if parameters != self.parameters:
            self.parameters, self.set_aside = parameters, {}
            self.leads = self._lead_times()
            self.replan("new parameters")

    def set_failed(self, failed: frozenset[str]) -> None:
        """Plan for what the spacecraft can still do without these devices."""
        changed, self.failed = failed ^ self.failed, failed
        whole = self._whole_craft
        if changed.isdisjoint({"camera", *whole.wheels.names, *whole.tracker_boresights_body}):
            return
        craft, self._disability = whole.without(failed), None
        if "camera" in failed:
            self._disability = "the camera does not work"
        elif not craft.wheels.spans_three_axes:
            self._disability = "too few wheels are left to turn to a target"
        if self._disability:
            self._drop_plan(self._disability)
        else:
            self.craft = craft
            self.leads = self._lead_times()
        self.replan(f"{' and '.join(sorted(changed))}: {'lost' if changed & failed else 'back'}")

    def new_orders(self, requests: Iterable[TargetRequest], utc_s: float) -> list[Order | None]:
        """One that is sent into a running plan, just before a pass, is meant for that pass."""
        return self.book.new_orders(requests, utc_s + _RUSH_S if self.observations else -math.inf)

    def add_orders(self, orders: dict[str, Order], cause: str = "new targets") -> None:
        if orders:
            self.book.orders.update(orders)
            self._newcomers += orders
            self.replan(cause)

    def withdraw(self, name: str, cause: str) -> None:
        """Take a target's pictures off the plan, and plan again for what it still needs."""
        self.observations = [
            observation for observation in self.observations if observation.request.name != name
        ]
        self.replan(cause)

    def cancel_targets(self, names: Collection[str]) -> None:
        self.book.remove(names)
        self.observations = [
            observation
            for observation in self.observations
            if observation.request.name in self.book.orders
        ]
        self._newcomers = [name for name in self._newcomers if name in self.book.orders]
        self.set_aside = {name: why for name, why in self.set_aside.items() if name not in names}
        self.replan("targets were cancelled")

    def put_aside(self, name: str, error: Exception) -> None:
        """Plan without a target that the software fails on, until elements or parameters change."""
        reason = f"it is set aside, because it causes an error: {describe(error)}"
        self.set_aside = self.set_aside | {name: reason}
        self._outbox.event("target_set_aside", reason, target=name)
        self.withdraw(name, f"{name} was set aside")

    def suspend(self, reason: str) -> None:
        self._suspension = reason
        self._drop_plan(reason)

    def resume(self, reason: str) -> None:
        self._suspension = None
        self.replan(reason)

    def replan(self, cause: str) -> None:
        """Begin again, dropping any plan that is half made."""
        self._cause, self._work = cause, None

    def start_afresh(self, cause: str) -> None:
        """Plan with no promises, so that pictures which were put off may come forward again."""
        self._newcomers += [observation.request.name for observation in self.observations]
        self.observations = []
        self.replan(cause)

    def roll_horizon(self, utc_s: float) -> None:
        if self._cause is None and self.book.orders and utc_s - self._planned_utc_s > ROLL_ON_S:
            self.replan("the horizon has moved on")

    def drop(self, observation: PlannedObservation) -> None:
        """Take a shot off the plan, as taken or missed."""
        self.observations = [
            other for other in self.observations if not same_picture(other, observation)
        ]
        if self._cause:
            self.replan(self._cause)  # The plan that is half made counted on it.

    def give_up(self, observation: PlannedObservation, reason: str) -> None:
        announce_dropped(self._outbox, reason, [observation])
        self._newcomers.append(observation.request.name)
        self.drop(observation)
        self.replan(f"{observation.request.name} is out of reach")

    def work(self, footing: PlanInitialState) -> None:
        """Do one bounded slice of planning."""
        assert self.orbit and self._cause
        if not self.book.orders:
            self.observations, self._cause = [], None
            return
        if self._work is None:
            self._work = plan_or_isolate(self._request(self.orbit, footing))
        try:
            next(self._work)
        except StopIteration as done:
            if isinstance(done.value, PlanningFailure):
                self.planning_failed(done.value, footing.utc_s)
            else:
                self._adopt(done.value, self._cause, footing.utc_s)
                self._planned_with = self.orbit, self.leads

    def planning_failed(self, failure: PlanningFailure, utc_s: float) -> None:
        """The plan in force is flown on, and the next cause for a new one brings another try."""
        self._failures.report("planning", failure.error)
        if failure.target:
            self.put_aside(failure.target, failure.error)
            return
        reason = f"no plan can be made: {describe(failure.error)}"
        self._plan, self._planned_utc_s = Plan(self.observations, lambda _: reason), utc_s
        self._work = self._cause = None

    def target_states(self, names: Sequence[str]) -> tuple[TargetState, ...]:
        planned: dict[str, list[float]] = {}
        for observation in self.observations:
            planned.setdefault(observation.request.name, []).append(observation.utc_s)
        states = []
        for name in names:
            order, times = self.book.orders[name], tuple(planned.get(name, ()))
            reason = self._why_not(name) if len(times) < order.remaining else None
            states.append(
                TargetState(
                    request=order.request,
                    remaining=order.remaining,
                    planned_utc_s=times,
                    reason=reason,
                )
            )
        return tuple(states)

    def _adopt(self, plan: Plan, cause: str, utc_s: float) -> None:
        old, newcomers = self.observations, self._newcomers
        self._plan, self.observations, self._planned_utc_s = plan, list(plan.observations), utc_s
        self._work, self._cause, self._newcomers = None, None, []
        announce_plan(
            self._outbox, cause, self.book, old, self.observations, newcomers, self._why_not
        )

    def _drop_plan(self, cause: str) -> None:
        """The next plan says which of these it cannot take up again."""
        announce_dropped(self._outbox, cause, self.observations)
        self._newcomers += [observation.request.name for observation in self.observations]
        self.observations = []

    def _why_not(self, name: str) -> str | None:
        if name in self.set_aside:
            return self.set_aside[name]
        if self.orbit is None:
            return f"no {'usable ' * bool(self.lost_orbit)}elements have been uploaded"
        if stopped := self._suspension or self._disability:
            return stopped
        if self._cause or self._plan is None:
            return "a new plan is being made"
        try:
            return self._plan.reason(name)
        except Exception as error:
            self._failures.report("telemetry", error)
            return f"the reason cannot be worked out: {describe(error)}"

    def _lead_times(self) -> LeadTimes:
        max_roll_rad = math.radians(self.parameters.max_off_nadir_deg)
        return LeadTimes(self.craft, Agility(self.craft, max_roll_rad))

    def _request(self, orbit: Orbit, footing: PlanInitialState) -> PlanRequest:
        return PlanRequest(
            orders=[each for name, each in self.book.orders.items() if name not in self.set_aside],
            orbit=orbit,
            craft=self.craft,
            parameters=self.parameters,
            leads=self.leads,
            now_utc_s=footing.utc_s,
            end_utc_s=footing.utc_s + HORIZON_S,
            awake=footing.awake,
            camera_warm=footing.camera_warm,
            kept=footing.kept,
            roll_rad=footing.roll_rad,
            stored_pictures=footing.stored_pictures,
            battery_percent=footing.battery_percent,
            promised=self.observations,
            designs_stand=self._planned_with == (orbit, self.leads),
            busy_until_utc_s=footing.busy_until_utc_s,
            last_taken_utc_s=self.book.last_taken_utc_s,
        )
