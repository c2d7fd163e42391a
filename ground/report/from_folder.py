"""A simulated run, from the files in its folder."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import islice
from pathlib import Path
from typing import TypeVar

from bus.messages import AddTargets, TargetRequest
from config.errors import InputError
from ground.recording.reader import Recording
from ground.report.flight import Flight
from ground.report.history import read_history, read_wheel_speeds_rpm
from ground.report.images import Images, read_images
from ground.report.records import read_decisions, read_pictures, read_summary, sum_up

_Content = TypeVar("_Content")

_UPLOAD_MESSAGES = 1000  # telecommands and statuses, by when the first upload is over


def read_folder(folder: Path) -> Flight:
    summary = read_file(folder / "summary.json", read_summary)
    history = read_file(folder / "truth.csv", read_history)
    span = history.span
    pictures = read_file(folder / "captures.csv", read_pictures)
    if (folder / "sky_captures.csv").exists():
        pictures += read_file(folder / "sky_captures.csv", partial(read_pictures, in_sky=True))
    images = Images()
    if (folder / "images.csv").exists():
        images = read_file(folder / "images.csv", read_images)
    wheels_rpm = {}
    if (folder / "wheels.csv").exists():
        wheels_rpm = read_file(folder / "wheels.csv", partial(read_wheel_speeds_rpm, span=span))
    return Flight(
        has_truth=True,
        summary=summary,
        history=history,
        captures=sum_up(pictures, span, summary["pictures_a_pass"]),
        images=images,
        decisions=read_file(folder / "events.jsonl", read_decisions),
        wheels_rpm=wheels_rpm,
        targets=_uploaded_targets(folder, summary.get("targets_requested")),
    )


def read_file(path: Path, reader: Callable[[Path], _Content]) -> _Content:
    try:
        return reader(path)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file; is this a run's folder?") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except UnicodeError:
        raise InputError(f"{path}: the text is not UTF-8") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _uploaded_targets(folder: Path, count: object) -> dict[str, TargetRequest]:
    """The scenario's, from the opening of the recording. The report does without, if it must."""
    targets: dict[str, TargetRequest] = {}
    with suppress(InputError):
        messages = Recording(folder, lambda _: None).read(("/telecommand/", "/status/"))
        for message in islice(messages, _UPLOAD_MESSAGES):
            if isinstance(message, AddTargets):
                targets |= {target.name: target for target in message.targets}
            if not isinstance(count, int) or len(targets) >= count:
                break
    return targets
