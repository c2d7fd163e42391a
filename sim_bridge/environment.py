"""Tables of everything that does not depend on the attitude, made six hours at a time."""

import bisect
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from config.elements import nearest_set
from config.scenario import Scenario
from sim_bridge import earth, igrf
from sim_bridge.kernel import environment as columns
from sim_bridge.kernel.environment import TABLE_STEP_S
from sim_bridge.kernel.records import Floats
from sim_bridge.orbit import TrueOrbit
from sim_bridge.randomness import RandomStream
from sim_bridge.world import given_or, world_of

CHUNK_S = 6 * 3600.0
_MARGIN_ROWS = 4  # two for the velocity's differences, two for the interpolation

# Assumed: cloud and ground as a few seeded waves, some thousands of kilometres long.
_ALBEDO_MEAN = 0.3
_ALBEDO_WAVES = 4
_ALBEDO_WAVE_HEIGHT = 0.06
_ALBEDO_WAVENUMBER_SIGMA_RAD_M = 6e-7
# Assumed: what IGRF lacks, as waves of a like length that also change over some hours.
_FIELD_WAVES = 12
_FIELD_WAVENUMBER_SIGMA_RAD_M = 6e-7
_FIELD_RATE_SIGMA_RAD_S = 1e-4


class Chunk(NamedTuple):
    """`contact_edges_s` alternates between the rise and the set of some ground station."""

    table: Floats
    end_s: float
    contact_edges_s: list[float]


class FieldError:
    """The true field less IGRF's. It is smooth in place and time, and `rms_t` in size."""

    def __init__(self, rms_t: float, random: RandomStream) -> None:
        waves = range(_FIELD_WAVES)
        height_t = rms_t * math.sqrt(2 / _FIELD_WAVES)
        self._heights_t = height_t * np.array([random.direction() for _ in waves])
        self._waves_rad_m = np.array([random.vector(_FIELD_WAVENUMBER_SIGMA_RAD_M) for _ in waves])
        self._rates_rad_s = _FIELD_RATE_SIGMA_RAD_S * np.array([random.normal() for _ in waves])
        self._phases_rad = np.array([random.phase_rad() for _ in waves])

    def itrs_t(self, itrs_m: Floats, elapsed_s: Floats) -> Floats:
        phases_rad = itrs_m @ self._waves_rad_m.T + np.outer(elapsed_s, self._rates_rad_s)
        return np.asarray(np.sin(phases_rad + self._phases_rad) @ self._heights_t)


class Environment:
    def __init__(self, scenario: Scenario, orbit: Callable[..., TrueOrbit] = TrueOrbit) -> None:
        self.start_utc_s = scenario.start_utc_s
        self._stations = scenario.profile.stations
        if sets := scenario.true_elements:
            self._orbit = orbit(nearest_set(sets, self.start_utc_s), self.start_utc_s, None)
        else:
            self._orbit = orbit(scenario.elements, self.start_utc_s, scenario.seed)
        rms_t = given_or(scenario.truth.field_error_t, world_of(scenario.truth).field_error_t)
        self._field_error = FieldError(rms_t, RandomStream(scenario.seed, "field error"))
        random = RandomStream(scenario.seed, "albedo")
        waves = range(_ALBEDO_WAVES)
        self._waves_rad_m = np.array([random.vector(_ALBEDO_WAVENUMBER_SIGMA_RAD_M) for _ in waves])
        self._wave_phases_rad = np.array([random.phase_rad() for _ in waves])
        self._chunks: dict[int, Chunk] = {}

    def chunk_at(self, elapsed_s: float) -> Chunk:
        index = int(elapsed_s // CHUNK_S)
        if index not in self._chunks:
            # Star trackers look a few seconds back, so the chunk before stays.
            self._chunks = {n: chunk for n, chunk in self._chunks.items() if n == index - 1}
            self._chunks[index] = self._tabulate(index * CHUNK_S)
        return self._chunks[index]

    def contact_at(self, elapsed_s: float) -> tuple[bool, float]:
        """Whether a ground station is in view, and a time until which that stays so."""
        chunk = self.chunk_at(elapsed_s)
        passed = bisect.bisect_right(chunk.contact_edges_s, elapsed_s)
        return passed % 2 == 1, min([*chunk.contact_edges_s[passed : passed + 1], chunk.end_s])

    def _tabulate(self, start_s: float) -> Chunk:
        rows = np.arange(-_MARGIN_ROWS, CHUNK_S / TABLE_STEP_S + _MARGIN_ROWS + 1)
        elapsed_s = start_s + rows * TABLE_STEP_S
        utc_s = self.start_utc_s + elapsed_s
        itrs_from_gcrs = earth.itrs_from_gcrs(utc_s)
        teme_m = self._orbit.position_teme_m(elapsed_s)
        itrs_m = np.einsum("nij,nj->ni", earth.itrs_from_teme(utc_s), teme_m)
        gcrs_m = np.einsum("nji,nj->ni", itrs_from_gcrs, itrs_m)
        field_itrs_t = igrf.field_itrs_t(itrs_m, float(utc_s.mean()))
        field_itrs_t += self._field_error.itrs_t(itrs_m, elapsed_s)
        waves = np.sin(itrs_m @ self._waves_rad_m.T + self._wave_phases_rad)

        table = np.empty((len(rows), columns.COLUMNS))
        table[:, columns.TIME] = elapsed_s
        table[:, columns.DENSITY] = earth.air_density_kg_m3(itrs_m)
        table[:, columns.ALBEDO] = _ALBEDO_MEAN + _ALBEDO_WAVE_HEIGHT * waves.sum(axis=1)
        for column, vectors in (
            (columns.POSITION, gcrs_m),
            (columns.VELOCITY, _differentiate(gcrs_m)),
            (columns.FIELD, np.einsum("nji,nj->ni", itrs_from_gcrs, field_itrs_t)),
            (columns.SUN, earth.sun_gcrs(utc_s)),
            (columns.MOON, earth.moon_gcrs_m(utc_s)),
            (columns.POSITION_ITRS, itrs_m),
            (columns.VELOCITY_ITRS, _differentiate(itrs_m)),
        ):
            table[:, column : column + 3] = vectors
        return Chunk(table[2:-2], start_s + CHUNK_S, self._contact_edges_s(elapsed_s, itrs_m))

    def _contact_edges_s(self, elapsed_s: Floats, position_itrs_m: Floats) -> list[float]:
        clearance_deg = np.full(len(elapsed_s), -90.0)
        for station in self._stations:
            place = station.lat_deg, station.lon_deg, station.alt_m
            above_mask_deg = earth.elevation_deg(*place, position_itrs_m) - station.mask_deg
            clearance_deg = np.maximum(clearance_deg, above_mask_deg)
        clearance_deg[0] = -90.0  # in the margin; it makes the first edge a rise
        (rows,) = np.diff(clearance_deg > 0).nonzero()
        share = clearance_deg[rows] / (clearance_deg[rows] - clearance_deg[rows + 1])
        return [float(edge_s) for edge_s in elapsed_s[rows] + share * TABLE_STEP_S]


def _differentiate(values: Floats) -> Floats:
    """Five-point central differences. The two rows at either end are not valid."""
    near = np.roll(values, -1, axis=0) - np.roll(values, 1, axis=0)
    far = np.roll(values, -2, axis=0) - np.roll(values, 2, axis=0)
    return (8 * near - far) / (12 * TABLE_STEP_S)
