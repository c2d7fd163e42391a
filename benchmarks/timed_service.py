"""`onboard run` with a stopwatch on its cycles: `python timed_service.py LOG run OPTION...`.

A cycle lasts from when it is handed over until the service asks for the next, so it includes the
store and the journal. LOG gets JSON for each, from one that brings targets to the one that
announces their plan: its wall time, its CPU time, and whether it brought targets.
"""

import json
import sys
import time
from pathlib import Path

from bus.cycle import CycleResult, Instant
from bus.messages import AddTargets, Event, Message
from bus.real_time import RealTimeClock
from cli.main import main
from onboard.service import shell

_cycles: list[tuple[float, float, bool]] = []


class _TimedClock(RealTimeClock):
    _start: tuple[float, float, bool] | None = None
    _is_planning = False

    async def next_cycle(self) -> tuple[Instant, list[Message]]:
        if self._start is not None:
            wall_s, cpu_s, is_upload = self._start
            _cycles.append((time.perf_counter() - wall_s, time.thread_time() - cpu_s, is_upload))
        now, inbox = await super().next_cycle()
        is_upload = any(isinstance(message, AddTargets) for message in inbox)
        self._is_planning |= is_upload
        start = time.perf_counter(), time.thread_time(), is_upload
        self._start = start if self._is_planning else None
        return now, inbox

    def finish_cycle(self, result: CycleResult) -> None:
        super().finish_cycle(result)
        if any(isinstance(m, Event) and m.event == "planned" for m in result.messages):
            self._is_planning = False


if __name__ == "__main__":
    shell.RealTimeClock = _TimedClock
    exit_status = main(sys.argv[2:])
    Path(sys.argv[1]).write_text(json.dumps(_cycles))
    raise SystemExit(exit_status)
