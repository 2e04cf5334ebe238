"""Sources that sell through facilities to sinks: the operations that all three models share.

Procurement (farms, hubs, biorefineries) and investment (farms, biorefineries, blending sites) are exactly this. The
integrated model is relaxed to it. Amounts are in units of a facility's output.
"""

from dataclasses import dataclass

import numpy as np

from geobio.models.problem import Floats, Ints
from geobio.solver.clock import Clock
from geobio.solver.knapsack import clearing_prices, source_values
from geobio.solver.lp import LinearProgram
from geobio.solver.rates import typical


@dataclass(frozen=True, eq=False, kw_only=True)
class Market:
    inbound_usd: Floats  # [site, source]; inf where there is no way
    outbound_usd: Floats  # [site, sink]
    capacity: Floats  # [size]
    storage: Floats  # [size]
    holding_usd: float = 0.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Cells:
    """Periods, or groups of them, that are operated together. Cells are linked only through pools of stock."""

    value_usd: Floats  # [cell, sink]: what a delivered unit earns or saves
    demand: Floats  # [cell, sink]
    weight: Floats  # [cell]: of its money
    mass: Floats  # [cell]: of its stock in a pool
    draws_from: Ints  # [cell]: a pool, or -1
    stores_in: Ints  # [cell]

    @classmethod
    def single(cls, value_usd: Floats, demand: Floats, weight: float) -> "Cells":
        no_pool = np.array([-1])
        return cls(
            value_usd=value_usd[None],
            demand=demand[None],
            weight=np.array([weight]),
            mass=np.ones(1),
            draws_from=no_pool,
            stores_in=no_pool,
        )


@dataclass(frozen=True, eq=False)
class Prices:
    """Inside each open site, [case, cell, site]."""

    gate: Floats
    output: Floats


class MarketLP:
    """Operations at one design, whole or fractional, for one supply after another.

    A site that is open by a fraction may take only that fraction of any source or sink.
    """

    def __init__(self, market: Market, cells: Cells, opened: Floats, most_supply: Floats, clock: Clock) -> None:
        share = opened.sum(1)
        self.sites = sites = np.flatnonzero(share)
        self._cells, self._share = cells, share[sites]
        self._whole = bool((self._share >= 1).all())
        inbound, outbound = market.inbound_usd[sites], market.outbound_usd[sites]
        best_netback = (cells.value_usd.max(0) - outbound).max(1, initial=0.0)
        self.arc_site, self.arc_source = np.nonzero((inbound < best_netback[:, None]) & (most_supply > 0))
        self._sources, arc_row = np.unique(self.arc_source, return_inverse=True)
        self.sale_site, self.sale_sink = np.nonzero(np.isfinite(outbound))

        capacity, storage = opened[sites] @ market.capacity, opened[sites] @ market.storage
        count, weight = len(cells.weight), cells.weight[:, None]
        amount_unit = min(float(capacity.sum()), float(cells.demand.sum(1).max())) / 1e4 or 1.0
        cost_unit = (typical(inbound) + typical(outbound) or typical(cells.value_usd) or 1.0) * weight.mean() / 10
        self._lp = lp = LinearProgram(clock, amount_unit, cost_unit)
        self._gate, self._output = (lp.add_rows(0.0, 0.0, (count, len(sites))) for _ in range(2))
        self._supply = lp.add_rows(-np.inf, 0.0, (count, len(self._sources)))
        demand = lp.add_rows(-np.inf, cells.demand, cells.demand.shape)
        self.bought = lp.add_columns(
            weight * inbound[self.arc_site, self.arc_source],
            (self._supply[:, arc_row], 1.0),
            (self._gate[:, self.arc_site], 1.0),
        )
        lp.add_columns(0.0, (self._gate, -1.0), (self._output, 1.0), upper=capacity)
        self.sold = lp.add_columns(
            weight * (outbound[self.sale_site, self.sale_sink] - cells.value_usd[:, self.sale_sink]),
            (self._output[:, self.sale_site], -1.0),
            (demand[:, self.sale_sink], 1.0),
            upper=cells.demand[:, self.sale_sink] * self._share[self.sale_site],
        )
        self.stored = np.zeros((count, 0), np.intp)
        if storage.any() and (cells.stores_in >= 0).any():
            pools = lp.add_rows(0.0, 0.0, (cells.stores_in.max() + 1, len(sites)))
            mass = cells.mass[:, None] / cells.mass.max()

            def stock(cost: Floats | float, pool: Ints, sign: float) -> Ints:
                linked = (pool >= 0)[:, None]
                entries = (self._output, -sign), (np.where(linked, pools[pool], -1), sign * mass)
                return lp.add_columns(cost, *entries, upper=storage * linked)

            self.stored = stock(weight * market.holding_usd, cells.stores_in, 1.0)
            stock(0.0, cells.draws_from, -1.0)

    def solve(self, supply: Floats) -> float:
        """The most that can be earned with `supply` [cell, source]."""
        self._lp.bound_rows(self._supply, -np.inf, supply[:, self._sources])
        if not self._whole:
            self._lp.bound_columns(self.bought, 0.0, supply[:, self.arc_source] * self._share[self.arc_site])
        self._lp.solve()
        return -self._lp.objective

    def prices(self) -> tuple[Floats, Floats]:
        """At each site's gate and of its output, [cell, site]."""
        duals = self._lp.duals()
        return duals[self._gate] / self._cells.weight[:, None], duals[self._output] / self._cells.weight[:, None]

    def values(self) -> Floats:
        return self._lp.values()


