"""Draw docs/torque.svg from a run of examples/imaging/wide-cross.toml: `plot_torque.py RUN`."""

import csv
import sys
from datetime import datetime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

OUTPUT = Path(__file__).parent.parent / "docs" / "torque.svg"
SPAN_S, TOP_NM = (-130, 202), 1.0
LEFT_PX, TOP_PX, WIDTH_PX, HEIGHT_PX = 50, 20, 680, 220
LEVELS_NM = {0.6: "the paper's peak", 0.9: "limit"}


def read(path: Path) -> list[dict[str, str]]:
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def seconds(rows: list[dict[str, str]], key: str) -> NDArray[np.float64]:
    return np.array([datetime.fromisoformat(row[key]).timestamp() for row in rows])


def x_px(time_s: float) -> float:
    return round(LEFT_PX + WIDTH_PX * (time_s - SPAN_S[0]) / (SPAN_S[1] - SPAN_S[0]), 1)


def y_px(torque_nm: float) -> float:
    return round(TOP_PX + HEIGHT_PX * (1 - torque_nm / TOP_NM), 1)


def label(x: float, y: float, words: str, anchor: str = "middle") -> str:
    return f'<text x="{x:g}" y="{y:g}" text-anchor="{anchor}">{words}</text>'


def frame(strips_s: list[tuple[float, float]]) -> list[str]:
    parts = ['<rect width="100%" height="100%" fill="white"/>']
    for number, (start_s, end_s) in enumerate(strips_s, 1):
        outline = f"M{x_px(start_s)} {TOP_PX}H{x_px(end_s)}v{HEIGHT_PX}H{x_px(start_s)}z"
        parts.append(f'<path d="{outline}" fill="#dbeafe"/>')
        parts.append(label(x_px((start_s + end_s) / 2), TOP_PX - 6, f"strip {number}"))
    for torque_nm in (0, 0.3, *LEVELS_NM):
        colour, y = "#b91c1c" if torque_nm in LEVELS_NM else "#ccc", y_px(torque_nm)
        parts.append(f'<path d="M{LEFT_PX} {y}h{WIDTH_PX}" stroke="{colour}"/>')
        parts.append(label(LEFT_PX - 6, y + 4, f"{torque_nm:g}", "end"))
        if words := LEVELS_NM.get(torque_nm):
            parts.append(label(LEFT_PX + WIDTH_PX, y - 4, words, "end"))
    parts += [label(x_px(s), TOP_PX + HEIGHT_PX + 16, str(s)) for s in range(-100, 201, 50)]
    parts.append(label(LEFT_PX - 6, TOP_PX - 6, "N m", "end"))
    parts.append(label(x_px(40), TOP_PX + HEIGHT_PX + 34, "seconds from the first strip's start"))
    return parts


def main() -> None:
    run = Path(sys.argv[1])
    images, rows = read(run / "images.csv"), read(run / "truth.csv")
    starts_s, ends_s = seconds(images, "start_utc"), seconds(images, "end_utc")
    time_s = seconds(rows, "time_utc") - starts_s[0]
    momentum_nms = np.array([[float(row[f"h{axis}_nms"]) for axis in "xyz"] for row in rows])
    steps_s = np.diff(time_s)
    whole = steps_s > 0.05
    torque_nm = np.linalg.norm(np.diff(momentum_nms, axis=0), axis=1)[whole] / steps_s[whole]
    time_s = time_s[1:][whole]
    strips_s = list(zip(starts_s - starts_s[0], ends_s - starts_s[0], strict=True))
    shown = (SPAN_S[0] < time_s) & (time_s < SPAN_S[1])
    points = zip(time_s[shown], torque_nm[shown], strict=True)
    line = " ".join(f"{x_px(s):g},{y_px(nm):g}" for s, nm in points)
    parts = [*frame(strips_s), f'<polyline points="{line}" fill="none" stroke="#1d4ed8"/>']
    OUTPUT.write_text(
        '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 740 280" font-family="sans-serif" '
        f'font-size="12">{"".join(parts)}</svg>\n'
    )
    between_nm = torque_nm[(time_s > 0) & (time_s < strips_s[-1][1])].max()
    print(f"peak {between_nm:.2f} N m from first strip to last, {torque_nm.max():.2f} in all")


if __name__ == "__main__":
    main()
