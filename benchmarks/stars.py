"""Image to attitude beside cedar-solve and tetra3rs, then with hot pixels and in a mirror."""

import argparse
import csv
import json
import math
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gnc.stars import Camera, identify
from ground.starid.match import pointing_deg
from ground.starid.reader import read_picture

_MOST_TIME_SHARE = 0.5
_MOST_ERROR_ARCSEC = 20
_HOT_PIXELS = 500
_DRAWS = 10
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "RAYON_NUM_THREADS": "1"}

_Pointing = tuple[float, float, float]


@dataclass(frozen=True)
class _Photograph:
    path: Path
    field_deg: float
    pointing_deg: _Pointing

    def errors_arcsec(self, found_deg: _Pointing | None) -> tuple[float, float]:
        """At the centre and in roll; infinite for no answer."""
        if found_deg is None:
            return math.inf, math.inf
        ra_deg, dec_deg, roll_deg = (np.subtract(found_deg, self.pointing_deg) + 180) % 360 - 180
        east_deg = ra_deg * math.cos(math.radians(self.pointing_deg[1]))
        return 3600 * math.hypot(east_deg, dec_deg), 3600 * abs(roll_deg)


def _photographs(folder: Path) -> list[_Photograph]:
    with (folder / "solutions.csv").open(newline="") as file:
        return [
            _Photograph(
                folder.resolve() / row["file"],
                float(row["hfov_deg"]),
                (float(row["ra_deg"]), float(row["dec_deg"]), float(row["roll_deg"])),
            )
            for row in csv.DictReader(file)
        ]


def _summary(errors_arcsec: list[tuple[float, float]]) -> str:
    solved = [errors for errors in errors_arcsec if errors[0] < math.inf]
    centre, roll = np.max(solved, axis=0) if solved else (math.nan, math.nan)
    return (
        f"{len(solved)} of {len(errors_arcsec)} solved, "
        f"at worst {centre:.1f} arcsec off at the centre and {roll:.1f} in roll"
    )


def _race(name: str, python: str, photographs: list[_Photograph]) -> float:
    """The mean, over the photographs, of the median CPU seconds from pixels to attitude."""
    output = subprocess.run(
        [python, "-m", "benchmarks.star_solvers", name],
        input=json.dumps({str(photo.path): photo.field_deg for photo in photographs}),
        stdout=subprocess.PIPE,
        text=True,
        check=True,
        cwd=Path(__file__).parents[1],
        env=os.environ | _ONE_THREAD,
    ).stdout
    results = json.loads(output).values()
    cpu_s = float(np.mean([result["cpu_s"] for result in results]))
    errors = [p.errors_arcsec(r["pointing_deg"]) for p, r in zip(photographs, results, strict=True)]
    print(f"{name:12}{1000 * cpu_s:6.1f} ms  {_summary(errors)}", flush=True)
    return cpu_s


def _withstands_faults(photographs: list[_Photograph]) -> bool:
    rng = np.random.default_rng(0)
    clean: list[tuple[float, float]] = []
    spoilt: list[tuple[float, float]] = []
    mirrored = 0
    for photo in photographs:
        frame = read_picture(photo.path).grey
        full_scale = np.iinfo(frame.dtype).max if frame.dtype.kind in "iu" else frame.max()
        for draw in range(2 + _DRAWS):
            field_rad = math.radians(photo.field_deg * (0.95, 1.05)[draw % 2])
            camera = Camera.from_field(frame.shape[1], frame.shape[0], field_rad)
            hot = frame.copy()
            if draw >= 2:
                levels = rng.uniform(np.median(frame), full_scale, _HOT_PIXELS)
                hot.ravel()[rng.choice(hot.size, _HOT_PIXELS, replace=False)] = levels
            solution = identify(hot, camera).solution
            found_deg = pointing_deg(solution.q_gcrs_from_sensor) if solution else None
            (spoilt if draw >= 2 else clean).append(photo.errors_arcsec(found_deg))
        mirrored += identify(frame[:, ::-1], camera).solution is not None
    print(f"Onboard, field 5% off: {_summary(clean)}")
    print(f"And {_HOT_PIXELS} hot pixels:    {_summary(spoilt)}")
    print(f"Mirrored:              {mirrored} of {len(photographs)} solved")
    return not mirrored and max(clean + spoilt)[0] <= _MOST_ERROR_ARCSEC


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="grey photographs, and their solutions.csv")
    parser.add_argument("rivals", type=Path, help="a Python that has cedar-solve and tetra3rs")
    args = parser.parse_args()
    photographs, rivals = _photographs(args.folder), str(args.rivals.absolute())
    share = _race("Onboard", sys.executable, photographs) / _race(
        "cedar-solve", rivals, photographs
    )
    _race("tetra3rs", rivals, photographs)
    print(f"Onboard takes {share:.2f} of cedar-solve's time (at most {_MOST_TIME_SHARE})")
    return 0 if _withstands_faults(photographs) and share <= _MOST_TIME_SHARE else 1


if __name__ == "__main__":
    sys.exit(main())
