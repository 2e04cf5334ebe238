"""The record of a study's downloads, through which the next run finds them."""

import json
from pathlib import Path

from pydantic import BaseModel, Field, ValidationError

from geobio.errors import InputError
from geobio.files import write_text
from geobio.study.layer_file import LayerFile

FORMAT = 1


class Download(BaseModel, frozen=True):
    file: str = Field(pattern=r"^\w[\w.-]*$")
    url: str
    date: str
    sha256: str
    credit: str
    states: tuple[str, ...] = ()  # what was asked for; none for a national file


class _Record(BaseModel):
    format: int = Field(le=FORMAT)
    layers: dict[str, list[Download]]


def downloads_folder(study_folder: Path) -> Path:
    return study_folder / "downloads"


def record_path(study_folder: Path) -> Path:
    return downloads_folder(study_folder) / "sources.json"


def read_record(study_folder: Path) -> dict[str, list[Download]]:
    path = record_path(study_folder)
    if not path.is_file():
        return {}
    try:
        return _Record.model_validate(json.loads(path.read_bytes())).layers
    except (OSError, ValueError, ValidationError) as error:
        raise InputError(
            f"{path} is damaged, or is from a newer geobio. Delete it, and run `geobio fetch` again."
        ) from error


def write_record(study_folder: Path, layers: dict[str, list[Download]]) -> None:
    write_text(record_path(study_folder), _Record(format=FORMAT, layers=layers).model_dump_json(indent=2) + "\n")


def fetched_files(study_folder: Path, kind: str) -> tuple[LayerFile, ...]:
    """The files that `geobio fetch` brought for a layer, unless the user has since deleted them."""
    folder = downloads_folder(study_folder)
    return tuple(
        LayerFile(path=folder / download.file, credit=f"{download.credit}, downloaded {download.date[:10]}")
        for download in read_record(study_folder).get(kind, ())
        if (folder / download.file).is_file()
    )
