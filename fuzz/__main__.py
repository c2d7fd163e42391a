"""Fuzz one parser. The corpus, and any input that breaks it, are kept in build/fuzz/TARGET."""

import argparse
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

try:
    import atheris  # type: ignore[import-not-found, import-untyped, unused-ignore]
except ModuleNotFoundError:
    sys.exit("fuzzing needs atheris: pip install atheris")

with atheris.instrument_imports(include=["bus", "config", "fuzz", "hardware", "pynmeagps"]):
    from fuzz.targets import TARGETS, furnish

_SLOWEST_INPUT_S = 10


def _main() -> None:
    parser = argparse.ArgumentParser(prog="python -m fuzz", description=__doc__)
    parser.add_argument("target", choices=TARGETS)
    parser.add_argument("inputs", nargs="*", type=Path, help="run only these, to repeat a find")
    parser.add_argument("--seconds", type=int, default=20, help="default: %(default)s")
    args = parser.parse_args()
    target, home = TARGETS[args.target], Path("build/fuzz", args.target).absolute()
    (corpus := home / "corpus").mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(target.seeds()):
        (corpus / f"seed-{number}").write_bytes(seed)
    flags = [f"-max_total_time={args.seconds}", f"-timeout={_SLOWEST_INPUT_S}"]
    flags += [f"-artifact_prefix={home}/", *(str(p.absolute()) for p in args.inputs or [corpus])]
    # libFuzzer ends the process with no clean-up, so the scratch folder is under build/.
    with tempfile.TemporaryDirectory(dir=home) as scratch, chdir(scratch):
        furnish()
        atheris.Setup([sys.argv[0], *flags], target.check)
        atheris.Fuzz()


_main()
