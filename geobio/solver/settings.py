"""How one solve is to be run."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    gap: float
    abs_gap_usd: float = 0.0
    threads: int = 1
    group_cuts: bool = True
