"""`onboard hardware`"""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from cli import options
from cli.terminal import print_json, tell
from config.errors import InputError

if TYPE_CHECKING:
    from config.hardware import Hardware

SUMMARY = "put real devices on a broker, for `onboard run` to fly"

_CHECK_TIMEOUTS_S = (0.5, 600.0)
_POLARITY_KINDS = ("gyros", "magnetometer", "sun_sensors", "coils", "wheels")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", type=Path, help="the hardware file")
    only = parser.add_mutually_exclusive_group().add_argument
    only("--check", action="store_true", help="say what answers, and exit; no actuator is driven")
    summary = "simulate the devices that FILE leaves out"
    only("--simulate", metavar="SCENARIO", type=Path, help=summary)
    summary = "how long --check waits for a device (default: 5)"
    add("--timeout", metavar="S", type=float, default=5.0, help=summary)
    add("--json", action="store_true", help="print the result of --check as JSON")
    summary = "with --check: a guided check of signs and axes, which asks before each drive"
    add("--polarity", action="store_true", help=summary)
    summary = "check the polarity of this kind of device alone; it can be given again"
    add("--only", action="append", choices=_POLARITY_KINDS, help=summary)
    summary = "save the result and dialogue of --polarity in this new JSON file"
    add("--record", metavar="FILE", type=Path, help=summary)
    options.add_out(parser, "runs/hardware")
    options.add_broker(parser)
    options.add_id(parser)


def execute(args: argparse.Namespace) -> int:
    from config.hardware import load_hardware
    from hardware.catalogue import make_adapters
    from hardware.host import Host

    options.require_between("--timeout", args.timeout, *_CHECK_TIMEOUTS_S)
    needs = {"json": "check", "polarity": "check", "only": "polarity", "record": "polarity"}
    for flag, needed in needs.items():
        if getattr(args, flag) and not getattr(args, needed):
            raise InputError(f"--{flag} needs --{needed}")
    hardware = load_hardware(args.file)
    make_adapters(hardware, Host())  # A bad table is refused before anything is started.
    for warning in hardware.warnings(rest_simulated=args.simulate is not None):
        tell(f"warning: {warning}")
    if args.polarity:
        from cli import hardware_polarity

        return hardware_polarity.execute(hardware, args)
    if args.check:
        return _check(hardware, args)
    return _simulate(hardware, args) if args.simulate else _serve(hardware, args)


def _check(hardware: "Hardware", args: argparse.Namespace) -> int:
    from bus.text import printable
    from hardware.check import check
    from hardware.host import Host

    results = check(hardware, Host(), args.timeout)
    if args.json:
        print_json([result._asdict() for result in results])
    else:
        width = max(len(result.device) for result in results)
        for device, ok, detail in results:
            print(f"{device:{width}}  {'ok    ' if ok else 'FAILED'}  {printable(detail)}")
        tell("signs and axes were not checked: add --polarity for a guided check")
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
    from cli.flying import fly_live, prepare
    from config.scenario_reader import load_scenario
    from ground.flying.mixed_bench import mixed_devices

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

    wiring = partial(mixed_devices, hardware)
    fly_live(scenario, args.out, partial(bridge, scenario, args.out, address, 1.0, wiring=wiring))
    return 0
