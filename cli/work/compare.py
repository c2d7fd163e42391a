"""`onboard compare`: from the options to the runs, and from the runs to the terminal."""

import argparse
import os
from contextlib import closing
from functools import partial
from pathlib import Path

from bus.text import printable
from cli.flying import load_simulator
from cli.terminal import tell
from cli.work.campaign import read_campaign
from config.errors import InputError
from ground.campaign.design import Campaign
from ground.campaign.pool import run_on_pool, usable_cores
from ground.compare.page import render_page
from ground.compare.summary import ComparedFigures, Comparison, ContenderRun, contenders


def compare(args: argparse.Namespace) -> int:
    campaign, out = read_campaign(args), Path(args.out)
    _make_folder(out)
    runs = _fly(campaign, args.workers or usable_cores())
    comparison = Comparison(campaign.scenario, runs)
    document, page = comparison.json(), out / "comparison.html"
    (out / "comparison.json").write_bytes(document)
    page.write_bytes(render_page(comparison).encode(errors="replace"))
    if args.json:
        print(document.decode(), end="")
    else:
        print("\n".join(map(printable, [*comparison.lines(), "", f"Page: {page}"])))
    return 1 if any(run.failure for run in runs) else 0


def _make_folder(out: Path) -> None:
    """Before the flights, so that none is flown in vain."""
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{out}: cannot write a comparison there: {error.strerror}") from None
    if not os.access(out, os.W_OK | os.X_OK):
        raise InputError(f"{out}: cannot write a comparison there: it is not writable")


def _fly(campaign: Campaign, workers: int) -> list[ContenderRun]:
    load_simulator(campaign.scenario.engine)
    from ground.compare.flights import fly_entry

    field = contenders(campaign.scenario.profile)
    entries = [(seed, contender) for seed in campaign.seeds for contender in field]
    runs: dict[int, ContenderRun] = {}
    job = partial(fly_entry, campaign, entries)
    with closing(run_on_pool(job, range(len(entries)), workers)) as arriving:
        for result in arriving:
            seed, contender = entries[result.seed]
            figures = result.figures if isinstance(result.figures, ComparedFigures) else None
            runs[result.seed] = ContenderRun(
                seed=seed, contender=contender.name, figures=figures, failure=result.failure
            )
            outcome = f" failed: {result.failure}" if result.failure else ""
            tell(f"{len(runs)} of {len(entries)}: seed {seed}, {contender.name}{outcome}")
    return [runs[index] for index in sorted(runs)]
