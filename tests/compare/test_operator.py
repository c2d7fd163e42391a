"""The operator: when it speaks, what it writes, and what comes of it."""

import json
import math

import numpy as np
import pytest
from msgspec.structs import replace

from bus import messages as msg
from config.errors import InputError
from gnc.environment.access import GroundTrack
from gnc.environment.contacts import find_contacts
from gnc.environment.orbit import Orbit
from gnc.maths.quaternions import rotate_back
from ground.campaign.flight import fly_for_figures
from ground.flying.flights import fly
from ground.flying.ground_segment import lockstep_sender
from ground.operator.bias_correction import plan_correction
from ground.operator.bias_log import DECLINATION, RIGHT_ASCENSION, BiasLog, Burn, error_axes_gcrs
from ground.operator.inputs import operator_inputs
from sim_bridge.body import draw_body
from tests.support.flights import scenario
from tests.support.orbits import ELEMENTS, sun_elevation_deg, target_abeam


def operated(craft, minutes, **options):
    return replace(scenario(craft, minutes, **options), policy="operator")


def sunrise_utc_s(craft):
    orbit = Orbit(ELEMENTS[craft])
    times_utc_s = ELEMENTS[craft].epoch_utc_s + np.arange(0.0, 7000.0)
    lit = np.array([orbit.at(utc_s).sunlit for utc_s in times_utc_s])
    return float(times_utc_s[1:][lit[1:] > lit[:-1]][0])


def uploads(plan, reply=lambda command: ()):
    """Each upload with its time, from an operator who hears only what `reply` gives."""
    operator, sent = lockstep_sender(plan, print), []
    for clock_s in plan.start_utc_s + np.arange(0.0, plan.duration_s, 20.0):
        if commands := operator.due(float(clock_s)):
            sent.append((clock_s, commands))
            for message in (message for command in commands for message in reply(command)):
                operator.hear(message)
    return operator, sent


def test_the_timed_sequence_follows_table_8():
    sunrise = sunrise_utc_s("diwata-2")
    s, t = sunrise + 60, sunrise + 1560
    target = target_abeam(ELEMENTS["diwata-2"], t, -12.0)
    _, [(_, commands)] = uploads(operated("diwata-2", 40, start=sunrise - 300, targets=[target]))
    assert not any(isinstance(command, msg.AddTargets) for command in commands)

    def tags(kind, **fields):
        return [
            command.execute_at_utc_s
            for command in commands
            if isinstance(command, kind)
            and all(getattr(command, k) == v for k, v in fields.items())
        ]

    assert tags(msg.SwitchDevice, name="gnss", state="off") == [None]
    assert tags(msg.ForceMode) == pytest.approx([s, s + 70, s + 310, t - 300], abs=10)
    tracker = tags(msg.SwitchDevice, name="star_tracker_1")
    assert tracker == pytest.approx([s, s + 180, t - 310, t + 120], abs=10)
    assert tags(msg.SwitchDevice, name="camera") == pytest.approx([t - 270, t + 60], abs=0.1)
    assert tags(msg.TakePicture) == pytest.approx([t - 1], abs=0.1)


@pytest.mark.parametrize("confirmed", [True, False])
def test_it_speaks_only_in_contacts_and_repeats_what_telemetry_does_not_confirm(confirmed):
    sunrise, elements = sunrise_utc_s("diwata-2"), ELEMENTS["diwata-2"]
    target = target_abeam(elements, sunrise + 1560, -15.0)
    plan = operated(
        "diwata-2", 30 * 60, start=sunrise, targets=[target], flight={"max_off_nadir_deg": 50}
    )

    def reply(command):
        if confirmed and isinstance(command, msg.TakePicture):
            details = {"target": command.target}
            yield msg.Event(time_s=0, utc_s=0, event="picture_taken", reason="", details=details)

    operator, (_, *later) = uploads(plan, reply)
    track = GroundTrack(Orbit(elements), sunrise, sunrise + plan.duration_s)
    contacts = find_contacts(track, plan.profile.stations[0])
    assert bool(later) != confirmed
    assert all(any(c.start_utc_s < s < c.end_utc_s for c in contacts) for s, _ in later)
    assert operator.later_commands == sum(len(commands) for _, commands in later)


def test_the_trim_is_known_to_a_milliampere():
    errors_a = []
    for seed in range(1, 21):
        plan = operated("lapan-a3", 1, seed=seed)
        coil, dipole = (
            plan.profile.coils[1],
            draw_body(plan.profile, seed, plan.truth).residual_dipole_body_a_m2,
        )
        errors_a.append(operator_inputs(plan).trim_a[1] + dipole[1] / (coil.turns * coil.area_m2))
    assert 0.6e-3 < np.sqrt(np.mean(np.square(errors_a))) < 1.4e-3


