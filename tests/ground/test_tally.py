"""The tally, fed by hand with what a flight service and its ground would say."""

import pytest

from bus import messages as msg
from config.times import format_utc
from ground.outcomes import add_up
from ground.tally import Tally
from ground.tally.record import Evidence, Note

T0 = 1_800_000_000.0  # 2027-01-15T08:00:00Z


def request(name, **options):
    return msg.TargetRequest(name=name, **{"lat_deg": 10.0, "lon_deg": 20.0} | options)


def event(at_s, kind, reason="so it went", **details):
    return msg.Event(time_s=T0 + at_s, utc_s=T0 + at_s, event=kind, reason=reason, details=details)


def reply(at_s, command_id, accepted=True, reason="done", **fields):
    return msg.Reply(
        time_s=T0 + at_s, command_id=command_id, accepted=accepted, reason=reason, **fields
    )


def add(at_s, *requests, names=None):
    names = tuple(each.name for each in requests) if names is None else names
    command = msg.AddTargets(time_s=T0 + at_s, command_id=f"add-{at_s}", targets=requests)
    return [command, reply(at_s, command.command_id, target_names=names)]


def cancel(at_s, *names):
    command = msg.CancelTargets(time_s=T0 + at_s, command_id=f"c{at_s}", names=names, all=not names)
    return [command, reply(at_s, command.command_id)]


def plan(at_s, waiting, **due_s):
    place = {"lat_deg": 0.0, "lon_deg": 0.0}
    return msg.PlanReport(
        time_s=T0 + at_s,
        utc_s=T0 + at_s,
        planning=False,
        picture_count=len(due_s),
        pictures=tuple(
            msg.PlannedPicture(target=name, utc_s=T0 + s, roll_deg=0.0, **place)
            for name, s in due_s.items()
        ),
        targets=tuple(msg.WaitingTarget(name=n, remaining=r, **place) for n, r in waiting.items()),
    )


def status(at_s, **fields):
    unknown = "q_gcrs_from_body attitude_sigma_deg rate_body_rad_s battery_percent next_target"
    usual = dict.fromkeys([*unknown.split(), "next_picture_utc_s"])
    usual |= {"mode": "nadir", "reason": "", "has_orbit": True, "powered": ()}
    usual |= {"targets_waiting": 0, "pictures_taken": 0}
    return msg.Status(time_s=T0 + at_s, utc_s=T0 + at_s, **usual | fields)


def tally_of(*messages):
    tally = Tally()
    for message in messages:
        tally.hear(message)
    return tally


def remaining(tally: Tally, target: str) -> int:
    return next(each.remaining for each in tally.outcomes() if each.target == target)


def counts(tally, *truth):
    return {row.target: (row.asked, row.taken) for row in tally.outcomes(*truth)}


def reasons(tally):
    return {row.target: row.reason for row in tally.outcomes(ended="run")}


def test_a_lost_picture_does_not_count_until_it_is_taken_again():
    tally = tally_of(
        *add(0, request("Oslo")),
        event(100, "picture_taken", target="Oslo", picture_id=4),
        plan(101, {}),
        event(130, "picture_lost", "the camera lost power", target="Oslo", picture_id=4),
    )
    assert (counts(tally), remaining(tally, "Oslo")) == ({"Oslo": (1, 0)}, 1)
    assert "at 2027-01-15T08:01:40Z was lost: the camera lost power" in reasons(tally)["Oslo"]
    tally.hear(event(6000, "picture_taken", target="Oslo", picture_id=5))
    assert (counts(tally), add_up(tally.outcomes()).pictures_lost) == ({"Oslo": (1, 1)}, 1)


def test_an_older_service_s_count_of_lost_pictures_takes_back_the_unsaved_ones():
    tally = tally_of(
        *add(0, request("Saved"), request("Wiped"), names=()),
        event(100, "picture_taken", target="Saved"),
        event(103, "pictures_saved", pictures=1),
        event(200, "picture_taken", target="Wiped"),
        event(230, "pictures_lost", pictures=1),
        plan(231, {}),
    )
    assert counts(tally) == {"Saved": (1, 1), "Wiped": (1, 0)}
    assert reasons(tally)["Wiped"].endswith("it was not asked for again")


@pytest.mark.parametrize("names", [(None, "Lima (2)"), ()], ids=["told", "an older service"])
def test_a_known_name_is_numbered_and_a_repeat_is_asked_for_once(names):
    again = add(5, request("Lima"), request("Lima", count=3), names=names)
    tally = tally_of(*add(0, request("Lima")), *again, *again)
    assert counts(tally) == {"Lima": (1, 0), "Lima (2)": (3, 0)}


def test_a_target_put_back_is_asked_for_once_and_one_sent_after_its_picture_twice():
    tally = tally_of(status(0), *add(0, request("Back"), request("Twice"), request("Gone")))
    for message in (event(9, "picture_taken", target="Twice", picture_id=1), *cancel(10)):
        tally.hear(message)
    for message in add(20, request("Back"), request("Twice")):
        tally.hear(message)
    assert counts(tally) == {"Back": (1, 0), "Twice": (2, 1), "Gone": (1, 0)}
    assert reasons(tally)["Gone"] == "cancelled by telecommand at 2027-01-15T08:00:10Z"
    assert add_up(tally.outcomes()).caveats == ["1 target taken only in part", "1 target cancelled"]


