"""The world's coasts, for maps: Natural Earth at 1:50 million, reduced to within 0.07 deg.

`data/land.LICENSE` gives the source and its terms, and tools/reduce_world.py makes the file.
"""

import json
from functools import cache
from itertools import accumulate
from pathlib import Path

CREDIT = "Coasts: Natural Earth, through world-atlas"
LAND_PATH = Path(__file__).parent / "data" / "land.json"
STEPS_PER_DEG = 100

Ring = tuple[tuple[float, float], ...]


@cache
def land_rings() -> tuple[Ring, ...]:
    """Closed rings of (lon_deg, lat_deg), none across 180 deg. Fill them by the even-odd rule."""
    # A row of the file holds a ring's steps east and north in turn, the first from 0, 0.
    return tuple(
        tuple(
            (east / STEPS_PER_DEG, north / STEPS_PER_DEG)
            for east, north in zip(accumulate(row[::2]), accumulate(row[1::2]), strict=True)
        )
        for row in json.loads(LAND_PATH.read_bytes())
    )
