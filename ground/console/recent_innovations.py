"""Each sensor's innovations of the last minutes, as a single status passes too soon to be seen."""

from collections import defaultdict, deque

from bus.messages import InnovationSummary, Status
from ground.innovations import concerns

_KEPT_S = 300.0
_MAX_KEPT = 2000


class RecentInnovations:
    def __init__(self) -> None:
        self._kept: deque[tuple[float, InnovationSummary]] = deque(maxlen=_MAX_KEPT)

    def take(self, status: Status) -> None:
        self._kept.extend((status.utc_s, summary) for summary in status.innovations)
        while self._kept and status.utc_s - self._kept[0][0] > _KEPT_S:
            self._kept.popleft()

    def figures(self) -> list[dict[str, object]]:
        """The RMS is the latest, and the counts and concerns cover all that is kept."""
        by_device: defaultdict[str, list[InnovationSummary]] = defaultdict(list)
        for _, summary in self._kept:
            by_device[summary.device].append(summary)
        return [
            {
                "device": device,
                "rms_sigmas": summaries[-1].rms_sigmas,
                "fused": sum(each.fused for each in summaries),
                "refused": sum(each.refused for each in summaries),
                "concerns": sorted({found for each in summaries for found in concerns(each)}),
            }
            for device, summaries in by_device.items()
        ]
