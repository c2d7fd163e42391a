"""Time one solver on some photographs, and print JSON. benchmarks/stars.py runs this.

It runs in each solver's own environment, so it imports only numpy, pillow and that solver.
"""

import json
import logging
import math
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

_REPEATS = 9
_FIELD_TOLERANCE = 0.06
# Right ascension, declination and roll in degrees, from a frame and its width in degrees.
_Solver = Callable[[NDArray[Any], float], tuple[float, float, float] | None]


def _onboard(_: float) -> _Solver:
    from gnc.stars import Camera, identify
    from ground.starid.match import pointing_deg

    def solve(frame: NDArray[Any], field_deg: float) -> tuple[float, float, float] | None:
        camera = Camera.from_field(frame.shape[1], frame.shape[0], math.radians(field_deg))
        solution = identify(frame, camera).solution
        return pointing_deg(solution.q_gcrs_from_sensor) if solution else None

    return solve


def _cedar_solve(_: float) -> _Solver:
    import tetra3

    logging.disable()
    database = tetra3.Tetra3()

    def solve(frame: NDArray[Any], field_deg: float) -> tuple[float, float, float] | None:
        found = database.solve_from_image(
            Image.fromarray(frame), field_deg, _FIELD_TOLERANCE * field_deg
        )
        return None if found["RA"] is None else (found["RA"], found["Dec"], found["Roll"])

    return solve


def _tetra3rs(widest_deg: float) -> _Solver:
    import tetra3rs

    database = tetra3rs.SolverDatabase.generate_from_gaia(max_fov_deg=math.ceil(widest_deg))

    def solve(frame: NDArray[Any], field_deg: float) -> tuple[float, float, float] | None:
        found = database.solve_from_centroids(
            tetra3rs.extract_centroids(frame, max_centroids=50).centroids,
            fov_estimate_deg=field_deg,
            fov_max_error_deg=_FIELD_TOLERANCE * field_deg,
            image_shape=frame.shape,
        )
        # Its roll is that of the picture's down, east of north.
        return (found.ra_deg, found.dec_deg, 180 - found.roll_deg) if found else None

    return solve


def main() -> None:
    fields_deg: dict[str, float] = json.load(sys.stdin)
    load = {"Onboard": _onboard, "cedar-solve": _cedar_solve, "tetra3rs": _tetra3rs}[sys.argv[1]]
    solve = load(max(fields_deg.values()))
    results = {}
    for path, field_deg in fields_deg.items():
        frame = np.array(Image.open(path))
        pointing_deg = solve(frame, field_deg)  # not timed: it may build an index
        times_s = []
        for _ in range(_REPEATS):
            start_s = time.process_time()
            solve(frame, field_deg)
            times_s.append(time.process_time() - start_s)
        results[path] = {"cpu_s": float(np.median(times_s)), "pointing_deg": pointing_deg}
    print(json.dumps(results, default=float))


if __name__ == "__main__":
    main()
