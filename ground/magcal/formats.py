"""A calibration as text, as JSON, and as a page with its plots."""

from collections.abc import Iterable

import numpy as np

from config.magnetometer_log import describe_left_out
from config.times import format_utc
from gnc.maths.vectors import Array
from ground.html_page import html_page
from ground.magcal.calibration import Calibration
from ground.report.charts import dot_chart, dots_path, linear_axis
from ground.report.series import Span
from ground.report.wording import text

_STYLE = """
pre { overflow-x: auto; padding: 10px; border: 1px solid var(--rule); font-size: 13px; }
.world { max-width: 720px; }
"""


def calibration_record(calibration: Calibration) -> dict[str, object]:
    fit, log = calibration.fit, calibration.log
    return {
        "bias_t": fit.bias_t.tolist(),
        "matrix": fit.matrix.tolist(),
        "residual_before_t": fit.residual_before_t,
        "residual_after_t": fit.residual_after_t,
        "bias_sigma_t": fit.bias_sigma_t.tolist(),
        "matrix_sigma": fit.matrix_sigma.tolist(),
        "unit_t": calibration.unit_t,
        "readings": len(calibration.utc_s),
        "outliers": calibration.outliers,
        "left_out": {cause: len(lines) for cause, lines in log.left_out.items()},
    }


def calibration_text(calibration: Calibration) -> str:
    parts = [_verdict(calibration)], _particulars(calibration), _table(calibration)
    return "\n\n".join(map("\n".join, (*parts, _profile_lines(calibration))))


def _verdict(calibration: Calibration) -> str:
    before_nt, after_nt = (
        1e9 * calibration.fit.residual_before_t,
        1e9 * calibration.fit.residual_after_t,
    )
    return f"Median error in field strength: {before_nt:,.0f} nT before, {after_nt:,.0f} nT after."


def _particulars(calibration: Calibration) -> list[str]:
    log, count = calibration.log, len(calibration.utc_s)
    first, last = (format_utc(float(utc_s))[:19] + "Z" for utc_s in log.utc_s[[0, -1]])
    thinned = f", spread evenly among {len(log.utc_s):,}," * (count < len(log.utc_s))
    return [
        f"Fitted {count:,} readings{thinned} from {first} to {last}.",
        f"Columns: {', '.join(log.headings)}. Unit: {calibration.unit}, {calibration.unit_source}.",
        f"Left out: {', '.join(describe_left_out(log)) or 'nothing'}.",
        f"Outliers, which the fit gave no weight: {calibration.outliers:,}.",
    ]


def _table(calibration: Calibration) -> list[str]:
    """The sensor's own errors, which the matrix undoes."""
    fit = calibration.fit
    sensor, pairs = np.linalg.inv(fit.matrix), ((1, 2, 0), (2, 0, 1))
    rows = {
        "bias, uT": (fit.bias_t * 1e6, fit.bias_sigma_t * 1e6),
        "scale error, %": (100 * sensor.diagonal() - 100, 100 * fit.matrix_sigma.diagonal()),
        "skew about it, deg": np.degrees(2 * np.array((sensor[pairs], fit.matrix_sigma[pairs]))),
    }
    lines = [f"{'axis (1 sigma)':<19}" + "".join(f"{axis:>9}{'':9}" for axis in "xyz").rstrip()]
    for name, (values, sigmas) in rows.items():
        cells = (f"{v:z9.2f} +- {sigma:<5.2f}" for v, sigma in zip(values, sigmas, strict=True))
        lines.append(f"{name:<19}{''.join(cells)}".rstrip())
    return lines


def _profile_lines(calibration: Calibration) -> list[str]:
    def listed(values: Iterable[float], style: str) -> str:
        return f"[{', '.join(format(value, style) for value in values)}]"

    fit = calibration.fit
    return [
        "# For the profile's [magnetometer], if the log is raw and in body axes:",
        f"offset_t = {listed(fit.bias_t, '.5e')}",
        "matrix = [",
        *(f"    {listed(row, 'z.6f')}," for row in fit.matrix),
        "]",
    ]


def calibration_page(calibration: Calibration, name: str) -> str:
    fit, utc_s, strengths_ut = calibration.fit, calibration.utc_s, calibration.strengths_t * 1e6
    fields_t = fit.corrected_t(calibration.readings_t)
    before_ut = np.linalg.norm(calibration.readings_t, axis=1) * 1e6 - strengths_ut
    after_ut = np.linalg.norm(fields_t, axis=1) * 1e6 - strengths_ut
    span, kept = Span(float(utc_s[0]), float(utc_s[-1])), fit.inliers

    def errors(title: str, errors_ut: Array, colour: str) -> str:
        least_ut, most_ut = np.percentile(errors_ut[kept], (0.5, 99.5)).tolist()
        axis = linear_axis(least_ut, most_ut, intervals=5)
        series = {"quiet": (utc_s[~kept], errors_ut[~kept]), colour: (utc_s[kept], errors_ut[kept])}
        return f"<h3>{title}</h3>{dot_chart(title, span, axis, series)}"

    figures = "\n".join((*_table(calibration), "", *_profile_lines(calibration)))
    body = f"""<h1>Magnetometer calibration <span class="badge">From a log</span></h1>
<p class="note">{text(name)}. {" ".join(text(line, 1000) for line in _particulars(calibration))}</p>
<p class="verdict">{_verdict(calibration)}</p>
<h2>Strength of the reading less IGRF's, µT</h2>
<p class="note">Times are UTC, and each chart has its own scale. A value beyond it sits on its edge.
<span class="key"><i class="dot quiet"></i>outlier</span></p>
{errors("Before", before_ut, "picture")}{errors("After", after_ut, "plain")}
<h2>Directions of the field</h2>
<p class="note">In the sensor's axes, on a map of equal areas. The calibration is least sure where
there are no dots.</p>{_coverage(fields_t[kept])}
<h2>Result</h2><pre>{text(figures, 5000)}</pre>"""
    return html_page(f"{text(name)}: magnetometer calibration", body, _STYLE)


def _coverage(fields_t: Array) -> str:
    x, y, z = fields_t.T / np.linalg.norm(fields_t, axis=1)
    across, down = np.rint((360 + 2 * np.degrees(np.arctan2(y, x)), 180 - 180 * z)).astype(int)
    places = {"+x": (360, 184), "+y": (540, 184), "\u2212y": (180, 184), "\u2212x": (14, 184)}
    labels = "".join(
        f'<text class="time" x="{left}" y="{top}">{name}</text>'
        for name, (left, top) in (places | {"+z": (360, 14), "\u2212z": (360, 354)}).items()
    )
    dots = dots_path("plain", zip(across.tolist(), down.tolist(), strict=True))
    return (
        '<svg class="world" role="img" aria-label="Directions of the field" '
        f'viewBox="0 0 720 360">{dots}{labels}</svg>'
    )
