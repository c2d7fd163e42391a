"""The log of a magnetometer with known errors, on a spacecraft that tumbles."""

import numpy as np

from config.orbit_reader import load_orbit
from config.times import format_utc
from gnc.environment.ephemeris import propagate

BIAS_T = np.array([4e-6, -6e-6, 2e-6])
MATRIX = np.array([[1.05, 0.02, -0.01], [0.02, 0.96, 0.03], [-0.01, 0.03, 1.02]])


def readings(orbit, bias_t=BIAS_T, age_days=0.0):
    elements, random = load_orbit(orbit), np.random.default_rng(1)
    utc_s = round(elements.epoch_utc_s + 86400 * age_days) + 37.0 * np.arange(200)
    strengths_t = np.linalg.norm(propagate(elements, utc_s).field_gcrs_t(), axis=1)
    directions = random.normal(size=(len(utc_s), 3))
    fields_t = directions * (strengths_t / np.linalg.norm(directions, axis=1))[:, None]
    return utc_s, fields_t @ np.linalg.inv(MATRIX) + bias_t + random.normal(0, 5e-8, fields_t.shape)


def write_log(path, orbit, header="time_utc,bx_nt,by_nt,bz_nt", unit_t=1e-9, **options):
    utc_s, readings_t = readings(orbit, **options)
    rows = (
        ",".join((format_utc(time_s), *(f"{value:.7g}" for value in reading)))
        for time_s, reading in zip(utc_s, readings_t / unit_t, strict=True)
    )
    path.write_text("\n".join((header, *rows)) + "\n")
    return path
