"""The coarsest relaxation: one average period, and each hub only a toll on the tons that pass through it.

Every path from a source to a biorefinery is then one arc, so a biorefinery that is open by a fraction can be held to
that fraction of each source. That is what makes cuts at fractional points strong.
"""

from dataclasses import replace

import numpy as np

from geobio.models.problem import Floats
from geobio.solver.clock import Clock
from geobio.solver.clustering import cluster
from geobio.solver.integrated.cuts import Gains, through_hubs
from geobio.solver.integrated.data import Chain
from geobio.solver.market import Cells, Market, MarketLP, Prices, earnings_ceiling

# Past this many sources the LP sees clusters of them. It only proposes prices: cuts are made from the real sources.
_MOST_SOURCES = 400


class PlantsOnly:
    def __init__(self, average: Chain, clock: Clock) -> None:
        self._average, self._clock = average, clock
        self._latest: tuple[Floats, Prices] | None = None
        # The toll is the least that a hub's fixed cost can come to for each ton.
        room_dt = average.hubs.capacity_dt * average.weight[0]
        per_dt = np.divide(
            average.hub_fixed_usd, room_dt, out=np.full(average.hub_fixed_usd.shape, np.inf), where=room_dt > 0
        )
        toll = per_dt.min(1, initial=average.shortage * average.gal_per_dt.max())
        self._hub_gain = toll[:, None] * room_dt
        delivered = np.minimum(average.to_plant, through_hubs(average, toll)[1]) + average.processing[:, None]
        supply_gal = average.supply_dt[:, 0] * average.gal_per_dt[:, None]
        self._supply_gal = self._lp_supply_gal = supply_gal[supply_gal > 0]
        self._market = self._lp_market = Market(
            inbound_usd=(delivered / average.gal_per_dt[:, None])[:, supply_gal > 0],
            outbound_usd=average.to_blending,
            capacity=average.plants.capacity_gal,
            storage=np.zeros(len(average.plants.sizes)),
        )
        demand_gal = average.demand_gal[0]
        self._cells = Cells.single(np.full(len(demand_gal), average.shortage), demand_gal, average.weight[0])
        if len(self._supply_gal) > _MOST_SOURCES:
            self._merge_sources()

    def _merge_sources(self) -> None:
        inbound = np.minimum(self._market.inbound_usd, self._average.shortage)
        labels = cluster(np.ascontiguousarray(inbound.T), _MOST_SOURCES)
        self._lp_supply_gal = np.bincount(labels, self._supply_gal).astype(float)
        merged = np.array([np.bincount(labels, site * self._supply_gal) for site in inbound])
        self._lp_market = replace(self._market, inbound_usd=merged.reshape(len(inbound), -1) / self._lp_supply_gal)

    def _prices(self, plants: Floats) -> Prices:
        if self._latest is None or not np.array_equal(self._latest[0], plants):
            lp = MarketLP(self._lp_market, self._cells, plants, self._lp_supply_gal, self._clock)
            lp.solve(self._lp_supply_gal[None])
            self._latest = plants, Prices(*(price[None] for price in lp.prices()))
        return self._latest[1]

    def gains(self, plants: Floats) -> Gains:
        cells, supply_gal = self._cells, self._supply_gal
        ceiling = earnings_ceiling(self._market, cells, plants, self._prices(plants), supply_gal[None, None])
        unserved_usd = cells.weight[0] * (cells.value_usd * cells.demand).sum()
        constant = unserved_usd - ceiling.constant[0] - ceiling.per_supply[0, 0] @ supply_gal
        return Gains(constant, self._hub_gain, ceiling.per_facility[0])

    def ton_values(self, plants: Floats) -> tuple[Floats, Floats]:
        """A first guess of what a ton is worth at each open plant and at each hub: [site, biomass, 1], undiscounted."""
        average = self._average
        at_plant = self._prices(plants).gate[0, 0, :, None] * average.gal_per_dt - average.processing
        at_hub = (at_plant - average.hub_to_plant[:, plants.any(1)]).max(1, initial=-np.inf)
        return at_plant[..., None], at_hub[..., None]
