"""Rounds of readings, made by hand."""

from bus import messages as msg
from onboard.outbox import Outbox
from onboard.rounds import Rounds
from onboard.timekeeper import Timekeeper


def measurements_of(profile, *readings, steady_s=0.0):
    time = Timekeeper()
    rounds = Rounds(profile, time, Outbox(time))
    report = msg.Housekeeping(
        time_s=0.0, powered=(), report_period_s=1.0, battery_percent=90.0, stored_pictures=0
    )
    for reading in (*readings, report):
        rounds.add(reading)
    return rounds.close(frozenset(), 1.0)._replace(steady_s=steady_s)
