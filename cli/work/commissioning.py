"""`onboard commissioning`: from a recording or a broker to the two files."""

import argparse
import asyncio
import math
from pathlib import Path

from bus.text import printable
from cli.connecting import read_address
from cli.terminal import print_json, tell
from config.errors import InputError
from config.profile import Profile
from config.profile_reader import load_profile
from config.shipped import profile_paths
from ground.commanding import open_client
from ground.commissioning.files import write_files
from ground.commissioning.findings import TOPICS, Findings
from ground.commissioning.live import ask_spacecraft
from ground.commissioning.outcome import conclude
from ground.recording.header import Header
from ground.recording.reader import Recording

_DEFAULT_OUT = Path("runs/commissioning")


def write_commissioning(args: argparse.Namespace) -> int:
    profile = None if args.spacecraft is None else load_profile(args.spacecraft)
    if args.source is None:
        findings, badge = asyncio.run(_ask(args, profile)), "From the bus"
    else:
        findings, badge = _read(args.source, profile)
    outcome = conclude(findings)
    if findings.foreign:
        raise InputError(f"--spacecraft {findings.profile.name}: {outcome.fault}")
    is_run = args.source is not None and (args.source / "summary.json").is_file()
    lines = write_files(outcome, args.out or (args.source if is_run else _DEFAULT_OUT), badge)
    if args.json:
        measured = {
            name: {"value": value, "sigma": None if math.isnan(sigma) else sigma}
            for name, (value, sigma) in findings.measured.items()
        }
        done = findings.stage == "done" or (findings.stage == "over" and not outcome.missing)
        print_json({"done": done, "wiring": findings.parameters.wiring, "measured": measured})
    else:
        print("\n".join(map(printable, lines)))
    return 0 if outcome.profile else 1


def _read(source: Path, profile: Profile | None) -> tuple[Findings, str]:
    findings, badge = None, ""
    for item in Recording(source, tell).read(TOPICS):
        if isinstance(item, Header):
            if profile and profile.name != item.profile.name:
                tell(f"warning: the recording is of {item.profile.name}, not {profile.name}")
            findings = findings or Findings(profile or item.profile)
            findings.take_store(item.store or {})
            badge = "Simulated" if item.source == "simulator" else "From a recording"
        elif findings:
            findings.hear(item)
    assert findings, "a recording without a header is refused"
    return findings, badge


async def _ask(args: argparse.Namespace, profile: Profile | None) -> Findings:
    async with open_client(read_address(args), args.id) as client:
        if profile is None and client.spacecraft not in profile_paths():
            raise InputError(f"give the profile that {client.spacecraft} flies with --spacecraft")
        if profile and profile.name != client.spacecraft and args.id is None:
            tell(f"warning: the spacecraft is {client.spacecraft}, not {profile.name}")
        return await ask_spacecraft(client, profile or load_profile(client.spacecraft))
