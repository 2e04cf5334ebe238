"""A study: frozen settings that know where they came from."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import PrivateAttr, ValidationError

from geobio.errors import InputError, suggest
from geobio.files import GISDATA
from geobio.study import overrides
from geobio.study.catalogue import Parts, flatten, join_key, values_of
from geobio.study.faults import faults_of
from geobio.study.schema import StudyFile
from geobio.study.text import Mark


class Study(StudyFile):
    """Every setting of a study, as attributes: `study.transport.hub_discount`. It never changes; make another."""

    _path: Path | None = PrivateAttr(None)
    _marks: dict[Parts, Mark] = PrivateAttr(default_factory=dict)
    _overridden: tuple[Parts, ...] = PrivateAttr(())
    _applied: tuple[str, ...] = PrivateAttr(())

    @property
    def path(self) -> Path | None:
        """The study file."""
        return self._path

    @property
    def is_bundled(self) -> bool:
        """Whether the study came with geobio."""
        return self._path is not None and self._path.resolve().is_relative_to(GISDATA.resolve())

    def values(self) -> dict[str, Any]:
        """Every key, dotted, with its value. Files are given by name."""
        return {join_key(parts): value for parts, value in values_of(self)}

    def override(self, changes: Mapping[str, Any]) -> "Study":
        """A copy with other values: `{"transport.hub_discount": 0.2}`. None restores a key's default.

        Paths are taken from the working folder.
        """
        if not isinstance(changes, Mapping):
            raise InputError('Give the overrides as a dict, such as {"transport.hub_discount": 0.2}.')
        return self._changed(overrides.leaves(changes, Path.cwd()))

    def setting(self, name: str) -> "Study":
        """A copy under one of the study's named settings."""
        found = (
            name
            if name in self.settings
            else {known.casefold(): known for known in self.settings}.get(str(name).strip().casefold())
        )
        if found is None:
            raise InputError(f"The study has no setting named {name!r}. {suggest(str(name), self.settings)}")
        changes = {key: value for key, value in self.settings[found].items() if key != "description"}
        changed = self._changed(overrides.leaves(changes, self._path.parent if self._path else Path.cwd()))
        changed._applied = (*self._applied, found)
        for parts, mark in self._marks.items():
            if parts == ("settings", found):
                changed._marks[("setting", found)] = mark
            elif parts[:2] == ("settings", found):
                changed._marks[next(flatten({".".join(parts[2:]): None}))[0]] = mark
        return changed

    def _changed(self, changes: dict[Parts, Any]) -> "Study":
        tables = self.model_dump()
        faults = overrides.apply(tables, changes)
        try:
            changed = validated(tables)
        except InputError as error:
            faults += error.faults
        if faults:
            raise InputError(*faults)
        before, after = dict(values_of(self)), dict(values_of(changed))
        moved = {parts for parts in before | after if before.get(parts) != after.get(parts)}
        changed._path, changed._applied = self._path, self._applied
        changed._marks = {parts: mark for parts, mark in self._marks.items() if parts not in moved}
        changed._overridden = tuple(dict.fromkeys([*self._overridden, *changes]))
        return changed

    def __repr__(self) -> str:
        return f"<Study {self.title or ', '.join(self.states)!r}: {len(self.settings)} named settings>"

    __str__ = __repr__

    def _repr_html_(self) -> str:
        from geobio.study.display import study_html

        return study_html(self)


def validated(tables: Mapping[str, Any]) -> Study:
    try:
        return Study.model_validate(tables)
    except ValidationError as error:
        raise InputError(*faults_of(error)) from None
