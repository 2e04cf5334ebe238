"""One design operated under many harvests, and the cuts that follow from its prices."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geobio.models.operations import Amounts
from geobio.models.problem import Floats, Ints
from geobio.solver.clock import Clock
from geobio.solver.market import Cells, MarketLP, Prices, earnings_ceiling, rents
from geobio.solver.stochastic.data import Venture


@dataclass(frozen=True, eq=False)
class Slopes:
    """A ceiling on each case's earnings, by the acre. Land planted up to offer `pivot` is in the sites' gains."""

    pivot: int
    constant: Floats  # [case]
    per_acre: Floats  # [case, farm]
    per_later_acre: Floats  # [case, farm]
    per_facility: Floats  # [case, site, size]


@dataclass(frozen=True, eq=False)
class Batch:
    earned_usd: Floats  # [case]
    supply_rent: Floats  # [case, cell, farm]
    delivered_usd: Floats  # [case, cell, sink]: the cost of one more unit there
    slopes: list[Slopes]
    amounts: list[Amounts]  # bought [case, farm, site, cell], sold [case, site, sink, cell], stored [case, site, cell]


def operate(
    venture: Venture,
    cells: Cells,
    yields: Floats,
    opened: Floats,
    acres: Floats,
    pivots: Sequence[int],
    clock: Clock,
    numbers: Ints | None = None,
) -> Batch:
    """Solve each case of `yields` [case, cell, farm]. Amounts are kept if the cases are given `numbers`."""
    market, output_per_acre = venture.market, yields * venture.output_per_dt
    supply = output_per_acre * acres
    lp = MarketLP(market, cells, opened, supply.max((0, 1)), clock)
    earned, duals, values = np.zeros(len(supply)), [], []
    for case, harvest in enumerate(supply):
        earned[case] = lp.solve(harvest)
        duals.append(lp.prices())
        if numbers is not None:
            values.append(lp.values())
    prices = Prices(*map(np.array, zip(*duals, strict=True)))
    slopes = []
    for pivot in pivots:
        ceiling = earnings_ceiling(market, cells, opened, prices, output_per_acre * venture.acres_at(pivot))
        per_acre = [(rent * output_per_acre).sum(1) for rent in (ceiling.per_supply, ceiling.per_extra_supply)]
        slopes.append(Slopes(pivot, ceiling.constant, per_acre[0], per_acre[1], ceiling.per_facility))
    delivered = (prices.output[..., None] + market.outbound_usd[lp.sites]).min(2, initial=np.inf)
    amounts = [] if numbers is None else _amounts(lp, np.array(values), numbers)
    return Batch(
        earned, rents(market, cells, opened, prices)[0], np.minimum(delivered, cells.value_usd), slopes, amounts
    )


def _amounts(lp: MarketLP, values: Floats, numbers: Ints) -> list[Amounts]:
    noise = 1e-12 * values.max(initial=0.0)

    def nonzero(columns: Ints, *ends: Ints) -> Amounts:
        amounts = values[:, columns]
        case, cell, arc = np.nonzero(amounts > noise)
        return Amounts((numbers[case], *(end[arc] for end in ends), cell), amounts[case, cell, arc])

    return [
        nonzero(lp.bought, lp.arc_source, lp.sites[lp.arc_site]),
        nonzero(lp.sold, lp.sites[lp.sale_site], lp.sale_sink),
        nonzero(lp.stored, lp.sites),
    ]


def joined(batches: list[Batch]) -> Batch:
    def stack(items: Sequence[object], name: str) -> Floats:
        return np.concatenate([getattr(item, name) for item in items])

    slopes = [
        Slopes(
            same[0].pivot, *(stack(same, name) for name in ("constant", "per_acre", "per_later_acre", "per_facility"))
        )
        for same in zip(*(batch.slopes for batch in batches), strict=True)
    ]
    amounts = [
        Amounts(tuple(map(np.concatenate, zip(*(part.index for part in same), strict=True))), stack(same, "value"))
        for same in zip(*(batch.amounts for batch in batches), strict=True)
    ]
    earned, rent, delivered = (stack(batches, name) for name in ("earned_usd", "supply_rent", "delivered_usd"))
    return Batch(earned, rent, delivered, slopes, amounts)