def rents(market: Market, cells: Cells, opened: Floats, prices: Prices) -> tuple[Floats, Floats]:
    """What one more unit of each supply [case, cell, source] and each demand [case, cell, sink] would earn."""
    share = opened.sum(1)
    sites = np.flatnonzero(share)
    supply_margin = prices.gate[..., None] - market.inbound_usd[sites]
    demand_margin = cells.value_usd[:, None] - market.outbound_usd[sites] - prices.output[..., None]
    return source_values(supply_margin, share[sites]), source_values(demand_margin, share[sites])


@dataclass(frozen=True, eq=False)
class Ceiling:
    """For any design z and any supply s up to the one it was made for, earnings are at most
    `per_supply . s + constant + per_facility . z`. Supply beyond that earns at most `per_extra_supply`.
    """

    constant: Floats  # [case]
    per_supply: Floats  # [case, cell, source]
    per_extra_supply: Floats  # [case, cell, source]
    per_facility: Floats  # [case, site, size]


def earnings_ceiling(market: Market, cells: Cells, opened: Floats, prices: Prices, supply: Floats) -> Ceiling:
    """Charge each supply and demand its rent, and let every site and size earn what it can alone.

    This is a Lagrangian relaxation worked out in closed form, so it holds however rough the prices are.
    """
    supply_rent, demand_rent = rents(market, cells, opened, prices)
    cost = market.inbound_usd + supply_rent[:, :, None]
    netback = (cells.value_usd - demand_rent)[:, :, None] - market.outbound_usd
    netback = np.maximum(netback, 0.0)
    supply, demand = supply[:, :, None], cells.demand[:, None]
    gate, output = clearing_prices(cost, supply, netback, demand, market.capacity)
    sites = np.flatnonzero(opened.sum(1))

    def gain(gate: Floats, output: Floats, at: Ints | slice) -> Floats:
        output = np.maximum(output, 0.0)
        earned = market.capacity * np.maximum(output - gate, 0.0)
        earned += surplus(gate, cost[:, :, at], supply) + surplus(-output, -netback[:, :, at], demand)
        return np.einsum("c,ackl->akl", cells.weight, earned) + market.storage * _storage_gain(market, cells, output)

    per_facility = gain(gate, output, slice(None))
    if market.storage.any() and (cells.stores_in >= 0).any():
        # A site's cells are linked, so prices that clear each cell alone can be bettered. The LP's own are tight.
        per_facility[:, sites] = np.minimum(
            per_facility[:, sites], gain(prices.gate[..., None], prices.output[..., None], sites)
        )
    weight = cells.weight[:, None]
    best_gate = gate.max(-1, initial=0.0)
    if market.storage.any():
        best_gate[:, :, sites] = np.maximum(best_gate[:, :, sites], prices.gate)
    extra = (best_gate[..., None] - market.inbound_usd).max(2, initial=0.0)
    return Ceiling(
        constant=(weight * demand_rent * cells.demand).sum((1, 2)),
        per_supply=weight * supply_rent,
        per_extra_supply=weight * np.maximum(extra, supply_rent),
        per_facility=per_facility,
    )


def surplus(price: Floats, cost: Floats, amount: Floats) -> Floats:
    """What sellers of `amount` at `cost` [..., n] gain at each `price` [..., size]."""
    gains = np.empty(price.shape)
    for size in range(price.shape[-1]):
        margin = np.maximum(price[..., size, None] - cost, 0.0)
        gains[..., size] = np.einsum("...n,...n->...", margin, amount)
    return gains


def _storage_gain(market: Market, cells: Cells, output: Floats) -> Floats:
    """What a unit of storage earns by buying and selling at the `output` prices: [case, site, size]."""
    gain = np.zeros(output.shape[:1] + output.shape[2:])
    per_mass = (cells.weight / cells.mass)[:, None, None]
    for pool in range(cells.stores_in.max() + 1):
        draws, stores = cells.draws_from == pool, cells.stores_in == pool
        sell, buy = (per_mass * output)[:, draws], (per_mass * (output + market.holding_usd))[:, stores]
        # Any price of the pool's stock gives a ceiling, and the lowest is at one of the cells' own prices.
        stock_price = np.concatenate([sell, buy], 1)[:, :, None]
        sellers = np.einsum("c,apckl->apkl", cells.mass[draws], np.maximum(sell[:, None] - stock_price, 0.0))
        buyers = np.einsum("c,apckl->apkl", cells.mass[stores], np.maximum(stock_price - buy[:, None], 0.0))
        gain += (sellers + buyers).min(1)
    return gain
