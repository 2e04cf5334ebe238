"""What there is to say about each county: the shadings of the map, and the columns of the county table."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from geobio.models.plan import Plan
from geobio.models.problem import Floats, IntegratedProblem, StochasticProblem
from geobio.network.built import Network
from geobio.render import words
from geobio.render.views import Views, ratio


@dataclass(frozen=True, eq=False)
class CountyMeasure:
    column: str
    label: str
    unit: Literal["dt", "acres", "share", "usd_per_dt", "dt_per_acre", "plant"]
    values: Floats  # [weather, period, county] as in Views; an axis along which nothing changes may have length 1
    note: str = ""
    plants: tuple[str, ...] = ()  # for the unit "plant", whose values are positions in this list


def county_measures(network: Network, plan: Plan | None, views: Views) -> list[CountyMeasure]:
    """The first is the one to show first."""
    problem = network.problem
    plan = plan if plan and plan.objective is not None else None
    if isinstance(problem, IntegratedProblem):
        measures = _supply_measures(network, problem, plan, views)
    else:
        measures = _farm_measures(network, problem, plan, views)
    if "cropland_acres" in (counties := network.geography.counties):
        acres = counties["cropland_acres"].to_numpy(float, na_value=np.nan)
        measures.append(CountyMeasure("cropland_acres", "Cropland", "acres", acres[None, None]))
    return measures


def _county_shares(network: Network, kind: str, names: tuple[str, ...]) -> Floats:
    """[site, county]: how a site's amounts fall to counties. A farm of several is split by their acres of crops."""
    counties, sites = network.geography.counties, network.geography.sites
    of_kind = sites[sites["kind"] == kind]
    fips = dict(zip(of_kind["site"], of_kind["fips"], strict=True))
    if kind == "farm" and "farm" in counties:
        owners, keys = counties["farm"].fillna("").to_numpy(object), list(names)
    else:
        owners, keys = counties["fips"].to_numpy(object), [fips.get(name, "") for name in names]
    members = (np.array(keys, object)[:, None] == owners[None, :]).astype(float)
    crops = [column for column in counties if column.endswith("_acres") and column != "cropland_acres"]
    weighted = members * counties[crops].sum(axis=1).to_numpy(float)
    weights = np.where(weighted.sum(axis=1, keepdims=True) > 0, weighted, members)
    return np.nan_to_num(ratio(weights, weights.sum(axis=1, keepdims=True)))


def _supply_measures(
    network: Network, problem: IntegratedProblem, plan: Plan | None, views: Views
) -> list[CountyMeasure]:
    shares = _county_shares(network, "supply", problem.supply_sites)

    def by_county(amounts: Floats) -> Floats:
        return views.amounts(amounts.T[None]) @ shares

    supply = by_county(problem.supply_dt.sum(axis=1))
    measures = [CountyMeasure("supply_dt_per_year", "Biomass available, all types", "dt", supply)]
    for at, name in enumerate(problem.biomass):
        label = f"{words.label(name)} available"
        measures.append(CountyMeasure(f"supply_{name}_dt_per_year", label, "dt", by_county(problem.supply_dt[:, at])))
    if plan is None:
        return measures
    measures += _shipping_measures(views, [("supply", name) for name in problem.supply_sites], shares, supply)
    if plan.supply_value_usd_per_dt is not None:
        worth = by_county((np.nan_to_num(plan.supply_value_usd_per_dt) * problem.supply_dt).sum(axis=1))
        note = "What one more ton of the county's mix would save, after paying for it, with these facilities."
        measures.append(_ton_value(ratio(worth, supply), note))
    return measures


def _farm_measures(
    network: Network, problem: StochasticProblem, plan: Plan | None, views: Views
) -> list[CountyMeasure]:
    shares = _county_shares(network, "farm", problem.farms)
    land, everywhere = problem.land, shares.sum(axis=0)
    merged = "A farm of several counties is split by their acres of crops." if (shares > 0).sum(1).max() > 1 else ""
    offered = np.bincount(land.farm, land.acres, len(problem.farms))
    land_usd = np.bincount(land.farm, land.acres * land.break_even_usd_per_dt, len(problem.farms))
    yields = _mean_yields(problem, views)
    yearly = views.amounts(yields) @ shares
    measures = [
        CountyMeasure("offered_acres", "Land on offer", "acres", (offered @ shares)[None, None], merged),
        CountyMeasure(
            "break_even_usd_per_dt",
            "Price at which farmers switch",
            "usd_per_dt",
            ratio(land_usd @ shares, offered @ shares)[None, None],
            "The mean break-even price of the land on offer.",
        ),
        CountyMeasure("yield_dt_per_acre", "Mean yield", "dt_per_acre", ratio(yearly, everywhere)),
    ]
    if plan is None:
        return measures
    planted = np.array([plan.planted_acres.get(farm, 0.0) for farm in problem.farms])
    harvest = views.amounts(yields * planted) @ shares
    decided = [
        CountyMeasure("planted_acres", "Acres planted", "acres", (planted @ shares)[None, None], merged),
        CountyMeasure("harvest_dt_per_year", "Mean harvest", "dt", harvest, merged),
        *_shipping_measures(views, [("farm", name) for name in problem.farms], shares, harvest),
    ]
    if plan.supply_value_usd_per_dt is not None:
        value = plan.supply_value_usd_per_dt[:, 0, :].T[None]
        worth = ratio(views.amounts(value) @ shares, views.amounts(np.ones_like(value)) @ shares)
        note = "What one more ton there would gain with these facilities: the mean over all weather."
        decided.append(_ton_value(worth, note))
    return decided + measures if planted.any() else measures + decided


def _mean_yields(problem: StochasticProblem, views: Views) -> Floats:
    """[weather, period, farm]."""
    types = np.array(problem.scenario_type or [""] * len(problem.probability), object)
    odds = np.array([problem.probability, *(problem.probability * (types == name) for name in views.weathers)])
    return np.einsum("ws,sft->wtf", ratio(odds, odds.sum(axis=1, keepdims=True)), problem.yield_dt_per_acre)


def _ton_value(values: Floats, note: str) -> CountyMeasure:
    return CountyMeasure("ton_value_usd_per_dt", "Value of one more ton", "usd_per_dt", values, note)


def _shipping_measures(
    views: Views, sources: list[tuple[str, str]], shares: Floats, available: Floats
) -> list[CountyMeasure]:
    hubs, plants = views.reached("collection"), views.reached("biorefinery")
    to_hubs, direct = views.between(sources, hubs), views.between(sources, plants)
    shipped = (to_hubs.sum(axis=-1) + direct.sum(axis=-1)) @ shares
    measures = [
        CountyMeasure("shipped_dt_per_year", "Biomass shipped", "dt", shipped),
        CountyMeasure("share_used", "Share of biomass used", "share", np.minimum(ratio(shipped, available), 1.0)),
    ]
    if plants:
        # A hub mixes and stores what it takes in, so its split over the whole horizon stands for every period.
        onward = views.between(hubs, plants)[:, :1]
        fed = shares.T @ (direct + to_hubs @ np.nan_to_num(ratio(onward, onward.sum(axis=-1, keepdims=True))))
        main = np.where(fed.max(axis=-1) > 0, fed.argmax(axis=-1), np.nan)
        note = "The one that gets most of the county's biomass, directly or through a hub."
        names = tuple(name for _, name in plants)
        measures.append(CountyMeasure("feeds", "Biorefinery fed", "plant", main, note, names))
    return measures
