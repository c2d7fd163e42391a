"""Read files from an npm package, fetched by `npm pack`."""

import subprocess
import tarfile
import tempfile
from collections.abc import Iterable
from pathlib import Path


def read_package(spec: str, paths: Iterable[str]) -> dict[str, bytes]:
    """`spec` is NAME@VERSION. None of the package's scripts is run."""
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(
            ["npm", "pack", "--silent", "--ignore-scripts", spec],
            cwd=folder,
            check=True,
            stdout=subprocess.DEVNULL,
        )
        (archive,) = Path(folder).glob("*.tgz")
        with tarfile.open(archive) as tar:
            files = {path: tar.extractfile(f"package/{path}") for path in paths}
            return {path: file.read() for path, file in files.items() if file}
