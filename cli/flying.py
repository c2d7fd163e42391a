"""What `demo`, `sim`, `bridge` and `hardware` do alike."""

import argparse
import signal
import threading
from collections.abc import Callable, Coroutine, Iterator
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cli.connecting import read_address, read_signing_key
from cli.display import RunDisplay
from cli.terminal import tell
from config.scenario import Scenario
from ground.flying.folder import check_run_folder
from onboard.service.signals import run_until_signalled

if TYPE_CHECKING:
    from ground.flying.flights import RunResult

_PATIENCE_S = 4.0


def prepare(out: Path, engine: str = "builtin") -> None:
    """Check the folder, and then load the simulator, which may take long."""
    check_run_folder(out)
    load_simulator(engine)


def load_simulator(engine: str) -> None:
    notice = "loading the simulator; its first use compiles it, which can take a minute"
    timer = threading.Timer(_PATIENCE_S, tell, [notice])
    timer.start()
    try:
        from sim_bridge.kernel.precompile import compile_kernel

        if engine == "basilisk":
            import_module("sim_bridge.basilisk.engine")  # to say now if the extra is missing
        compile_kernel()
    finally:
        timer.cancel()


def fly_live(
    scenario: Scenario, out: Path, flight: Callable[[RunDisplay], Coroutine[Any, Any, "RunResult"]]
) -> None:
    """Narrate a flight that a signal may end at any time, which is no failure."""
    with RunDisplay(scenario, narrate=True) as display:
        result = run_until_signalled(flight(display))
    if result is not None:
        display.conclude(result, out)


def fly_in_lockstep(
    scenario: Scenario, args: argparse.Namespace, *, narrate: bool, emulated: bool = False
) -> None:
    """`args.broker` is a URL, `embedded`, or None for a run in this process."""
    out, broker = args.out, args.broker
    address = None if broker in (None, "embedded") else read_address(args)
    key = read_signing_key(args) if broker == "embedded" else None
    prepare(out, scenario.engine)
    from ground.flying.flights import fly, fly_over_broker

    wiring = None
    if emulated:
        from ground.flying.emulated import emulated_devices

        wiring = partial(emulated_devices, scenario)
    with RunDisplay(scenario, narrate=narrate) as display:
        if broker is None:
            with _stop_on_signal(display):
                result: RunResult | None = fly(scenario, out, display, wiring)
        else:
            flight = fly_over_broker(scenario, out, address, display, key, wiring)
            result = run_until_signalled(flight)
    if result is not None:
        display.conclude(result, out)
    if result is None or result.account.cut_short:
        raise KeyboardInterrupt


@contextmanager
def _stop_on_signal(display: RunDisplay) -> Iterator[None]:
    """The first signal ends the run at its next cycle, with a report. A second interrupts it."""

    def stop(*_: object) -> None:
        if display.stop_requested:
            raise KeyboardInterrupt
        display.stop_requested = True

    before = {number: signal.signal(number, stop) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
