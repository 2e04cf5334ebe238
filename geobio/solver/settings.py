"""How one solve is to be run."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Techniques:
    """Switches for the benchmark, which measures what each technique buys. None affects what is proven."""

    lifted_cuts: bool = True
    count_branching: bool = True
    fractional_cuts: bool = True
    averaging: bool = True
    early_descent: bool = True
    reduced_cost_fixing: bool = True


@dataclass(frozen=True)
class Settings:
    gap: float
    abs_gap_usd: float = 0.0
    threads: int = 1
    group_cuts: bool = True
    techniques: Techniques = Techniques()