def test_the_y_coil_has_the_slopes_of_equations_6_2_to_6_4():
    briefing = operator_inputs(operated("lapan-a3", 1440))
    log, period_s = BiasLog(briefing), briefing.orbit.elements.period_s
    starts = briefing.start_utc_s + np.arange(0.0, 80_000.0, 200.0)

    def deg_per_ma(duration_s, axis):
        effects = [log.effect_nms(Burn(1, s, s + duration_s, 1e-3))[axis] for s in starts]
        return np.degrees(effects) / briefing.craft.bias_nms

    # The thesis counts a deviation as the target less the actual (its equation 6.10).
    assert -deg_per_ma(period_s, RIGHT_ASCENSION).mean() == pytest.approx(-0.4753, rel=0.2)
    quarters = np.percentile(deg_per_ma(period_s / 4, DECLINATION), [5, 95])
    assert quarters == pytest.approx([-0.249, 0.2355], rel=0.25)


@pytest.mark.parametrize(
    ("craft", "drift_nm"), [("lapan-a3", (5e-7, 0, 0)), ("lapan-a2", (0, 0, 2e-7))]
)
def test_a_correction_cancels_the_error_and_the_drift_that_telemetry_shows(craft, drift_nm):
    briefing = operator_inputs(operated(craft, 16 * 60))
    start, log = briefing.start_utc_s, BiasLog(briefing)
    now, then = start + 3 * 3600, start + 15 * 3600

    def unforced_nms(utc_s):
        return np.array([0.01, -0.015, -0.01]) + np.multiply(drift_nm, utc_s - start)

    def status(utc_s):
        orbit_state = briefing.orbit.at(utc_s)
        momentum = (
            unforced_nms(utc_s) + np.array([0, 0, briefing.craft.bias_nms])
        ) @ error_axes_gcrs(orbit_state)
        unused = dict.fromkeys(
            ("rate_body_rad_s", "battery_percent", "next_target", "next_picture_utc_s")
        )
        return msg.Status(
            **{"time_s": utc_s, "utc_s": utc_s, "mode": "nadir", "reason": "", "has_orbit": True},
            **{"powered": (), "targets_waiting": 0, "pictures_taken": 0, **unused},
            q_gcrs_from_body=orbit_state.q_gcrs_from_lvlh,
            attitude_sigma_deg=0.02,
            momentum_body_nms=rotate_back(orbit_state.q_gcrs_from_lvlh, tuple(momentum)),
        )

    log.enter([status(utc_s) for utc_s in np.arange(start, now, 60.0)])
    plan_correction(briefing, log, now, then)
    left_nms = unforced_nms(then) + sum(log.effect_nms(burn, then) for burn in log.burns)
    assert math.hypot(*left_nms) < 0.25 * math.hypot(*unforced_nms(then))


def test_a_pattern_is_refused():
    strip = target_abeam(ELEMENTS["lapan-a3"], ELEMENTS["lapan-a3"].epoch_utc_s, 0, pattern="strip")
    with pytest.raises(InputError, match="single frames of spots"):
        operator_inputs(operated("lapan-a3", 10, targets=[strip]))


@pytest.mark.parametrize("roll_deg", [pytest.param(7.0, marks=pytest.mark.accept), -20.0])
def test_the_wheel_drives_roll_onto_a_target(roll_deg):
    elements, utc_s = ELEMENTS["lapan-a3"], sunrise_utc_s("lapan-a3") + 1800
    assert sun_elevation_deg(elements, utc_s) > 10
    lead_s = 2160 if roll_deg > 0 else 920  # A small roll waits for the first damping to end.
    target = target_abeam(elements, utc_s, roll_deg)
    plan = operated(
        "lapan-a3", lead_s / 60 + 0.2, start=utc_s - lead_s, targets=[target], state="nadir"
    )
    [error_deg] = fly_for_figures(plan).errors_deg
    assert error_deg < 2


def test_a_run_by_the_timed_sequence_says_so(tmp_path):
    sunrise = sunrise_utc_s("diwata-2")
    target = target_abeam(ELEMENTS["diwata-2"], sunrise + 880, 10.0)
    [picture] = fly(operated("diwata-2", 15, start=sunrise, targets=[target]), tmp_path).pictures
    assert picture.error_deg < 0.4
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["policy"], summary["ground_commands"]) == ("operator", 0)
