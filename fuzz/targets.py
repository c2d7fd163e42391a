"""One check for each parser. Any exception but `InputError` is a find."""

import shutil
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import msgspec

from bus.codec import Decoder, Encoder, Packet
from bus.gate import Gate
from bus.messages import MeanElements, ServiceReport, TargetRequest
from bus.signing import Signer, Verifier
from config.errors import InputError
from config.orbit_reader import read_elements
from config.profile_reader import load_profile
from config.scenario_reader import load_scenario
from config.shipped import BENCH_SCENARIO
from config.target_reader import read_targets
from config.times import format_utc, parse_utc
from fuzz import seeds
from fuzz.wire import WIRES

_TELECOMMANDS = "sat/telecommand/flight"
_TOPICS = (_TELECOMMANDS, "sat/sensor/a", "sat/sensor/camera", "sat/event/flight")
_SEEDS = frozenset(seeds.codec())


class Target(NamedTuple):
    check: Callable[[bytes], None]
    seeds: Callable[[], list[bytes]]


def furnish() -> None:
    """Fill the working directory with the files that a scenario may name."""
    shutil.copytree(BENCH_SCENARIO.parent, ".", dirs_exist_ok=True)


def _as_file(data: bytes) -> Path:
    path = Path("input.toml")
    path.unlink(missing_ok=True)  # Truncating it would make the file system flush.
    path.write_bytes(data)
    return path


def _codec(data: bytes) -> None:
    for topic in (*_TOPICS, "sat/service/flight"):
        if (message := Decoder("sat").decode(Packet(topic, data))) is not None:
            assert Decoder("sat").decode(Encoder("sat").encode(message)) == message
        if isinstance(message, ServiceReport):
            assert not Signer(seeds.KEY, "sat").follow(message)
    if Gate("sat", Verifier(seeds.KEY, 0)).admit(Packet(_TELECOMMANDS, data)):
        assert data in _SEEDS, "a forgery has passed"


def _orbit(data: bytes) -> None:
    with suppress(InputError):
        for elements in read_elements(_as_file(data)):
            format_utc(elements.epoch_utc_s)
            msgspec.convert(elements, MeanElements, from_attributes=True)


def _targets(data: bytes) -> None:
    """Whatever is read must also be fit to upload."""
    with suppress(InputError):
        targets = read_targets(_as_file(data))
        assert len({target.name for target in targets}) == len(targets)
        for target in targets:
            msgspec.msgpack.encode(msgspec.convert(target, TargetRequest, from_attributes=True))


def _time(data: bytes) -> None:
    with suppress(InputError):
        utc_s = parse_utc(data.decode(errors="surrogateescape"))
        assert abs(parse_utc(format_utc(utc_s)) - utc_s) < 1e-5


def _scenario(data: bytes) -> None:
    if not set(data) & set(b"/\\~"):  # so that it can name no file outside the scratch folder
        with suppress(InputError):
            load_scenario(_as_file(data))


def _profile(data: bytes) -> None:
    with suppress(InputError):
        load_profile(str(_as_file(data)))


TARGETS = {
    "codec": Target(_codec, seeds.codec),
    "tle": Target(_orbit, seeds.tle),
    "omm": Target(_orbit, seeds.omm),
    "tables": Target(_targets, seeds.tables),
    "maps": Target(_targets, seeds.maps),
    "times": Target(_time, seeds.times),
    "scenario": Target(_scenario, seeds.scenario),
    "profile": Target(_profile, seeds.profile),
    **{name: Target(*wire) for name, wire in WIRES.items()},
}
