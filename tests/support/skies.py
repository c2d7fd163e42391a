"""Star fields and frames with a known attitude, made without the code in gnc."""

import math
from dataclasses import dataclass

import numpy as np
from PIL import Image

from config.star_catalogue import load_star_catalogue

ARCSEC = math.radians(1 / 3600)


def axes(ra_deg, dec_deg, roll_deg):
    """The sensor's axes as columns. North is `roll_deg` counter-clockwise from the picture's up."""
    ra, dec, roll = np.radians([ra_deg, dec_deg, roll_deg])
    ahead = np.array([np.cos(dec) * np.cos(ra), np.cos(dec) * np.sin(ra), np.sin(dec)])
    east = np.array([-np.sin(ra), np.cos(ra), 0])
    north = np.cross(ahead, east)
    # With north up, the sky has east on the left.
    up = np.cos(roll) * north - np.sin(roll) * east
    right = -np.cos(roll) * east - np.sin(roll) * north
    return np.column_stack([right, -up, ahead])


def random_axes(rng):
    dec_deg = math.degrees(math.asin(rng.uniform(-1, 1)))
    return axes(rng.uniform(0, 360), dec_deg, rng.uniform(0, 360))


def error_arcsec(q_gcrs_from_sensor, truth):
    """The angle across the boresight, and that about it."""
    w, *v = q_gcrs_from_sensor
    x, _, z = (e + 2 * np.cross(v, np.cross(v, e) + w * e) for e in np.eye(3))
    about = math.atan2(x @ truth[:, 1], x @ truth[:, 0])
    return np.linalg.norm(z - truth[:, 2]) / ARCSEC, abs(about) / ARCSEC


@dataclass(frozen=True)
class Lens:
    width: int = 512
    height: int = 512
    field_deg: float = 14.0
    distortion: float = 0.0

    @property
    def focal_px(self):
        return self.width / 2 / math.tan(math.radians(self.field_deg / 2))

    def stars(self, truth, faintest=6.5, utc_s=1.735e9):
        """The places, magnitudes and Hipparcos numbers of the stars in view, brightest first."""
        sky = load_star_catalogue()
        rows = np.flatnonzero((sky.direction_icrs @ truth[:, 2] > 0.8) & (sky.magnitude < faintest))
        seen = sky.directions_at(utc_s, rows) @ truth
        size = np.array([self.width, self.height])
        places = self.focal_px * seen[:, :2] / seen[:, 2:]
        reach = (places**2).sum(axis=1, keepdims=True) / (size @ size / 4)
        places = places * (1 + self.distortion * reach)
        inside = (np.abs(places) < size / 2).all(axis=1) & (reach[:, 0] < 2)
        return places[inside] + (size - 1) / 2, sky.magnitude[rows[inside]], sky.hip[rows[inside]]

    def centroids(self, truth, rng, faintest=6.5, noise_px=0.5, false_stars=3):
        """What a detector might report, and each one's number, which is 0 for a false star.

        Brightness is 0.3 magnitudes off, and false stars are as bright as the ten brightest.
        """
        places, magnitudes, hip = self.stars(truth, faintest)
        order = np.argsort(magnitudes + rng.normal(0, 0.3, len(hip)))
        places, hip = places[order] + rng.normal(0, noise_px, places.shape), hip[order]
        ranks = rng.integers(0, min(len(hip), 10) + 1, false_stars)
        false = rng.uniform(0, (self.width - 1, self.height - 1), (false_stars, 2))
        return np.insert(places, ranks, false, axis=0), np.insert(hip, ranks, 0)

    def light(self, places, fluxes, sigma_px=0.8, smear_px=(0.0, 0.0)):
        """Gaussian stars, integrated over each pixel and along a smear."""
        erf = np.vectorize(math.erf)
        pad = 32
        frame = np.zeros((self.height + 2 * pad, self.width + 2 * pad))
        steps = np.linspace(-0.5, 0.5, 15) if any(smear_px) else [0.0]
        for place, flux in zip(places, fluxes, strict=True):
            for step in steps:
                x, y = np.add(place, np.multiply(step, smear_px)) + pad
                edges = np.arange(-10, 12) - 0.5
                across, down = (
                    np.diff(erf((edges - at % 1) / (sigma_px * math.sqrt(2)))) / 2 for at in (x, y)
                )
                window = np.s_[int(y) - 10 : int(y) + 11, int(x) - 10 : int(x) + 11]
                frame[window] += flux / len(steps) * np.outer(down, across)
        return frame[pad:-pad, pad:-pad]

    def starlight(self, truth, sixth_magnitude_counts=600.0, **shape):
        places, magnitudes, _ = self.stars(truth, 7.0)
        return self.light(places, sixth_magnitude_counts * 10 ** (0.4 * (6 - magnitudes)), **shape)


def exposed(light, rng, background=200.0, noise=5.0, full_scale=4095):
    counts = light + background + rng.normal(0, noise, light.shape)
    return np.clip(np.rint(counts), 0, full_scale).astype(np.uint16)


def bloomed(light, full_well):
    """Spill the charge over `full_well` down each column, to one side only."""
    light = light.copy()
    for row in range(len(light) - 1):
        light[row + 1] += np.maximum(light[row] - full_well, 0)
    return np.minimum(light, full_well)


def hot_pixels(shape, rng, count, counts=(200, 4000), cluster=(1, 1)):
    frame = np.zeros(shape)
    for row, column in rng.integers(0, np.subtract(shape, cluster), (count, 2)):
        frame[row : row + cluster[0], column : column + cluster[1]] = rng.uniform(*counts, cluster)
    return frame


def write_picture(path, field_deg):
    """A 16-bit picture of Cygnus, in the format that the name asks for."""
    light = Lens(480, 360, field_deg).starlight(axes(310, 42, 250), 2000)
    Image.fromarray(exposed(light, np.random.default_rng(6), noise=10)).save(path)
