"""Many flights on all cores."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from tests.support.flights import Flight


def map_on_all_cores(function, scenarios):
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        return list(pool.map(function, scenarios))


def fly_all(scenarios):
    return map_on_all_cores(Flight, scenarios)


def judge_all(judge, scenarios):
    """Only what `judge` makes of each flight is kept."""
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        return list(pool.map(partial(_judged, judge), scenarios))


def _judged(judge, scenario):
    return judge(Flight(scenario))


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def p99(values):
    return float(np.percentile(values, 99))
