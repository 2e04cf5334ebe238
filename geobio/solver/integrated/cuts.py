"""A cut from the prices of one flow: what each hub and each biorefinery, open or not, could gain at those prices."""

from typing import NamedTuple

import numpy as np

from geobio.models.problem import Floats, Ints
from geobio.solver.integrated.data import Chain
from geobio.solver.integrated.flows import Duals, FlowLP
from geobio.solver.knapsack import best_fill, clearing_prices
from geobio.solver.market import surplus

_NUMBERS_AT_ONCE = 1_000_000


class Gains(NamedTuple):
    """Any design's operations cost at least the constant, less the gains [site, size] of its hubs and its plants."""

    constant_usd: float
    hubs_usd: Floats
    plants_usd: Floats


def gains(flows: FlowLP, duals: Duals, spend_on_tolls: bool = False) -> Gains:
    chain = flows.chain
    constant = float((duals.demand * chain.demand_gal).sum() - (duals.supply * chain.supply_dt).sum())
    hub_gain, toll = _hub_gains(chain, duals)
    if spend_on_tolls:
        # A hub that does not pay for itself can charge more and still not pay, which keeps closed plants from using it.
        room = chain.hubs.capacity_dt * chain.weight.sum()
        spare = np.divide(chain.hub_fixed_usd - hub_gain, room, out=np.full(hub_gain.shape, np.inf), where=room > 0)
        extra = np.clip(spare.min(1, initial=np.inf), 0.0, chain.shortage * chain.gal_per_dt.max())
        hub_gain, toll = hub_gain + extra[:, None] * room, toll + extra
    collected, delivered = through_hubs(chain, toll)
    sites = np.arange(len(chain.plants.sites))
    shares = np.array_split(sites, 1 + sites.size * chain.supply_dt.size // _NUMBERS_AT_ONCE)
    plant_gain = np.concatenate([_plant_gains(chain, duals, share, collected, delivered[share]) for share in shares])
    plant_gain[flows.sites] = np.minimum(plant_gain[flows.sites], _open_plant_gains(flows, duals))
    return Gains(constant, hub_gain, plant_gain)


def _hub_gains(chain: Chain, duals: Duals) -> tuple[Floats, Floats]:
    """Each hub charges every ton all that open plants would save by it, and never less than a flat toll [hub]."""
    toll = (duals.hub_intake / chain.weight).min(1)
    capacity = chain.hubs.capacity_dt
    gain = (toll * chain.weight.sum() + duals.hub_storage.sum(1))[:, None] * capacity
    for period, weight in enumerate(chain.weight):
        margin = duals.at_hub[:, :, period, None] - (chain.to_hub + toll[:, None, None]) * weight
        margin = (margin - duals.supply[:, period]).reshape(len(toll), duals.supply[:, period].size)
        gain += best_fill(margin, chain.supply_dt[:, period].ravel(), capacity)
    return gain, toll


def _fuel_storage_gain(chain: Chain, fuel: Floats) -> Floats:
    """Of a gallon of storage, at the prices `fuel` [..., period]."""
    later = np.concatenate([fuel[..., 1:], np.zeros_like(fuel[..., :1])], -1)
    return np.maximum(later - fuel - chain.fuel_holding * chain.weight, 0.0).sum(-1)


def _open_plant_gains(flows: FlowLP, duals: Duals) -> Floats:
    """At the LP's own prices, which make the cut exact at its design."""
    chain, plants = flows.chain, flows.chain.plants
    margin = duals.at_plant[..., None] - chain.to_plant[flows.sites, :, None] * chain.weight[:, None] - duals.supply
    netback = duals.demand - chain.to_blending[flows.sites, None] * chain.weight[:, None] - duals.fuel[..., None]
    trade = (np.maximum(margin, 0.0) * chain.supply_dt).sum((1, 2, 3))
    trade += (np.maximum(netback, 0.0) * chain.demand_gal).sum((1, 2))
    return (
        trade[:, None]
        + (duals.fuel - duals.gate).sum(1)[:, None] * plants.capacity_gal
        + duals.plant_storage.sum(1)[:, None] * plants.biomass_storage_dt
        + _fuel_storage_gain(chain, duals.fuel)[:, None] * plants.fuel_storage_gal
    )


def through_hubs(chain: Chain, toll: Floats) -> tuple[Floats, Floats]:
    """The least cost of a ton at any hub [biomass, supply], and by any hub at each plant [plant, biomass, supply]."""
    delivered, collected = np.full(chain.to_plant.shape, np.inf), np.full(chain.to_plant.shape[1:], np.inf)
    for hub in np.flatnonzero(np.isfinite(chain.hub_fixed_usd).any(1)):
        at_hub = chain.to_hub[hub] + toll[hub]
        np.minimum(collected, at_hub, out=collected)
        np.minimum(delivered, at_hub + chain.hub_to_plant[hub, :, :, None], out=delivered)
    return collected, delivered


def _plant_gains(chain: Chain, duals: Duals, sites: Ints, collected: Floats, delivered: Floats) -> Floats:
    """Each plant's prices follow the open plants' through the periods, at a level that suits its site and size."""
    plants, weight, gal = chain.plants, chain.weight, chain.gal_per_dt
    count, direct = len(sites), chain.to_plant[sites]
    onward = np.subtract(delivered, collected, out=np.full(delivered.shape, np.inf), where=np.isfinite(delivered))
    gate_shape, fuel_shape = (
        (prices / weight).mean(0) if len(prices) else np.zeros(len(weight)) for prices in (duals.gate, duals.fuel)
    )
    gate_shape, fuel_shape = gate_shape - fuel_shape.mean(), fuel_shape - fuel_shape.mean()
    rent = duals.supply / weight[:, None]
    cheapest = np.minimum(direct, delivered) + chain.processing[:, None]
    cost = (cheapest[:, :, None] + rent) / gal[:, None, None] - gate_shape[:, None]
    netback = np.maximum((duals.demand / weight[:, None]) - chain.to_blending[sites, None], 0.0)
    demand = (chain.demand_gal * weight[:, None]).ravel()
    gate_level, fuel_level = clearing_prices(
        cost.reshape(count, rent.size),
        (chain.supply_dt * gal[:, None, None] * weight[:, None]).ravel(),
        (netback - fuel_shape[:, None]).reshape(count, demand.size),
        demand,
        plants.capacity_gal * weight.sum(),
    )
    gain = np.zeros(gate_level.shape)
    for period, now in reversed(list(enumerate(weight))):
        sales = surplus(
            -np.maximum(fuel_level + fuel_shape[period], 0.0), -netback[:, period], chain.demand_gal[period]
        )
        gain += now * sales
    gate = (gate_level[..., None] + gate_shape) * weight
    fuel = np.maximum(fuel_level[..., None] + fuel_shape, 0.0) * weight
    gain += np.maximum(fuel - gate, 0.0).sum(-1) * plants.capacity_gal
    gain += _fuel_storage_gain(chain, fuel) * plants.fuel_storage_gal
    ton = gal[:, None] * gate[:, :, None] - chain.processing[:, None] * weight  # [plant, size, biomass, period]
    carried = chain.kept[:, None] * ton[..., 1:] - chain.holding[:, None] * weight[:-1] - ton[..., :-1]
    gain += carried.max(2, initial=0.0).sum(-1) * plants.biomass_storage_dt
    # A ton may wait at a hub. `at_hub` is its worth there, taken no lower than if that hub were both nearest and best.
    for size in range(len(plants.sizes)):
        at_hub = np.zeros(delivered.shape)
        for period, now in reversed(list(enumerate(weight))):
            value = ton[:, size, :, period, None]
            at_hub = np.maximum(value - now * onward, (chain.kept[:, None] * at_hub - now * chain.holding[:, None]))
            at_hub = np.maximum(at_hub, 0.0)
            margin = np.maximum(value - now * direct, at_hub - now * collected) - duals.supply[:, period]
            gain[:, size] += np.einsum("kbi,bi->k", np.maximum(margin, 0.0), chain.supply_dt[:, period])
    return gain
