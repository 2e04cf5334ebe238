"""Find and read a study file."""

import os
import tomllib
from pathlib import Path
from typing import Any

from geobio.errors import InputError, suggest
from geobio.files import GISDATA
from geobio.study.overrides import with_full_paths
from geobio.study.schema import FORMAT
from geobio.study.study import Study, validated
from geobio.study.text import parse_toml, read_marks, read_text

STUDY_FILE = "study.toml"


def bundled_studies() -> dict[str, Path]:
    return {path.parent.name: path for path in sorted(GISDATA.glob(f"*/{STUDY_FILE}"))}


def example_study() -> Study:
    """The first bundled study. It lends its crop budgets to new ones."""
    return load_study(next(iter(bundled_studies().values())))


def find_study(source: str | os.PathLike[str]) -> Path:
    """The file behind a study file, a folder that holds one, or the name of a bundled study."""
    path = Path(os.path.expanduser(source))  # noqa: PTH111 (an unknown user stays text)
    if not os.path.exists(path):  # noqa: PTH110 (false, not an error, for an impossible name)
        path = Path(str(path).replace("\\", "/"))
    if os.path.isfile(path):  # noqa: PTH113
        return path.absolute()
    is_folder = os.path.isdir(path)  # noqa: PTH112
    if is_folder and (path / STUDY_FILE).is_file():
        return (path / STUDY_FILE).absolute()
    if bundled := bundled_studies().get(str(source).casefold()):
        return bundled
    if not is_folder:
        hint = suggest(path.name, bundled_studies())
        raise InputError(f"{source} is not a study file, a folder that holds one, or a bundled study. {hint}")
    inside = sorted(file for file in path.glob("*.toml") if file.name != "pyproject.toml")
    if len(inside) == 1:
        return inside[0].absolute()
    others = f"Name one of {', '.join(file.name for file in inside)}." if inside else "`geobio new` writes one."
    raise InputError(f"The folder {source} holds no {STUDY_FILE}. {others}")


def load_study(source: str | os.PathLike[str] | Study) -> Study:
    """Read a study file, a folder that holds one, or a bundled study. Every fault is reported at once."""
    if isinstance(source, Study):
        return source
    path = find_study(source)
    if path.suffix.casefold() in (".json", ".gz", ".csv", ".xlsx", ".zip", ".shp", ".html"):
        raise InputError(f"{path.name} is not a study. A study is a .toml file, such as `geobio new` writes.")
    text = read_text(path)
    return study_from_text(text, path)


def study_from_text(text: str, path: Path) -> Study:
    tables = parse_toml(text, path.name)
    version = tables.get("format", FORMAT)
    if isinstance(version, int) and version > FORMAT:
        raise InputError(f"format: {path.name} has format {version}, and this geobio reads {FORMAT}. Upgrade geobio.")
    tables = with_full_paths((), tables, path.parent)
    faults = []
    try:
        study = validated(tables)
    except InputError as error:
        faults = error.faults
        # The settings are still worth checking, against the sections that are sound.
        sound = {name: table for name, table in tables.items() if not any(_is_in(fault, name) for fault in faults)}
        try:
            study = validated({"states": ["?"]} | sound)
        except InputError:
            raise error from None
    study._path, study._marks = path, read_marks(text)
    broken = {fault.partition(":")[0].partition(".")[0] for fault in faults}
    for name in study.settings:
        try:
            study.setting(name)
        except InputError as error:
            faults += [f"settings.{name}.{f}" for f in error.faults if not any(_is_in(f, table) for table in broken)]
    if faults:
        raise InputError(*faults)
    return study


def _is_in(fault: str, table: str) -> bool:
    return fault.startswith((f"{table}.", f"{table}:"))


def parse_value(text: str) -> Any:
    """The value in `--set KEY=VALUE`: as in TOML, but text needs no quotes, and `none` restores the default."""
    text = text.strip()
    if text.casefold() in ("none", "null"):
        return None
    if text.casefold() in ("true", "false"):
        return text.casefold() == "true"
    try:
        value = parse_toml(f"value = {text}", "") if text[:1] in "\"'[{" else tomllib.loads(f"value = {text}")
        if isinstance(value["value"], int | float | str | list | dict):
            return value["value"]
    except (InputError, ValueError):
        pass
    if text.startswith("[") and text.endswith("]"):
        return [parse_value(item) for item in text[1:-1].split(",") if item.strip()]
    try:
        return text if text.isdecimal() else float(text)  # digits after a zero are a FIPS code
    except ValueError:
        return text
