"""`onboard report`"""

import argparse
from pathlib import Path

from cli import options
from cli.terminal import tell

SUMMARY = "write the report of a run's folder, or of a recording alone"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_source(parser)
    summary = "default: report.html in the folder, or the file's name with .html"
    parser.add_argument("--out", metavar="FILE", type=Path, help=summary)


def execute(args: argparse.Namespace) -> int:
    from config.errors import InputError
    from ground.report import write_recording_report, write_report

    source: Path = args.source
    out = args.out or (source / "report.html" if source.is_dir() else source.with_suffix(".html"))
    if out.suffix.lower() not in (".html", ".htm") or out.resolve() == source.resolve():
        raise InputError(f"{out}: the report needs a name of its own that ends in .html")
    if (source / "summary.json").exists():
        print(write_report(source, out))
    else:
        print(write_recording_report(source, out, tell))
    return 0
