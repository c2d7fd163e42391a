"""Made-up targets, in clusters as real ones are."""

import numpy as np

from config.scenario import Target


def made_up(count: int, seed: int = 0) -> tuple[Target, ...]:
    rng = np.random.default_rng(seed)
    centres_deg = rng.uniform((-45, -180), (65, 180), (60, 2))
    places_deg = centres_deg[rng.integers(0, 60, count)] + rng.normal(0, 4, (count, 2))
    return tuple(
        Target(name=f"place {n}", lat_deg=lat, lon_deg=(lon + 180) % 360 - 180)
        for n, (lat, lon) in enumerate(places_deg.tolist())
    )
