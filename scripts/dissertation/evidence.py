"""What the experiments found, as plain data."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

EAST_OF_LON = -96.0  # East Texas: the line passes between Dallas and Houston


class Built(NamedTuple):
    site: str
    size: str
    lon: float


@dataclass(frozen=True, kw_only=True)
class Case:
    """One solve. Money is USD over its horizon: a cost, or a profit in the investment model."""

    objective: float
    bound: float
    years: float = 1.0
    price: float = 0.0  # USD/dt offered to farmers
    hubs: tuple[Built, ...] = ()  # the busiest first
    plants: tuple[Built, ...] = ()
    costs: dict[str, float] = field(default_factory=dict)
    totals: dict[str, float] = field(default_factory=dict)
    farms: int = 0
    fee_usd: float = 0.0  # added to the fixed cost of each facility that is being counted; negative for a rebate

    @property
    def gap(self) -> float:
        return abs(self.objective - self.bound) / max(abs(self.objective), 1.0)

    @property
    def fixed_usd(self) -> float:
        return sum(usd for part, usd in self.costs.items() if part.endswith("_fixed"))


Cases = dict[str, Case]  # by the name of the setting


@dataclass(frozen=True, kw_only=True)
class Evidence:
    integrated: Cases
    procurement: Cases
    investment: Cases
    procurement_saa: dict[str, dict[str, Any]]  # rows of Saa.table, by the name of the setting
    investment_saa: dict[str, Any]
    break_even_usd_per_gal: dict[str, tuple[float, float]]  # no plan pays at the first, and one does at the second
