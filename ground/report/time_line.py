"""One time line for a recording in which the spacecraft's clock was set."""

from dataclasses import dataclass, field

from bus.messages import Status

_NOTABLE_STEP_S = 120.0


@dataclass(eq=False)
class Stretch:
    """A time in which the clock was not set. `shift_s` takes its UTC to the page's."""

    utc_minus_steady_s: float
    flown: int = 0  # statuses with an orbit and with devices
    shift_s: float = 0.0


@dataclass
class TimeLine:
    """In each start of the service, the stretch that flew longest sets the time for the others."""

    _starts: list[list[Stretch]] = field(default_factory=lambda: [[]])

    def restart(self) -> None:
        """Steady time begins anew."""
        self._starts.append([])

    def stretch(self, steady_s: float, utc_s: float, status: Status | None = None) -> Stretch:
        """That to which a message belongs. Give the messages in the order of their recording."""
        stretches, offset_s = self._starts[-1], utc_s - steady_s
        if not stretches or abs(offset_s - stretches[-1].utc_minus_steady_s) > _NOTABLE_STEP_S:
            stretches.append(Stretch(offset_s))
        if status and status.has_orbit and status.battery_percent is not None:
            stretches[-1].flown += 1
        return stretches[-1]

    def align(self) -> set[Stretch]:
        """Set each shift, and return the stretches to draw.

        A start that never flew may not have had the spacecraft's time, and is left out if any did.
        """
        starts = [stretches for stretches in self._starts if stretches]
        for stretches in starts:
            main = max(reversed(stretches), key=lambda stretch: stretch.flown)
            for stretch in stretches:
                stretch.shift_s = main.utc_minus_steady_s - stretch.utc_minus_steady_s
        flown = [stretches for stretches in starts if any(each.flown for each in stretches)]
        return {stretch for stretches in flown or starts for stretch in stretches}
