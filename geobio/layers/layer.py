"""What a reader hands back, and what it gathers on the way."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import pandas as pd


@dataclass
class Layer:
    """A tidy table with the story of its reading.

    `warnings` name what was withheld, left out or assumed, `notes` what matched, and `sources` whom to credit.
    """

    frame: pd.DataFrame
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    sources: list[str] = field(default_factory=list)


def count(number: int, noun: str, plural: str | None = None) -> str:
    """ "1 row", "1,204 rows"."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def some(items: Iterable[object], most: int = 5, separator: str = ", ") -> str:
    """The first few distinct items, and how many more there are."""
    distinct = list(dict.fromkeys(str(item) for item in items))
    shown = separator.join(item if len(item) <= 120 else item[:117] + "..." for item in distinct[:most])
    return shown + (f" and {len(distinct) - most:,} more" if len(distinct) > most else "")
