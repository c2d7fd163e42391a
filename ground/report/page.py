"""Put the report together: what came of the run first, then how, then why."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from config.errors import InputError
from ground.report.axes import Axis, angle_axis, linear_axis
from ground.report.charts import in_mode_order, line_chart, mode_chart
from ground.report.history import History, read_history, read_wheel_speeds_rpm
from ground.report.records import Captures, read_captures, read_decisions, read_summary
from ground.report.series import Envelope
from ground.report.tables import captures_table, decisions_table
from ground.report.wording import clock, counted, day, duration, text

_Content = TypeVar("_Content")

_STYLE = Path(__file__).with_name("style.css")
# The page shows users' text, so the browser is told to run and fetch nothing.
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"


def write_report(folder: Path) -> Path:
    """Write report.html in a run's folder from the files there, and return its path."""
    summary = _read(folder / "summary.json", read_summary)
    history = _read(folder / "truth.csv", read_history)
    span = history.span
    captures = _read(folder / "captures.csv", lambda path: read_captures(path, span))
    decisions = _read(folder / "events.jsonl", read_decisions)
    wheels_rpm = {}
    if (folder / "wheels.csv").exists():
        wheels_rpm = _read(folder / "wheels.csv", lambda path: read_wheel_speeds_rpm(path, span))

    name = text(summary.get("spacecraft", "Onboard"))
    page = f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<title>{name}, {day(span.start_utc_s)}: simulated run</title>
<style>{_STYLE.read_text(encoding="utf-8")}</style></head><body><main>
<h1>{name} <span class="badge">Simulated</span></h1>
<p class="note">{_particulars(summary, history)}</p>
<p class="verdict">{_verdict(captures, history)}</p>
{captures_table(captures, span)}
{_modes(history)}
{_pointing(history, captures)}
{_wheels(history, wheels_rpm)}
{_power(history)}
<h2>Decisions</h2>{decisions_table(decisions, span)}
</main></body></html>
"""
    path = folder / "report.html"
    try:
        path.write_text(page, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    return path


def _read(path: Path, reader: Callable[[Path], _Content]) -> _Content:
    try:
        return reader(path)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file; is this a run's folder?") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except UnicodeError:
        raise InputError(f"{path}: the text is not UTF-8") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _particulars(summary: Mapping[str, Any], history: History) -> str:
    span = history.span
    facts = [
        f"{duration(span.duration_s)} from {day(span.start_utc_s)} {clock(span.start_utc_s)} UTC"
    ]
    for key in ("seed", "engine", "policy", "ground_commands"):
        if key in summary:
            facts.append(f"{key.replace('_', ' ')}:&nbsp;{text(summary[key])}")
    return " · ".join(facts)


def _verdict(captures: Captures, history: History) -> str:
    outcome = "No picture was taken."
    if captures.count:
        worst = captures.worst
        pictures = counted(captures.count, "picture")
        outcome = f"{pictures} of {counted(len(captures.targets), 'target')}, "
        if captures.count == 1:
            outcome += f"with an error of {worst.error_deg:.3f}°."
        else:
            outcome += (
                f"with errors of {captures.rms_error_deg:.3f}° RMS and at worst "
                f"{worst.error_deg:.3f}° ({text(worst.target)})."
            )
    ending = f"The run ended in {text(history.last_mode)} mode."
    if "safe" in history.mode_s:
        ending += (
            f' <span class="alarm">Time in safe mode: {duration(history.mode_s["safe"])}.</span>'
        )
    return f"<strong>{outcome}</strong> {ending}"


def _section(title: str, note: str, chart: str) -> str:
    return f'<section><h2>{title}</h2><p class="note">{note}</p>{chart}</section>'


def _extremes(envelopes: Iterable[Envelope]) -> tuple[float, float]:
    values = [value for envelope in envelopes for value in envelope.extremes() or ()]
    return min(values, default=0.0), max(values, default=0.0)


def _modes(history: History) -> str:
    times = " · ".join(
        f'<span class="key">{text(mode)} {duration(history.mode_s[mode])}</span>'
        for mode in in_mode_order(history.mode_s)
    )
    return _section("Modes", times, mode_chart(history.span, history.mode_bins))


def _pointing(history: History, captures: Captures) -> str:
    marks = [
        (c.utc_s, c.error_deg, f"{c.error_deg:.3f}° at {clock(c.utc_s)}: {c.target}")
        for c in captures.marks.values()
    ]
    least_deg = min([_extremes([history.off_nadir_deg])[0], *(error for _, error, _ in marks)])
    note = '<span class="key"><i class="c0"></i>angle of +z from nadir, slews included</span>'
    if marks:
        crowded = " (the worst, where they crowd)" if len(marks) < captures.count else ""
        note += f' <span><i class="dot c1"></i>each picture\'s error{crowded}</span>'
    title = "Pointing, degrees"
    lines = {"": history.off_nadir_deg}
    chart = line_chart(
        title, history.span, angle_axis(least_deg), lines, marks=marks, height_px=220
    )
    return _section(title, note, chart)


def _wheels(history: History, speeds_rpm: Mapping[str, Envelope]) -> str:
    lines = speeds_rpm or history.momentum_nms
    least, most = _extremes(lines.values())
    if speeds_rpm:
        title = "Wheel speeds, rpm"
        note = f"From the tachometers, with a gap while a wheel is off. Highest: {max(most, -least):.0f} rpm."
    else:
        title = "Wheel momentum, N m s"
        note = "All wheels together, in body axes. The folder has no wheels.csv to give speeds."
    chart = line_chart(title, history.span, linear_axis(least, most), lines, height_px=200)
    return _section(title, note, chart)


def _power(history: History) -> str:
    span = history.span
    _, peak_w = _extremes([history.power_w])
    mean_w = history.energy_j / span.duration_s if span.duration_s else peak_w
    lowest_percent, _ = _extremes([history.battery_percent])
    power, battery = "Attitude control power, W", "Battery, %"
    percent = Axis(0, 100, (0, 25, 50, 75, 100))
    return _section(
        power,
        f"Mean {mean_w:.1f} W, peak {peak_w:.1f} W.",
        line_chart(power, span, linear_axis(0, peak_w), {"": history.power_w}, height_px=130),
    ) + _section(
        battery,
        f"Lowest {lowest_percent:.1f}%.",
        line_chart(battery, span, percent, {"": history.battery_percent}, height_px=130),
    )
