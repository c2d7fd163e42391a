"""Check that a change leaves every decision of the flight core as it was.

The first commit flies the scenarios in tests/references, and the second replays its recordings.
Both run on this machine and in this environment, since the last bits of a float depend on them.
"""

import argparse
import hashlib
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
REFERENCES = ROOT / "tests" / "references"
CACHE = ROOT / "build" / "replay"


def _git(*arguments: str) -> bytes:
    done = subprocess.run(["git", *arguments], cwd=ROOT, capture_output=True)
    if done.returncode:
        sys.exit(done.stderr.decode(errors="replace").strip())
    return done.stdout


def _checkout(commit: str) -> Path:
    sha = _git("rev-parse", "--verify", "--end-of-options", f"{commit}^{{commit}}").decode().strip()
    tree = CACHE / sha / "source"
    if not tree.exists():
        draft = tree.with_name("draft")
        draft.mkdir(parents=True, exist_ok=True)
        subprocess.run(["tar", "-x", "-C", draft], input=_git("archive", sha), check=True)
        draft.rename(tree)
    return tree


def _onboard(tree: Path, *arguments: object) -> subprocess.CompletedProcess[str]:
    command = [sys.executable, "-P", "-m", "cli", *map(str, arguments)]
    environment = os.environ | {"PYTHONPATH": str(tree)}
    return subprocess.run(command, env=environment, capture_output=True, text=True)


def replay(scenario: Path, before: Path, after: Path, options: list[str]) -> tuple[bool, str]:
    """Whether the two trees agree, and what the replay says. The recording is kept for reuse."""
    digest = hashlib.sha256(scenario.read_bytes()).hexdigest()[:8]
    run = before.parent / f"{scenario.stem}-{digest}"
    if not run.exists():
        policy = "operator" if scenario.stem.startswith("operator") else "autonomous"
        draft = run.with_suffix(".draft")
        flown = _onboard(before, "sim", scenario, "--policy", policy, "--out", draft)
        if flown.returncode:
            return False, f"it could not be recorded: {flown.stderr}"
        draft.rename(run)
    replayed = _onboard(after, "replay", run, *options)
    whole = "could not be replayed" not in replayed.stdout
    return replayed.returncode == 0 and whole, replayed.stdout + replayed.stderr


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, epilog="Other options, such as --tolerance, go to `onboard replay`."
    )
    parser.add_argument("before", help="the commit that records")
    parser.add_argument("after", nargs="?", help="the commit that replays (default: these files)")
    parser.add_argument("--only", default="", metavar="TEXT", help="references with this in name")
    args, options = parser.parse_known_args()
    scenarios = [path for path in sorted(REFERENCES.glob("*.toml")) if args.only in path.stem]
    if not scenarios:
        parser.error(f"no reference has {args.only!r} in its name")
    before, after = _checkout(args.before), _checkout(args.after) if args.after else ROOT
    failures = 0
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        results = pool.map(lambda path: replay(path, before, after, options), scenarios)
        for scenario, (same, words) in zip(scenarios, results, strict=True):
            print(f"{scenario.stem}: {words.strip()}", flush=True)
            failures += not same
    print(f"{len(scenarios) - failures} of {len(scenarios)} references replay identically.")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
