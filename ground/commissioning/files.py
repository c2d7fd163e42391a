"""The page and the measured profile on disk."""

import textwrap
from contextlib import suppress
from pathlib import Path

from msgspec.structs import replace

from bus.text import printable
from config.errors import InputError
from config.profile import Profile
from config.profile_reader import load_profile
from config.profile_writer import profile_toml
from ground.commissioning.outcome import Outcome
from ground.commissioning.page import commissioning_page
from ground.report.page import COMMISSIONING_PAGE, MEASURED_PROFILE


def write_files(outcome: Outcome, folder: Path, badge: str) -> list[str]:
    """Return the lines that tell the user of them."""
    page, profile = folder / COMMISSIONING_PAGE, folder / MEASURED_PROFILE
    lines = [outcome.summary, f"Commissioning: {page}"]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        page.write_text(commissioning_page(outcome, badge, MEASURED_PROFILE), "utf-8", "replace")
        if outcome.profile is None:
            return [*lines, f"There is no measured profile: {outcome.fault}."]
        profile.write_text(_preamble(outcome, badge) + profile_toml(outcome.profile), "utf-8")
    except OSError as error:
        raise InputError(f"{error.filename}: cannot be written: {error.strerror}") from None
    return [*lines, f"Measured profile: {profile}"]


def remove_files(folder: Path, flown: Profile) -> None:
    """Those of an earlier run, but not a measured profile that is now being flown."""
    (folder / COMMISSIONING_PAGE).unlink(missing_ok=True)
    path = folder.absolute() / MEASURED_PROFILE
    with suppress(InputError):
        if replace(load_profile(str(path)), name=flown.name, flight=flown.flight) == flown:
            return
    path.unlink(missing_ok=True)


def _preamble(outcome: Outcome, badge: str) -> str:
    findings = outcome.findings
    paragraphs = [f"{findings.profile.name} as measured ({badge.lower()}). {outcome.summary}"]
    paragraphs += [
        f"Not measured, and so as it was: {'; '.join(labels)} ({reason})."
        for reason, labels in outcome.missing.items()
    ]
    if (wiring := findings.parameters.wiring) != findings.profile.flight.wiring:
        paragraphs.append(
            f'The store holds the correction wiring = "{wiring}", and this file does not. To fly '
            "the real spacecraft with an empty store, add it under [flight]."
        )
    lines = (line for each in paragraphs for line in textwrap.wrap(printable(each), 98))
    return "".join(f"# {line}\n" for line in lines)
