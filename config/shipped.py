"""The files that come with the package: profiles, scenarios, and a new satellite's first files."""

from pathlib import Path

from config.errors import InputError

_DATA = Path(__file__).parent / "data"

DEMO_SCENARIO = _DATA / "scenarios" / "demo.toml"
BENCH_SCENARIO = _DATA / "scenarios" / "bench.toml"
_STARTER_FOLDER = _DATA / "starter"
_STARTER_FILES = ("spacecraft.toml", "scenario.toml", "orbit.tle", "targets.csv")

STARTER_SCENARIO = _STARTER_FOLDER / "scenario.toml"
STARTER_NAME = "my-satellite"


def profile_paths() -> dict[str, Path]:
    """Each shipped profile's file, by its name."""
    return {path.stem: path for path in sorted((_DATA / "profiles").glob("*.toml"))}


def write_starter(folder: Path, name: str) -> list[Path]:
    """Write every file, or none if one of them is there already."""
    paths = [folder / file_name for file_name in _STARTER_FILES]
    try:
        for path in paths:
            if path.exists() or path.is_symlink():
                raise InputError(f"{path} exists, so nothing was written; choose another folder")
        folder.mkdir(parents=True, exist_ok=True)
        for path in paths:
            text = (_STARTER_FOLDER / path.name).read_text(encoding="utf-8")
            with path.open("x", encoding="utf-8") as file:
                file.write(text.replace(f'"{STARTER_NAME}"', f'"{name}"'))
    except FileExistsError:
        raise InputError(f"{folder} is not a folder; choose another") from None
    except OSError as error:
        raise InputError(f"{folder}: cannot write there: {error.strerror}") from None
    return paths
