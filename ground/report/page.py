"""Put the report together: what came of the run first, then how, then why."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from config.errors import InputError
from ground.report.axes import Axis, angle_axis, linear_axis
from ground.report.charts import in_mode_order, line_chart, mode_chart
from ground.report.history import History, read_history, read_wheel_speeds_rpm
from ground.report.images import Images, read_images
from ground.report.maps import footprint_maps
from ground.report.records import Captures, read_decisions, read_pictures, read_summary, sum_up
from ground.report.series import Envelope
from ground.report.tables import captures_table, decisions_table, images_table
from ground.report.wording import clock, counted, day, duration, text

_Content = TypeVar("_Content")

_STYLE = Path(__file__).with_name("style.css")
_GLOSSES = {"gassas": " (Sun and magnetic field)", "stt": " (star trackers)"}
# The page shows users' text, so the browser is told to run and fetch nothing.
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"


def write_report(folder: Path) -> Path:
    """Write report.html in a run's folder from the files there, and return its path."""
    summary = _read(folder / "summary.json", read_summary)
    history = _read(folder / "truth.csv", read_history)
    span = history.span
    pictures = _read(folder / "captures.csv", read_pictures)
    if (folder / "sky_captures.csv").exists():
        pictures += _read(folder / "sky_captures.csv", partial(read_pictures, in_sky=True))
    captures = sum_up(pictures, span, summary["pictures_a_pass"])
    images = Images()
    if (folder / "images.csv").exists():
        images = _read(folder / "images.csv", read_images)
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
<p class="verdict">{_verdict(summary, captures, history)}</p>
{captures_table(captures, span)}
{_images(images, history)}
{_modes(history)}
{_pointing(history, captures)}
{_wheels(history, wheels_rpm)}
{_torque(history)}
{_power(history)}
{_battery(history)}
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


def _verdict(summary: Mapping[str, Any], captures: Captures, history: History) -> str:
    """What was asked for, and how well, is said only if the summary knows it."""
    asked, need_deg = summary.get("targets_requested"), summary.get("pointing_need_deg")
    taken = len(captures.tally.taken)
    if isinstance(asked, int) and asked:
        outcome = f"{taken:,} of {counted(asked, 'target')} taken"
    else:
        outcome = f"{counted(taken, 'target')} taken" if taken or asked != 0 else "No targets given"
    if captures.count > taken:
        outcome += f", in {counted(captures.count, 'picture')}"
    sentences = [f"<strong>{outcome}.</strong>"]
    if incomplete := len(captures.tally.begun) - taken:
        sentences.append(f'<span class="alarm">{counted(incomplete, "target")} incomplete.</span>')
    if captures.count:
        sentences.append(_accuracy(captures, need_deg if isinstance(need_deg, float) else None))
    sentences.append(f"The run ended in {text(history.last_mode)} mode.")
    if "safe" in history.mode_s:
        safe = duration(history.mode_s["safe"])
        sentences.append(f'<span class="alarm">Time in safe mode: {safe}.</span>')
    return " ".join(sentences)


def _accuracy(captures: Captures, need_deg: float | None) -> str:
    worst = captures.worst
    errors = f"Error {worst.error_deg:.3f}°"
    if captures.count > 1:
        errors = (
            f"Error {captures.rms_error_deg:.3f}° RMS, "
            f"at worst {worst.error_deg:.3f}° ({text(worst.target)})"
        )
    if need_deg is None:
        return f"{errors}."
    if worst.error_deg <= need_deg:
        return f"{errors}, within the {need_deg:g}° that the camera needs."
    return f'{errors}, <span class="alarm">beyond the {need_deg:g}° that the camera needs</span>.'


def _section(title: str, note: str, chart: str) -> str:
    return f'<section><h2>{title}</h2><p class="note">{note}</p>{chart}</section>'


def _images(images: Images, history: History) -> str:
    if not images.count:
        return ""
    table = images_table(images, history.span)
    return f"<section><h2>Images</h2>{table}{footprint_maps(images)}</section>"


def _modes(history: History) -> str:
    times = " · ".join(
        f'<span class="key">{text(mode)}{_GLOSSES.get(mode, "")} '
        f"{duration(history.mode_s[mode])}</span>"
        for mode in in_mode_order(history.mode_s)
    )
    return _section("Modes", times, mode_chart(history.span, history.mode_bins))


def _pointing(history: History, captures: Captures) -> str:
    complete = len(captures.listed) == captures.count
    marks = [
        (c.utc_s, c.error_deg, f"{c.error_deg:.3f}° at {clock(c.utc_s)}: {c.target}")
        for c in (captures.listed if complete else captures.marks.values())
    ]
    line = history.off_nadir_deg
    axis = angle_axis(min([line.extremes()[0], *(error_deg for _, error_deg, _ in marks)]))
    note = '<span class="key"><i class="plain"></i>angle of +z from nadir, slews included</span>'
    if marks:
        which = "each picture's" if complete else "the worst pictures'"
        note += f' <span class="key"><i class="dot picture"></i>{which} error</span>'
    title = "Pointing, degrees"
    return _section(
        title, note, line_chart(title, history.span, axis, line, marks=marks, height_px=220)
    )


def _wheels(history: History, speeds_rpm: Mapping[str, Envelope]) -> str:
    if speeds_rpm:
        title, note = "Wheel speeds, rpm", "From the tachometers, with a gap while a wheel is off."
    else:
        title = "Wheel momentum, N m s"
        note = "All wheels together, in body axes. The folder has no wheels.csv to give speeds."
    return _section(title, note, _stacked(title, history, speeds_rpm or history.momentum_nms))


def _torque(history: History) -> str:
    title = "Wheel torque, N m"
    note = (
        "What all wheels put on the body, in body axes. Each value is the mean between two rows "
        "of truth.csv, so a shorter peak needs a smaller truth_step_s to show in full."
    )
    return _section(title, note, _stacked(title, history, history.torque_nm))


def _stacked(title: str, history: History, lines: Mapping[str, Envelope]) -> str:
    charts = []
    for name, line in lines.items():
        least, most = line.extremes()
        axis = linear_axis(least, most, intervals=3)
        charts.append(f"<h3>{text(name)} <span>{least:z.4g} to {most:z.4g}</span></h3>")
        charts.append(line_chart(f"{title}: {name}", history.span, axis, line, height_px=72))
    return "".join(charts)


def _power(history: History) -> str:
    title, span = "Attitude control power, W", history.span
    _, peak_w = history.power_w.extremes()
    mean_w = history.energy_j / span.duration_s if span.duration_s else peak_w
    chart = line_chart(title, span, linear_axis(0, peak_w, intervals=5), history.power_w)
    return _section(title, f"Mean {mean_w:.1f} W, peak {peak_w:.1f} W.", chart)


def _battery(history: History) -> str:
    title, line = "Battery, %", history.battery_percent
    chart = line_chart(title, history.span, Axis(0, 100, (0, 25, 50, 75, 100)), line)
    return _section(title, f"Lowest {line.extremes()[0]:.1f}%.", chart)
