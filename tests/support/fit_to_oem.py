"""python -m tests.support.fit_to_oem FILE [DAY]: fit five days of an ephemeris, and predict three.

The eight days from DAY on must hold no manoeuvre. The service starts with no elements.
"""

import sys
from pathlib import Path

import numpy as np

from config.state_frames import to_teme
from config.state_messages import parse_states
from config.times import DAY_S
from tests.support.receiver import ReceiverBench, through_points


def fit_and_predict(true_itrs_m, start_utc_s):
    """Errors and sigmas: hourly on the last three days with a receiver, then daily without."""
    bench = ReceiverBench(true_itrs_m, None, start_utc_s, clock_error_s=1.0, drift_ppm=20.0)
    bench.run(2 * DAY_S)
    rows = [
        (bench.run(step_s, receiver=receiver).error_m(), bench.orbit.sigma_m(bench.time.utc_s))
        for step_s, receiver in [(3600.0, "due")] * 72 + [(DAY_S, "dead")] * 3
    ]
    assert not bench.faults
    return np.array(rows[:72]), np.array(rows[72:])


def main(path, day="0"):
    segments = parse_states(Path(path).read_text())
    utc_s = np.concatenate([each.utc_s for each in segments])
    states = np.vstack([to_teme(each.frame, each.utc_s, each.states) for each in segments])
    _, rows = np.unique((utc_s - utc_s[0] + 1) // 240, return_index=True)
    truth = through_points(utc_s[rows], 1e3 * states[rows, :3])
    fitted, predicted = fit_and_predict(truth, utc_s[0] + 1200 + float(day) * DAY_S)
    print("along, across and radially; error, then sigma, in m")
    print("with a receiver, RMS:", *np.sqrt(np.mean(fitted**2, 0)).round())
    for days, row in enumerate(predicted, 1):
        print(f"day {days} without:", *row.round())


if __name__ == "__main__":
    main(*sys.argv[1:])
