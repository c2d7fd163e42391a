"""Many flights on all cores."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from tests.support.flights import Flight


def map_on_all_cores(function, scenarios):
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        return list(pool.map(function, scenarios))


def fly_all(scenarios):
    return map_on_all_cores(Flight, scenarios)


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def p99(values):
    return float(np.percentile(values, 99))
