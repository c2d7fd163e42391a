"""A campaign's folder: a log that grows run by run and lets it resume, and the final tables."""

import csv
import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import msgspec

from bus.text import spreadsheet_text
from config.errors import InputError
from ground.campaign.design import Campaign, code_digest, inputs_digest
from ground.campaign.figures import Figures
from ground.campaign.results import Result, Summary, distribution

_FORMAT = 1
_LOG = "progress.jsonl"
_PRODUCTS = ("results.json", "results.csv", "report.html")


class _Heading(msgspec.Struct, frozen=True):
    """The log's first line."""

    inputs: str
    code: str


class CampaignFolder:
    """Making one changes nothing. `done` holds the runs that need not be flown again."""

    def __init__(self, path: Path, campaign: Campaign, *, fresh: bool = False) -> None:
        self.path = path
        self.done: dict[int, Result] = {}
        self._heading = _Heading(inputs_digest(campaign), code_digest())
        self._begun = False
        with self._writing():
            if (path / _LOG).exists():
                if not fresh:
                    self._resume((path / _LOG).read_bytes().splitlines())
            elif path.exists() and any(entry.suffix != ".part" for entry in path.iterdir()):
                raise InputError(
                    f"{path}: the folder is not empty and holds no campaign; choose another"
                )

    def begin(self) -> None:
        """Write the log anew, which drops failed runs and a line that was cut short."""
        with self._writing():
            self.path.mkdir(parents=True, exist_ok=True)
            lines = map(msgspec.json.encode, (self._heading, *self.done.values()))
            self.write(_LOG, b"".join(line + b"\n" for line in lines))
            for name in _PRODUCTS:
                (self.path / name).unlink(missing_ok=True)
        self._begun = True

    def add(self, result: Result) -> None:
        """The first result begins the log, so a campaign that cannot start discards nothing."""
        if not self._begun:
            self.begin()
        self.done[result.seed] = result
        with self._writing(), (self.path / _LOG).open("ab") as log:
            log.write(msgspec.json.encode(result) + b"\n")

    def write(self, name: str, content: bytes) -> Path:
        """All of it, or nothing."""
        with self._writing():
            part = self.path / f"{name}.part"
            part.write_bytes(content)
            return part.replace(self.path / name)

    def write_table(self, results: Sequence[Result]) -> None:
        rows = [_row(result) for result in results]
        figures = [name for name in Figures.__struct_fields__ if name != "errors_deg"]
        fixed = ["seed", "start_utc", "error_rms_deg", "error_max_deg", *figures, "failure"]
        drawn = sorted({name for row in rows for name in row} - {*fixed})
        path = self.path / "results.csv"
        with self._writing(), path.open("w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, [*fixed, *drawn], lineterminator="\n")
            writer.writeheader()
            writer.writerows(rows)

    def _resume(self, lines: list[bytes]) -> None:
        if what := _mismatch(lines[0] if lines else b"", self._heading):
            raise InputError(
                f"{self.path}: the folder holds {what}; give --fresh to replace it, "
                "or choose another with --out"
            )
        for line in lines[1:]:
            with suppress(ValueError):
                if (result := msgspec.json.decode(line, type=Result)).figures:
                    self.done[result.seed] = result

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            cause = error.strerror
            raise InputError(f"{self.path}: cannot keep a campaign there: {cause}") from None


def require_same_campaign(path: Path, campaign: Campaign) -> bool:
    """Refuse to repeat a run that would come out otherwise. False if the folder has no campaign."""
    try:
        with (path / _LOG).open("rb") as log:
            first_line = log.readline()
    except (FileNotFoundError, NotADirectoryError):
        return False
    if what := _mismatch(first_line, _Heading(inputs_digest(campaign), code_digest())):
        raise InputError(
            f"{path}: the folder holds {what}, so --repeat would not fly the same run; restore "
            "what has changed, or choose another folder with --out"
        )
    return True


def _mismatch(first_line: bytes, expected: _Heading) -> str:
    """What a log holds, if not the campaign that is expected."""
    with suppress(ValueError):
        heading = msgspec.json.decode(first_line, type=_Heading)
        if heading.inputs == expected.inputs:
            return "" if heading == expected else "runs of other code"
    return "another campaign"


def results_json(campaign: Campaign, summary: Summary, results: Sequence[Result]) -> bytes:
    document = {
        "format": _FORMAT,
        "simulated": True,
        "spacecraft": campaign.scenario.profile.name,
        "engine": campaign.scenario.engine,
        "devices": campaign.scenario.devices,
        "policy": campaign.scenario.policy,
        "summary": summary,
        "results": results,
    }
    return msgspec.json.format(msgspec.json.encode(document)) + b"\n"


def _row(result: Result) -> dict[str, object]:
    cells: dict[str, Any] = {"seed": result.seed, "failure": result.failure, **result.drawn}
    if result.figures:
        cells |= msgspec.structs.asdict(result.figures)
        if errors_deg := cells.pop("errors_deg"):
            errors = distribution(errors_deg)
            cells |= {"error_rms_deg": errors.rms, "error_max_deg": errors.max}
    return {name: _cell(value) for name, value in cells.items()}


def _cell(value: object) -> object:
    if isinstance(value, list | tuple | bool):
        return json.dumps(value)
    return spreadsheet_text(value) if isinstance(value, str) else value
