"""The Pyomo model as an LP or MPS file, for any solver. Its objective is in USD."""

import re
import unicodedata
from pathlib import Path
from typing import Any

import pyomo.environ  # noqa: F401 (registers the writers)
from pyomo.opt import WriterFactory

from geobio.files import check_writable, writing
from geobio.models.formulation.build import build_model
from geobio.models.problem import Problem
from geobio.progress import stage

_LONGEST_NAME = 200  # readers stop at 255, and Pyomo adds to a row's name


class _SafeNames:
    """Names that every reader accepts: ASCII letters, digits and underscores, and no two alike."""

    def __init__(self) -> None:
        self._uses: dict[str, int] = {}

    def __call__(self, item: Any) -> str:
        index = item.index()
        parts = [item.parent_component().local_name, *(index if isinstance(index, tuple) else [index])]
        text = unicodedata.normalize("NFKD", "_".join(str(part) for part in parts if part is not None))
        name = re.sub(r"[^A-Za-z0-9]+", "_", text.encode("ascii", "ignore").decode()).strip("_")[:_LONGEST_NAME]
        self._uses[name] = uses = self._uses.get(name, 0) + 1
        return name if uses == 1 else f"{name}__{uses}"


def export_model(problem: Problem, path: Path) -> None:
    """Write the file in the format that its suffix names: `.lp` or `.mps`."""
    check_writable([path])
    model = build_model(problem)
    with stage(f"Writing {path.name}"), writing(path) as draft:
        writer = WriterFactory("mps", int_marker=True) if path.suffix.lower() == ".mps" else WriterFactory("lp")
        writer(model, str(draft), lambda _capability: True, {"labeler": _SafeNames()})
