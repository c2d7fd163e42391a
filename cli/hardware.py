"""`onboard hardware`"""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from cli import options
from cli.terminal import tell
from config.errors import InputError

if TYPE_CHECKING:
    from config.hardware import Hardware

SUMMARY = "put real devices on a broker, for `onboard run` to fly"

_CHECK_TIMEOUTS_S = (0.5, 600.0)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", type=Path, help="the hardware file")
    instead = parser.add_mutually_exclusive_group()
    instead.add_argument(
        "--check", action="store_true", help="say what answers, and exit; no actuator is driven"
    )
    instead.add_argument(
        "--simulate",
        metavar="SCENARIO",
        type=Path,
        help="simulate the devices that FILE leaves out",
    )
    parser.add_argument(
        "--timeout",
        metavar="S",
        type=float,
        default=5.0,
        help="how long --check waits for a device (default: 5)",
    )
    parser.add_argument("--json", action="store_true", help="print the result of --check as JSON")
    options.add_out(parser, "runs/hardware")
    options.add_broker(parser)
    options.add_id(parser)


def execute(args: argparse.Namespace) -> int:
    from config.hardware import load_hardware
    from hardware.catalogue import make_adapters
    from hardware.host import Host

    shortest_s, longest_s = _CHECK_TIMEOUTS_S
    if not shortest_s <= args.timeout <= longest_s:
        raise InputError(
            f"--timeout: {args.timeout:g} is not between {shortest_s} and {longest_s:g}"
        )
    if args.json and not args.check:
        raise InputError("--json needs --check")
    hardware = load_hardware(args.file)
    make_adapters(hardware, Host())  # A bad table is refused before anything is started.
    for warning in hardware.warnings(rest_simulated=args.simulate is not None):
        tell(f"warning: {warning}")
    if args.check:
        return _check(hardware, args)
    return _simulate(hardware, args) if args.simulate else _serve(hardware, args)


def _check(hardware: "Hardware", args: argparse.Namespace) -> int:
    import json

    from bus.text import printable
    from hardware.check import check
    from hardware.host import Host

    results = check(hardware, Host(), args.timeout)
    if args.json:
        print(json.dumps([result._asdict() for result in results], indent=2))
    else:
        width = max(len(result.device) for result in results)
        for device, ok, detail in results:
            print(f"{device:{width}}  {'ok    ' if ok else 'FAILED'}  {printable(detail)}")
    return 0 if all(result.ok for result in results) else 1


def _serve(hardware: "Hardware", args: argparse.Namespace) -> int:
    from cli.connecting import read_address
    from config.hardware import BATTERY
    from hardware.service import serve
    from onboard.service.signals import run_until_signalled

    if all(entry.name != BATTERY for entry in hardware.entries):
        raise InputError(
            f"{hardware.source}: the flight service needs the battery's charge: "
            f"add [devices.{BATTERY}], or give --simulate"
        )
    hardware = hardware._replace(profile=options.with_id(hardware.profile, args))
    run_until_signalled(serve(hardware, read_address(args), tell))
    return 0


def _simulate(hardware: "Hardware", args: argparse.Namespace) -> int:
    from functools import partial

    from msgspec.structs import replace

    from cli.connecting import read_address
    from cli.display import RunDisplay
    from cli.flying import prepare
    from config.scenario_reader import load_scenario
    from ground.flying.mixed_bench import mixed_devices
    from onboard.service.signals import run_until_signalled

    address, scenario = read_address(args), load_scenario(args.simulate)
    for warning in scenario.warnings:
        tell(f"warning: {warning}")
    if scenario.profile.name != hardware.profile.name:
        raise InputError(
            f"{args.simulate} is of {scenario.profile.name}, "
            f"and {hardware.source} of {hardware.profile.name}"
        )
    scenario = replace(scenario, profile=options.with_id(scenario.profile, args))
    prepare(args.out)
    from ground.flying.flights import bridge

    with RunDisplay(scenario, narrate=True) as display:
        wiring = partial(mixed_devices, hardware)
        result = run_until_signalled(bridge(scenario, args.out, address, 1.0, display, wiring))
    if result is not None:
        display.conclude(result, args.out)
    return 0
