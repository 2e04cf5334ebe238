"""One input file of a study, with whatever the user says outright about how to read it."""

from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator


class LayerFile(BaseModel):
    """Only `path` is needed, and a bare path is accepted in place of the whole table."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    path: Path
    sheet: str | None = Field(
        default=None, description="The sheet of a workbook, layer of a GeoPackage or file in an archive"
    )
    columns: dict[str, str] = Field(default_factory=dict, description='Meaning to header: { fips = "GEO_ID" }')
    where: dict[str, str] = Field(default_factory=dict, description='Keep only such rows: { Program = "CENSUS" }')
    unit: str | None = Field(
        default=None, description="The unit of the amounts: dt, tonnes, acres, hectares, bpd, kbpd, ..."
    )
    year: int | None = Field(
        default=None, ge=1800, le=2200, description="The year to keep, or the year of an undated table"
    )
    crop: str | None = Field(default=None, description="The crop of a table that does not name it")
    crs: str | None = Field(default=None, description='The coordinate system: "EPSG:26915"')
    encoding: str | None = Field(default=None, description='The text encoding: "cp1252"')
    decimal: str | None = Field(default=None, pattern=r"^[.,]$", description='The decimal mark: "." or ","')
    credit: str | None = Field(default=None, description="The source, as maps and reports should credit it")

    @model_validator(mode="before")
    @classmethod
    def _from_bare_path(cls, value: Any) -> Any:
        return {"path": value} if isinstance(value, str | Path) else value

    @field_validator("crs", mode="before")
    @classmethod
    def _from_epsg_number(cls, value: Any) -> Any:
        return f"EPSG:{value}" if isinstance(value, int) else value

    @field_validator("where", mode="before")
    @classmethod
    def _as_text(cls, value: Any) -> Any:
        return {key: str(cell) for key, cell in value.items()} if isinstance(value, dict) else value

    def __hash__(self) -> int:
        return hash(self.model_dump_json())
