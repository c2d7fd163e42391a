"""Runs on this machine's cores. A worker that dies costs its own run, and is replaced.

The standard library's pool would fail every run in flight, and its workers outlive a killed parent.
"""

import multiprocessing
import os
import signal
from collections import deque
from collections.abc import Generator, Iterable
from contextlib import suppress
from multiprocessing.connection import Connection, wait

from ground.campaign.results import Job, Result


def usable_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to act on.
    with suppress(EOFError, OSError):  # The parent has gone.
        job = pipe.recv()
        while True:
            pipe.send(job(pipe.recv()))


class _Worker:
    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, far_end = context.Pipe()
        self.process = context.Process(target=_serve, args=(far_end,), daemon=True)
        self.process.start()
        far_end.close()

    def give(self, item: Job | int) -> None:
        with suppress(OSError):  # If it has died, `collect` will say so.
            self.pipe.send(item)

    def collect(self, seed: int) -> Result:
        try:
            result: Result = self.pipe.recv()
        except (EOFError, OSError):
            self.process.join()
            code = self.process.exitcode or 0
            cause = f"signal {-code}" if code < 0 else f"exit status {code}"
            return Result(seed=seed, failure=f"the worker ended with {cause}")
        return result

    def stop(self) -> None:
        self.process.kill()
        self.process.join()
        self.pipe.close()


def run_on_pool(job: Job, seeds: Iterable[int], workers: int) -> Generator[Result, None, None]:
    """Yield results as they come. Closing the generator ends the workers."""
    waiting = deque(seeds)
    pool: list[_Worker] = []
    busy: dict[_Worker, int] = {}
    try:
        while waiting or busy:
            for worker in [w for w in pool if w not in busy and not w.process.is_alive()]:
                worker.stop()
                pool.remove(worker)
            while len(pool) < min(workers, len(waiting) + len(busy)):
                pool.append(_Worker())
                pool[-1].give(job)
            for worker in pool:
                if waiting and worker not in busy:
                    busy[worker] = waiting.popleft()
                    worker.give(busy[worker])
            ready = wait([worker.pipe for worker in busy])
            for worker in [w for w in busy if w.pipe in ready]:
                yield worker.collect(busy.pop(worker))
    finally:
        for worker in pool:
            worker.stop()
