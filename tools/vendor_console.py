"""Copy the console's libraries, with their licences, from their npm packages. It needs npm.

python -m tools.vendor_console
"""

from pathlib import Path

from tools.npm_package import read_package

VENDOR = Path(__file__).parent.parent / "ground" / "console" / "static" / "vendor"
PACKAGES = {
    "leaflet@1.9.4": ("dist/leaflet.js", "dist/leaflet.css", "LICENSE"),
    "uplot@1.6.32": ("dist/uPlot.iife.min.js", "dist/uPlot.min.css", "LICENSE"),
}


def main() -> None:
    for spec, paths in PACKAGES.items():
        folder = VENDOR / spec.partition("@")[0]
        folder.mkdir(parents=True, exist_ok=True)
        for path, data in read_package(spec, paths).items():
            (folder / Path(path).name).write_bytes(data)


if __name__ == "__main__":
    main()
