"""The parts of the public interface that can be read from their declarations."""

import argparse
import inspect
import re
from collections.abc import Iterator

from msgspec.structs import fields

from bus.codec import MESSAGE_TYPES
from bus.roles import ROLES
from cli.hardware_polarity import PolarityRecord
from cli.main import _parser
from config import hardware, scenario_reader, target_columns
from config.profile import Profile
from config.shipped import BENCH_SCENARIO
from ground.campaign.design import TargetPlacement, Variation
from hardware import catalogue, plugin
from hardware.check import DeviceCheck
from hardware.polarity.findings import Finding
from tests.support.manual import ROOT, section
from tests.support.surface.pins import REQUIRES, read_pins
from tests.support.surface.schemas import schema_lines


def parsers(
    parser: argparse.ArgumentParser | None = None, name: str = "onboard"
) -> Iterator[tuple[str, argparse.ArgumentParser]]:
    """Every command, by the words that call it, as in `onboard send add`."""
    parser = parser or _parser()
    yield name, parser
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for word, child in action.choices.items():
                yield from parsers(child, f"{name} {word}")


def commands() -> Iterator[str]:
    for name, parser in parsers():
        yield name
        places = iter(range(1, 100))
        for action in parser._actions:
            if isinstance(action, argparse._HelpAction | argparse._SubParsersAction):
                continue
            labels = action.option_strings or [f"<argument {next(places)}>"]
            takes_value = action.option_strings and action.nargs != 0
            values = action.choices or ["VALUE" if takes_value else ""]
            yield from (f"{name} {label} {value}".strip() for label in labels for value in values)
            if action.required and action.nargs != "*":
                yield f"{name}{REQUIRES}{labels[0]}"


def _literals(package: str, pattern: str) -> set[str]:
    sources = (path.read_text("utf-8") for path in (ROOT / package).rglob("*.py"))
    return {word for source in sources for word in re.findall(f'"({pattern})"', source)}


def environment() -> Iterator[str]:
    yield from sorted(_literals("cli", "ONBOARD_[A-Z_]+"))


def topics() -> Iterator[str]:
    for message in MESSAGE_TYPES:
        device = next(field.default for field in fields(message) if field.name == "device")
        topic = f"{message.kind}/{device if isinstance(device, str) else '+'}"
        kept = ", retained" if message.retained else ""
        yield f"{topic}: {message.__struct_config__.tag}, QoS {message.qos}{kept}"
    yield from (f"role {name}" for name in ROLES)


def messages() -> Iterator[str]:
    for message in MESSAGE_TYPES:
        yield from schema_lines(message.__struct_config__.tag, message)


def documented_events() -> list[str]:
    table = section(ROOT / "docs" / "bus.md", "Events")
    cells = re.findall(r"^\| (.*?) \|", table, flags=re.MULTILINE)
    return re.findall(r"`(\w+)`", " ".join(cells))


def events() -> Iterator[str]:
    """An event's name is declared nowhere, so this has those of the manual that the code names."""
    words = _literals("onboard", "[a-z_]+")
    return (name for name in documented_events() if name in words)


def input_files() -> Iterator[str]:
    shipped = (BENCH_SCENARIO.parents[1] / "profiles").glob("*.toml")
    yield from sorted(f"shipped profile {path.stem}" for path in shipped)
    yield from schema_lines("profile", Profile)
    yield from schema_lines("scenario", scenario_reader._File)
    yield from schema_lines("campaign", Variation)
    # Each key of a `TargetPlacement` has a default in the file.
    yield from (x for x in schema_lines("campaign.targets", TargetPlacement) if REQUIRES not in x)
    yield from _target_headings()
    yield from schema_lines("hardware", hardware._File)
    for name in catalogue._BUILT_IN:
        yield from schema_lines(f"adapter {name}", catalogue._find(name).settings_type)


def _target_headings() -> Iterator[str]:
    """Angles and altitudes are known by patterns, so the reader is asked about each heading."""
    pinned = re.findall(r"targets heading (\w+):", "\n".join(read_pins()["input_files"]))
    listed = (heading for headings in target_columns._HEADINGS.values() for heading in headings)
    parts = (axis + part for axis in ("lat", "lon") for part in ("min", "sec", "dir", "rad"))
    for heading in filter(str.isalnum, (*pinned, *listed, *parts, "elev", "elevation")):
        column = target_columns._meaning(heading)[0]
        for _, unit in target_columns.find_columns((heading,)).altitudes:
            column = f"alt_{unit or 'm'}"
        yield f"targets heading {heading}: {column}"


def python() -> Iterator[str]:
    yield f"entry-point group {catalogue._GROUP}"
    yield from (f"hardware.plugin.{name}" for name in plugin.__all__)
    for name, member in vars(plugin.Adapter).items():
        if inspect.isfunction(member):
            parameters = ", ".join(inspect.signature(member).parameters)
            yield f"hardware.plugin.Adapter.{name}({parameters})"
        elif not name.startswith("_"):
            yield f"hardware.plugin.Adapter.{name}"
    yield from (f"hardware.plugin.Adapter().{name}" for name in vars(plugin.Adapter("", None)))
    for name, kind in vars(plugin.messages).items():
        if inspect.isclass(kind) and kind.__module__.startswith(plugin.messages.__name__):
            yield f"hardware.plugin.messages.{name}"


def hardware_check() -> Iterator[str]:
    yield from (f"hardware --check --json[].{name}" for name in DeviceCheck._fields)
    yield from (f"hardware --check --polarity --json[].{name}" for name in Finding._fields)
    yield from (f"hardware --check --polarity --record {name}" for name in PolarityRecord._fields)


SECTIONS = (commands, environment, topics, messages, events, input_files, python, hardware_check)