def test_a_refused_or_time_tagged_upload_has_its_rows():
    (refused, _), (tagged, done) = add(0, request("Bad")), add(1, request("Later"))
    tally = tally_of(
        *(refused, reply(0, refused.command_id, False, "too long")),
        *(tagged, reply(1, tagged.command_id, reason="it waits until noon", waiting=True)),
    )
    assert [text.rpartition(": ")[2] for text in reasons(tally).values()] == [
        "too long",
        "it waits until noon",
    ]
    assert tally.targets_waiting == 0
    tally.hear(done)
    assert remaining(tally, "Later") == 1


def test_a_late_confirmation_counts_and_a_picture_by_hand_does_not():
    tally = tally_of(
        *add(0, request("Late", count=2), request("Hand")),
        event(50, "picture_missed", "the camera did not answer", target="Late"),
        *[event(70, "picture_taken", target="Late", picture_id=1)] * 2,
        event(90, "picture_taken", target="Hand", picture_id=2, manual=True),
    )
    assert counts(tally) == {"Late": (2, 1), "Hand": (1, 0)}
    assert "missed" not in reasons(tally)["Late"]
    assert counts(tally, {"Late": Evidence(1), "Hand": Evidence(1)})["Hand"] == (1, 0)


@pytest.mark.parametrize("plan_first", [True, False])
def test_it_joins_in_mid_flight_whichever_topic_is_heard_first(plan_first):
    both = [plan(60, {"Cusco": 2}), event(60, "picture_taken", target="Cusco", picture_id=8)]
    tally = tally_of(plan(0, {"Cusco": 3, "Quito": 1}), *(both if plan_first else both[::-1]))
    assert (counts(tally)["Cusco"], remaining(tally, "Cusco")) == ((3, 1), 2)
    assert "no message said which" in reasons(tally)["Quito"]


def test_an_obstacle_is_blamed_only_for_the_pictures_that_it_cost():
    waiting = dict.fromkeys(("Named", "Unnamed", "Tomorrow", "Never"), 1)
    tally = tally_of(
        *add(0, *map(request, waiting)),
        plan(3, waiting, Named=600, Unnamed=700, Tomorrow=86_400),
        event(500, "picture_displaced", "a hold", target="Named", was_utc=format_utc(T0 + 600)),
        *(status(500, autonomy="held"), plan(500, waiting), status(3600, autonomy="held")),
    )
    said = {name: text.split("; ")[0] for name, text in reasons(tally).items()}
    assert said["Named"] == "its picture planned for 2027-01-15T08:10:00Z was dropped: a hold"
    assert said["Unnamed"].endswith(
        "08:11:40Z, and the status of that time shows that autonomy was on hold"
    )
    assert said["Tomorrow"].endswith("2027-01-16T08:00:00Z, after the end of the run")
    assert said["Never"] == "no plan had a picture of it"
    assert add_up(tally.outcomes()).pictures_planned == 2


def test_the_spacecraft_s_answer_stands_until_its_plan_changes():
    state = msg.TargetState(request=request("Far"), remaining=1, planned_utc_s=(), reason="no pass")
    tally = tally_of(*add(0, request("Far")), plan(3, {"Far": 1}))
    assert "was not asked why" in reasons(tally)["Far"]
    tally.hear(reply(10, "list", targets=(state,), target_count=1))
    assert reasons(tally)["Far"] == "no pass"
    tally.hear(event(20, "planned"))
    assert reasons(tally)["Far"] == "left out of the plan of 2027-01-15T08:00:03Z: no pass"
    tally.hear(status(30, failed=("camera",)))
    assert reasons(tally)["Far"].startswith("left out of the plan: no pass; ")


def test_a_pass_that_goes_by_in_a_silence_is_put_down_to_that():
    tally = tally_of(
        status(0), *add(0, request("Mute")), plan(3, {"Mute": 1}, Mute=300), status(900)
    )
    assert (
        "nothing was heard from the flight service from 2027-01-15T08:00:03Z"
        in reasons(tally)["Mute"]
    )


def test_a_target_is_set_aside_until_a_plan_has_it_again():
    tally = tally_of(
        *add(0, request("Odd")), event(2, "target_set_aside", "it fails", target="Odd")
    )
    assert reasons(tally)["Odd"] == "since 2027-01-15T08:00:02Z, it fails"
    tally.hear(plan(9, {"Odd": 1}, Odd=600))
    assert reasons(tally)["Odd"].startswith("planned for")


def test_a_device_that_is_tried_again_is_named_once():
    kinds = ("device_power_cycled", "device_failed", "device_power_cycled", "device_failed")
    tally = tally_of(*(event(n, kind, device="gnss") for n, kind in enumerate(kinds)))
    tally.hear(event(9, "function_failed", function="calibration"))
    assert tally.failures() == ["gnss failed", "the function calibration raised an error"]


def test_the_truth_overrules_the_flight_service():
    tally = tally_of(*add(0, request("Off")), event(9, "picture_taken", target="Off", picture_id=1))
    (row,) = tally.outcomes({"Off": Evidence(flaws=(Note(T0 + 9, "it was 8 deg off"),))})
    assert (row.taken, row.reason.split("; ")[0]) == (0, "it was 8 deg off")
