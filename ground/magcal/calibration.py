"""From a log and elements to a calibration, with warnings of what weakens it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from config.elements import Elements, require_low_orbit
from config.errors import InputError, Notify
from config.magnetometer_columns import TESLAS_PER_UNIT
from config.magnetometer_log import MagnetometerLog, describe_left_out
from config.times import DAY_S, format_utc
from gnc.calibration.magnetometer import (
    MIN_SAMPLES,
    MagnetometerFit,
    UndeterminedFitError,
    fit_magnetometer,
)
from gnc.environment.ephemeris import OrbitLostError, propagate
from gnc.maths.vectors import Array

MAX_FITTED = 20_000  # More add nothing: the field model's error does not average out.

_OLD_ELEMENTS_DAYS = 14  # Some 40 km along the track, over which the field changes by 200 nT.
_MODEL_YEARS = ("2000", "2030")
_LARGEST_READING_T = 5e-3
_MAX_GAIN = 2.5  # of a sensor whose unit is told by size, since units are ten times apart
_SUSPECT_OUTLIERS = 0.1
_SUSPECT_SCATTER_T = 1e-6


class Calibration(NamedTuple):
    """The arrays hold the rows that were fitted. `unit_source` says how the unit was known."""

    log: MagnetometerLog
    utc_s: Array
    readings_t: Array
    strengths_t: Array
    unit_t: float
    unit_source: str
    fit: MagnetometerFit

    @property
    def unit(self) -> str:
        names = (name for name, size_t in TESLAS_PER_UNIT.items() if size_t == self.unit_t)
        return next(names, f"counts of {self.unit_t * 1e9:g} nT")

    @property
    def outliers(self) -> int:
        return int((~self.fit.inliers).sum())


def calibrate(
    log: MagnetometerLog, sets: Sequence[Elements], unit_t: float | None, notify: Notify
) -> Calibration:
    """`unit_t` stands over the log's own unit."""
    if len(log.utc_s) < MIN_SAMPLES:
        left_out = f"; left out: {', '.join(describe_left_out(log))}" * bool(log.left_out)
        raise UndeterminedFitError(
            f"the fit needs {MIN_SAMPLES} readings, and there are {len(log.utc_s)}{left_out}"
        )
    every = math.ceil(len(log.utc_s) / MAX_FITTED)
    utc_s, readings = log.utc_s[::every], log.readings[::every]
    strengths_t = model_strengths_t(sets, utc_s, notify)
    source = "as --unit says" if unit_t else "as the file says" if log.unit_t else "by their size"
    if unit_t and log.unit_t and unit_t != log.unit_t:
        notify("--unit is not the unit that the file states, and is taken in its place")
    unit_t, fit = _fit_in_unit(readings, strengths_t, unit_t or log.unit_t)
    calibration = Calibration(log, utc_s, readings * unit_t, strengths_t, unit_t, source, fit)
    if calibration.outliers > _SUSPECT_OUTLIERS * len(utc_s):
        notify(
            f"{calibration.outliers / len(utc_s):.0%} of the readings fit no calibration with the "
            "rest; the plot shows when. If the bias changed, fit each part of the log alone"
        )
    if fit.scatter_t > _SUSPECT_SCATTER_T:
        notify(
            f"the fit leaves {fit.scatter_t * 1e9:,.0f} nT of scatter (1 sigma), far more than the "
            "field model's error; the usual causes are currents on board, temperature, times that "
            "are not UTC, and another spacecraft's elements"
        )
    return calibration


def model_strengths_t(sets: Sequence[Elements], utc_s: Array, notify: Notify) -> Array:
    """IGRF's strength at each time, along the elements that are nearest to it."""
    sets = sorted(sets, key=lambda elements: elements.epoch_utc_s)
    epochs_utc_s = np.array([elements.epoch_utc_s for elements in sets])
    nearest = np.searchsorted((epochs_utc_s[1:] + epochs_utc_s[:-1]) / 2, utc_s)
    ages_days = np.abs(utc_s - epochs_utc_s[nearest]) / DAY_S
    oldest = int(np.argmax(ages_days))
    gap = (
        f"the reading of {_date(utc_s[oldest])} is {ages_days[oldest]:,.0f} days from the nearest "
        f"elements, of {_date(epochs_utc_s[nearest[oldest]])}"
    )
    changes = (np.diff(nearest) != 0) | (np.diff(utc_s // DAY_S) != 0)
    strengths_t = np.empty(len(utc_s))
    try:
        require_low_orbit(sets[nearest[oldest]], float(utc_s[oldest]))
        for part in np.split(np.arange(len(utc_s)), np.flatnonzero(changes) + 1):
            track = propagate(sets[nearest[part[0]]], utc_s[part])
            strengths_t[part] = np.linalg.norm(track.field_gcrs_t(), axis=1)
    except (InputError, OrbitLostError) as error:
        raise InputError(f"{gap}: {error}") from None
    if old := int((ages_days > _OLD_ELEMENTS_DAYS).sum()):
        notify(
            f"{gap}. Beyond {_OLD_ELEMENTS_DAYS} days ({old:,} of {len(utc_s):,} readings) the "
            "position is poor; add elements of those dates to the orbit file"
        )
    if _date(utc_s[0]) < _MODEL_YEARS[0] or _date(utc_s[-1]) > _MODEL_YEARS[1]:
        notify("the field model covers {} to {}, and the log does not".format(*_MODEL_YEARS))
    return strengths_t


def _fit_in_unit(
    readings: Array, strengths_t: Array, stated_t: float | None
) -> tuple[float, MagnetometerFit]:
    """A large bias hides the unit from the readings' size, so each likely unit is tried."""
    size, strength_t = np.median(np.linalg.norm(readings, axis=1)), np.median(strengths_t)
    likely_t = [
        unit_t
        for unit_t in ([stated_t] if stated_t else TESLAS_PER_UNIT.values())
        if strength_t / 4 < size * unit_t < _LARGEST_READING_T
    ]
    if not likely_t:
        found = f"{size * stated_t * 1e6:.3g} uT" if stated_t else f"{size:.3g} in no known unit"
        raise InputError(
            f"the readings are about {found}, where the field is {strength_t * 1e6:.0f} uT; "
            "give their unit with --unit"
        )
    errors = []
    for unit_t in sorted(likely_t):
        try:
            fit = fit_magnetometer(readings * unit_t, strengths_t)
        except UndeterminedFitError as error:
            errors.append(str(error))
            continue
        if stated_t or 1 / _MAX_GAIN < np.cbrt(np.linalg.det(fit.matrix)) < _MAX_GAIN:
            return unit_t, fit
        errors.append("the readings are in no known unit")
    hint = (
        "" if stated_t else ". The file states no unit; if it holds counts, give --unit 13nT, say"
    )
    raise UndeterminedFitError(errors[0] + hint)


def _date(utc_s: float) -> str:
    return format_utc(float(utc_s))[:10]
