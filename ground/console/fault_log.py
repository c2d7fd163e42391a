"""Events for the faults of a simulator, which the flight service may be slow to notice."""

from collections import Counter
from collections.abc import Collection, Sequence

from bus import messages as msg


def fault_events(
    before: Sequence[msg.DeviceFault],
    report: msg.SimulatorReport,
    utc_s: float,
    off: Collection[str],
) -> list[msg.Event]:
    """One for each fault that has ended or begun since those `before` were in force."""

    def event(name: str, fault: msg.DeviceFault, remark: str = "") -> msg.Event:
        size = "" if fault.size is None else f" of {fault.size:g}"
        return msg.Event(
            time_s=report.time_s,
            utc_s=utc_s,
            event=name,
            reason=f"{fault.kind}{size}, in the simulator{remark}",
            details={"device": fault.device},
        )

    old, new = Counter(before), Counter(report.faults)
    unseen = "; the device is off, so nothing shows until it is switched on"
    return [event("fault_ended", fault) for fault in (old - new).elements()] + [
        event("fault_injected", fault, unseen if fault.device in off else "")
        for fault in (new - old).elements()
    ]
