"""The files that a new satellite starts from."""

from pathlib import Path

from config.errors import InputError

_FOLDER = Path(__file__).parent / "data" / "starter"
_FILE_NAMES = ("spacecraft.toml", "scenario.toml", "orbit.tle", "targets.csv")

STARTER_SCENARIO = _FOLDER / "scenario.toml"
STARTER_NAME = "my-satellite"


def write_starter(folder: Path, name: str) -> list[Path]:
    """Write every file, or none if one of them is there already."""
    paths = [folder / file_name for file_name in _FILE_NAMES]
    try:
        for path in paths:
            if path.exists() or path.is_symlink():
                raise InputError(f"{path} exists, so nothing was written; choose another folder")
        folder.mkdir(parents=True, exist_ok=True)
        for path in paths:
            text = (_FOLDER / path.name).read_text(encoding="utf-8")
            with path.open("x", encoding="utf-8") as file:
                file.write(text.replace(f'"{STARTER_NAME}"', f'"{name}"'))
    except FileExistsError:
        raise InputError(f"{folder} is not a folder; choose another") from None
    except OSError as error:
        raise InputError(f"{folder}: cannot write there: {error.strerror}") from None
    return paths
