"""The core flies with another estimator, controller or scheduler in place of its own."""

import numpy as np

from config.scenario_reader import load_scenario
from config.shipped import DEMO_SCENARIO
from onboard.control.controller import WheelAndCoilController
from onboard.core import Algorithms, FlightCore
from onboard.navigation.gyro_mekf import GyroMekf
from tests.support.flights import Flight, imaging_scenario


def fly(plan, **algorithms):
    return Flight(plan, wrap=lambda _: FlightCore(plan.profile, None, Algorithms(**algorithms)))


def test_a_plain_gyro_mekf_flies_the_demo():
    demo = load_scenario(DEMO_SCENARIO)
    flight = fly(demo, estimator=GyroMekf)
    assert sorted(each.target for each in flight.captures) == sorted(t.name for t in demo.targets)
    assert max(flight.errors_deg) < demo.profile.camera.pointing_need_deg
    assert not flight.named("function_failed") and not flight.named("device_failed")


def test_the_scheduler_chooses_the_pictures_and_the_controller_gives_the_commands():
    rounds = []

    def only_the_second(problem, incumbent):
        yield
        return np.flatnonzero(problem.target == 1)[:1]

    class Counting(WheelAndCoilController):
        def step(self, *arguments):
            rounds.append(super().step(*arguments))
            return rounds[-1]

    plan = imaging_scenario("diwata-2", 1, count=2)
    flight = fly(plan, scheduler=only_the_second, controller=Counting)
    assert [each.target for each in flight.captures] == [plan.targets[1].name]
    assert sum(bool(each.commands) for each in rounds) > 100
