"""Rounds of readings, made by hand."""

from bus import messages as msg
from bus.cycle import Instant
from onboard.bus_monitor import BusMonitor
from onboard.outbox import Outbox
from onboard.rounds import Rounds
from onboard.timekeeper import Timekeeper


def measurements_of(profile, *readings, steady_s=0.0):
    time, stamp_s = Timekeeper(), readings[0].time_s
    time.advance(Instant(steady_s, stamp_s))
    outbox = Outbox(time)
    rounds = Rounds(profile, BusMonitor(outbox), time, outbox)
    report = msg.Housekeeping(
        time_s=stamp_s, powered=(), report_period_s=1.0, battery_percent=90.0, stored_pictures=0
    )
    for reading in (*readings, report):
        rounds.add(reading)
    return rounds.take()[1]
