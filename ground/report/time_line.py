"""One time line for a recording in which the spacecraft's clock was set."""

from dataclasses import dataclass, field

from bus.messages import Status

_NOTABLE_STEP_S = 120.0


@dataclass(eq=False)
class ClockSegment:
    """A time in which the clock was not set. `shift_s` takes its UTC to the page's."""

    utc_minus_steady_s: float
    flown: int = 0  # statuses with an orbit and with devices
    shift_s: float = 0.0


@dataclass
class TimeLine:
    """In each start of the service, the segment that flew longest sets the time for the others."""

    _starts: list[list[ClockSegment]] = field(default_factory=lambda: [[]])

    def restart(self) -> None:
        """Steady time begins anew."""
        self._starts.append([])

    def segment(self, steady_s: float, utc_s: float, status: Status | None = None) -> ClockSegment:
        """That to which a message belongs. Give the messages in the order of their recording."""
        segments, offset_s = self._starts[-1], utc_s - steady_s
        if not segments or abs(offset_s - segments[-1].utc_minus_steady_s) > _NOTABLE_STEP_S:
            segments.append(ClockSegment(offset_s))
        if status and status.has_orbit and status.battery_percent is not None:
            segments[-1].flown += 1
        return segments[-1]

    def align(self) -> set[ClockSegment]:
        """Set each shift, and return the segments to draw.

        A start that never flew may not have had the spacecraft's time, and is left out if any did.
        """
        starts = [segments for segments in self._starts if segments]
        for segments in starts:
            main = max(reversed(segments), key=lambda segment: segment.flown)
            for segment in segments:
                segment.shift_s = main.utc_minus_steady_s - segment.utc_minus_steady_s
        flown = [segments for segments in starts if any(each.flown for each in segments)]
        return {segment for segments in flown or starts for segment in segments}
