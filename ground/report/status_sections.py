"""The page's sections on the sensors' innovations and on the bus."""

from collections.abc import Mapping, Sequence

from ground.innovations import HIGH_RMS_SIGMAS, MANY_REFUSED
from ground.report.charts import Axis, line_chart, linear_axis
from ground.report.series import Span
from ground.report.status_series import BusSeries, SensorSeries
from ground.report.tables import html_table
from ground.report.wording import clock, counted, text

_RMS_AXIS = Axis(0, 3, (0, 1, 2, 3))
_HEIGHT_PX = 45
_MEANING = (
    "An innovation is a reading's difference from the filter's prediction. A sound sensor has few "
    "readings refused and an RMS near 1 sigma or below. The solar cells (sun_sensors) and the "
    "horizon sensor are down-weighted on purpose, so theirs is far below 1. A sensor is marked if "
    f"over {MANY_REFUSED:.0%} are refused, in all or in a burst, or its RMS is above "
    f"{HIGH_RMS_SIGMAS:g}."
)
_KEY = (
    '<span class="key"><i class="plain"></i>RMS in each status, drawn up to 3 sigmas</span> '
    '<span class="key"><i class="dot picture"></i>readings refused</span>'
)
# Each figure of the bus: its name, unit and form.
_BUS_FIGURES = {
    "round_trip_s": ("round trip", "s", "{:z.3f} s"),
    "jitter_s": ("jitter", "s", "{:z.3f} s"),
    "loss": ("loss", "as a share of the readings", "{:z.1%}"),
}


def innovations_section(sensors: Sequence[SensorSeries], span: Span) -> str:
    if not sensors:
        return ""
    head = "<th>Sensor</th>" + "".join(
        f'<th class="number">{title}</th>' for title in ("Fused", "Refused", "RMS, sigmas")
    )
    table = html_table("sensors", head, "".join(map(_row, sensors)))
    charts = "".join(_chart(sensor, span) for sensor in sensors)
    return (
        f'<section class="stack"><h2>Sensor innovations</h2><p class="note">{_MEANING}</p>'
        f'{table}<p class="note">{_KEY}</p>{charts}</section>'
    )


def _row(sensor: SensorSeries) -> str:
    total, remark = sensor.total, ", ".join(sensor.concerns)
    opening, remark = ('<tr class="alarm">', f" <b>{remark}</b>") if remark else ("<tr>", "")
    rms = "none" if total.rms_sigmas is None else f"{total.rms_sigmas:.2f}"
    figures = f"{total.fused:,}", f"{total.refused:,}", rms
    cells = "".join(f'<td class="number">{figure}</td>' for figure in figures)
    return f"{opening}<td>{text(total.device)}{remark}</td>{cells}</tr>\n"


def _chart(sensor: SensorSeries, span: Span) -> str:
    marks = [
        (utc_s, _RMS_AXIS.high, f"{count:,} refused from {clock(utc_s)}")
        for utc_s, count in sensor.refusals
    ]
    name, line = sensor.total.device, sensor.rms_sigmas
    title, alarm = f"Innovations, sigmas: {name}", ' class="alarm"' * bool(sensor.concerns)
    peak = "none fused" if line.is_empty else f"at most {line.extremes()[1]:.2f}"
    chart = line_chart(title, span, _RMS_AXIS, line, marks=marks, height_px=_HEIGHT_PX)
    return f"<h3{alarm}>{text(name)} <span>{peak}</span></h3>{chart}"


def bus_section(bus: Mapping[str, BusSeries], span: Span, times_too_poor: int) -> str:
    """A figure that stays at zero has no chart."""
    if not bus:
        return ""
    note = "As the flight service measured it. A reading that came too late counts as lost."
    charts, zeros = [], []
    for field, series in bus.items():
        (name, unit, form), (least, most) = _BUS_FIGURES[field], series.line.extremes()
        if least or most:
            figures = f"median {form.format(series.median)}, at most {form.format(most)}"
            axis, title = linear_axis(least, most, intervals=2), f"The bus's {name}, {unit}"
            chart = line_chart(title, span, axis, series.line, height_px=_HEIGHT_PX)
            charts.append(f"<h3>{name} <span>{figures}</span></h3>{chart}")
        else:
            zeros.append(name)
    if zeros:
        note += f" Zero throughout: {', '.join(zeros)}."
    if times_too_poor:
        times = counted(times_too_poor, "time")
        note += f' <span class="alarm">It became too poor for pictures {times}.</span>'
    body = f'<p class="note">{note}</p>{"".join(charts)}'
    return f'<section class="stack"><h2>Bus</h2>{body}</section>'
