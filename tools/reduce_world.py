"""Write ground/data/land.json and its terms from the npm package world-atlas. It needs npm.

python -m tools.reduce_world
"""

import json
import math
from itertools import accumulate, pairwise

from ground.world import LAND_PATH, STEPS_PER_DEG, Ring
from tools.npm_package import read_package

PACKAGE = "world-atlas@2.0.2"
TOLERANCE_DEG = 0.06
TERMS = f"""land.json is reduced from land-50m.json of the npm package {PACKAGE}.
That is made from Natural Earth 4.1.0, which is in the public domain. The package's licence:

"""


def simplified(ring: Ring) -> Ring:
    """Douglas and Peucker. A closed ring is first split at the point farthest from its start."""
    (x0, y0), (x1, y1) = ring[0], ring[-1]
    length = math.hypot(x1 - x0, y1 - y0)
    aside = [
        abs((x - x0) * (y1 - y0) - (y - y0) * (x1 - x0)) / length
        if length
        else math.hypot(x - x0, y - y0)
        for x, y in ring
    ]
    if max(aside) <= TOLERANCE_DEG:
        return (ring[0], ring[-1])
    split = aside.index(max(aside))
    return simplified(ring[: split + 1])[:-1] + simplified(ring[split:])


def flattened(ring: Ring) -> list[Ring]:
    """On a plane: a ring round the pole is closed over it, and one across 180 deg is cut there."""
    points = [ring[0]]
    for lon, lat in ring[1:]:
        points.append((lon - 360 * round((lon - points[-1][0]) / 360), lat))
    if abs(points[-1][0] - points[0][0]) > 180:
        points += [(points[-1][0], -90.0), (points[0][0], -90.0), points[0]]
    # Clamping leaves a ring's far part as a line on the edge, which simplifying removes.
    return [
        tuple((max(-180.0, min(180.0, lon + shift)), lat) for lon, lat in points)
        for shift in (-360, 0, 360)
        if any(abs(lon + shift) < 179.99 for lon, _ in points)
    ]


def rings_of(topology: dict) -> list[Ring]:
    (scale_x, scale_y), (x0, y0) = (topology["transform"][key] for key in ("scale", "translate"))
    arcs = []
    for arc in topology["arcs"]:
        xs, ys = (accumulate(steps) for steps in zip(*arc, strict=True))
        arcs.append([(x0 + x * scale_x, y0 + y * scale_y) for x, y in zip(xs, ys, strict=True)])
    (land,) = topology["objects"]["land"]["geometries"]
    return [
        tuple(point for i in ring for point in (arcs[i] if i >= 0 else arcs[~i][::-1]))
        for polygon in land["arcs"]
        for ring in polygon
    ]


def main() -> None:
    files = read_package(PACKAGE, ["land-50m.json", "LICENSE"])
    rows = []
    for whole in rings_of(json.loads(files["land-50m.json"])):
        if max(lat for _, lat in whole) < -89:  # The sliver round the pole, which closing replaces.
            continue
        for ring in map(simplified, flattened(whole)):
            if len(ring) > 3:
                steps = [(round(x * STEPS_PER_DEG), round(y * STEPS_PER_DEG)) for x, y in ring]
                pairs = pairwise([(0, 0), *steps])
                rows.append([d for a, b in pairs for d in (b[0] - a[0], b[1] - a[1])])
    LAND_PATH.write_text(json.dumps(rows, separators=(",", ":")) + "\n")
    LAND_PATH.with_name("land.LICENSE").write_text(TERMS + files["LICENSE"].decode())


if __name__ == "__main__":
    main()
