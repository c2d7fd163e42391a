"""Many flights on all cores."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from tests.support.flights import Flight


def fly_all(scenarios):
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        return list(pool.map(Flight, scenarios))


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def p99(values):
    return float(np.percentile(values, 99))
