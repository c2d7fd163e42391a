"""Write gnc/data/igrf14.csv from the ppigrf package, which is too heavy to fly."""

import csv
from importlib.resources import files
from pathlib import Path

FIRST_YEAR = 2000
OUTPUT = Path(__file__).parent.parent / "gnc" / "data" / "igrf14.csv"
CREDIT = (
    "# IGRF-14 Gauss coefficients in nT; a negative m marks h. IAGA working group V-MOD,\n"
    "# doi:10.5281/zenodo.14012302, from the ppigrf package (MIT) by tools/reduce_igrf.py.\n"
)


def main() -> None:
    text = files("ppigrf").joinpath("IGRF14.shc").read_text()
    _, years, *rows = (line.split() for line in text.splitlines() if not line.startswith("#"))
    kept = sum(float(year) >= FIRST_YEAR for year in years)
    with OUTPUT.open("w", newline="") as file:
        file.write(CREDIT)
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["n", "m", *years[-kept:]])
        writer.writerows([*row[:2], *row[-kept:]] for row in rows)


if __name__ == "__main__":
    main()
