"""Every solve behind the page. Each experiment changes one input for a stated reason, never to match a result."""

import geobio
from scripts.dissertation.evidence import EAST_OF_LON, Cases, Evidence
from scripts.dissertation.workbench import Changes, Workbench

SETTINGS = [f"S{number}" for number in range(1, 11)]
OFFERS_USD_PER_DT = range(35, 95, 5)  # the published 35 to 55, and on past our best price
FUEL_PRICES_USD_PER_GAL = (2.0, 2.6, 2.8, 3.0)
# The ends of the published sweeps.
SWEEPS = {
    "transport": ("procurement.transport_usd_per_dt_mile", 0.05, 0.3),
    "discount": ("procurement.hub_discount", 0, 0.5),
    "salvage": ("procurement.salvage_usd_per_dt", 0, 40),
    "penalty": ("procurement.penalty_usd_per_dt", 100, 300),
}
PROCUREMENT_GAP = 0.001
CENSUS_2007_FACTOR = 1.15  # the census that the dissertation used counted this much more cropland

_STRAIGHT: Changes = {"transport.distances": "geodesic"}
_OTHER_DRAWS: Changes = {"seed": 2}
_FEWER_FARMS: Changes = {"farmers.merge_to": 87}  # our 143, merged as the dissertation merged 254 into 155
_PLANTS_PAID_IN_FULL: Changes = {"finance.life_years": 5}  # the horizon
# USDA ERS, Prairie Gateway, 2016: the same tables as the study's total costs.
_OPERATING_COSTS: Changes = {
    f"crops.{crop}.cost_usd_per_acre": usd
    for crop, usd in {"corn": 330.47, "wheat": 94.48, "sorghum": 120.34, "cotton": 288.41}.items()
}


def gather(bench: Workbench) -> Evidence:
    return Evidence(
        integrated=integrated(bench),
        procurement=procurement(bench),
        investment=investment(bench),
        procurement_saa=procurement_saa(bench),
        investment_saa=bench.saa("investment", {"base": {}})["base"],
        break_even_usd_per_gal=break_even(bench),
    )


def integrated(bench: Workbench) -> Cases:
    texas = bench.texas
    candidates = geobio.build(texas).geography.sites
    sites = candidates.query("kind == 'biorefinery'")
    in_east = sites.geometry.x > EAST_OF_LON
    yearly_rates: Changes = {}
    for name, biomass in texas.biomass.items():
        yearly_rates[f"biomass.{name}.holding_usd_per_dt_year"] = 4 * biomass.holding_usd_per_dt_year
        yearly_rates[f"biomass.{name}.loss_per_year"] = 1 - (1 - biomass.loss_per_year) ** 4
    cropland_share = texas.biomass["switchgrass"].cropland_share * CENSUS_2007_FACTOR
    cases = bench.solve(
        "integrated",
        {name: {} for name in SETTINGS}
        | {f"{name}-straight": bench.setting(name) | _STRAIGHT for name in ("S1", "S6", "S8", "S9")}
        | {
            "more-cropland": {"biomass.switchgrass.cropland_share": cropland_share},
            "other-draws": _OTHER_DRAWS,
            "no-L4-in-east": {"orders.forbid": [f"{site}:L4" for site in sites.site[in_east]]},
            "L4-only-in-east": {"orders.forbid": [f"{site}:L4" for site in sites.site[~in_east]]},
            "one-year": {"horizon.years": 1},  # S10 without its seasons
            "S10-yearly-rates": bench.setting("S10") | yearly_rates,
        },
    )
    base = cases["S1"]
    plants = [f"{each.site}:{'L4' if each.lon > EAST_OF_LON else 'L3'}" for each in base.plants]
    large_hubs = [f"collection/{each.site}:L4" for each in base.hubs[:4]]
    hub_sites = candidates.query("kind == 'collection'").site
    other_hubs = [f"collection/{site}" for site in hub_sites if site not in {each.site for each in base.hubs[:4]}]
    cases |= bench.solve(
        "integrated",
        {
            "published-plants": {"orders.open": plants},
            "published-hubs": {"orders.open": large_hubs, "orders.forbid": other_hubs},
            "no-hubs": {"hubs.enabled": False},
        },
    )
    # A hub costs less than the usual gap, so counting hubs takes the exact optimum.
    return cases | bench.solve("integrated", {name: {} for name in ("S1", "S3", "S6")}, gap=0)


def procurement(bench: Workbench) -> Cases:
    sizes, rebate_usd, fee_usd = "procurement.hub_sizes", -2e6, 4e6
    ends = {
        f"{name}-{end}": {key: value}
        for name, (key, *values) in SWEEPS.items()
        for end, value in zip(("low", "high"), values, strict=True)
    }
    cases = bench.solve(
        "procurement",
        {name: {} for name in ("base", "risk-taker", "risk-averse", "fitted-price")}
        | ends
        | {f"offer-{usd}": {"procurement.price_usd_per_dt": usd} for usd in OFFERS_USD_PER_DT}
        | {
            "straight": _STRAIGHT,
            "operating-costs": _OPERATING_COSTS,
            "fewer-farms": _FEWER_FARMS,
            "more-land": {"farmers.participation": bench.texas.farmers.participation * CENSUS_2007_FACTOR},
            "other-draws": _OTHER_DRAWS,
            "high-penalty-salvage-low": ends["penalty-high"] | ends["salvage-low"],
            "high-penalty-salvage-high": ends["penalty-high"] | ends["salvage-high"],
            "hubs-paid-in-full": {"finance.life_years": 1},
            "transport-low-rebate": ends["transport-low"] | bench.with_fee(sizes, rebate_usd),
            "transport-high-fee": ends["transport-high"] | bench.with_fee(sizes, fee_usd),
        },
        gap=PROCUREMENT_GAP,
    )
    for name, usd in (("transport-low-rebate", rebate_usd), ("transport-high-fee", fee_usd)):
        cases[name] = bench.charged(cases[name], cases["base"], sizes, usd)
    # Only exact optima can show that an offer does not move.
    cases |= bench.solve("procurement", {name: ends[name] for name in ("salvage-low", "salvage-high")}, gap=0)
    swapped = {
        f"{name}-{end}-swapped": ends[f"{name}-{end}"]
        | {"procurement.price_usd_per_dt": cases[f"{name}-{other}"].price}
        for name in ("penalty", "salvage")
        for end, other in (("low", "high"), ("high", "low"))
    }
    return cases | bench.solve("procurement", swapped, gap=PROCUREMENT_GAP)


def procurement_saa(bench: Workbench) -> dict[str, dict]:
    # Only the value of the stochastic solution is read from these. It is published for 8,000 scenarios.
    brief: Changes = {"procurement.replications": 2, "procurement.evaluations": 5}
    return bench.saa(
        "procurement",
        {
            "base": {},
            "saa-penalty-250": brief | {"procurement.penalty_usd_per_dt": 250},
            "saa-penalty-300": brief | {"procurement.penalty_usd_per_dt": 300},
            "saa-fitted-price": brief | bench.setting("fitted-price"),
        },
    )


def investment(bench: Workbench) -> Cases:
    sizes, rebate_usd, fee_usd = "biorefineries.sizes", -40e6, 200e6
    fuel = {f"fuel-{usd:.2f}": {"investment.fuel_price_usd_per_gal": usd} for usd in FUEL_PRICES_USD_PER_GAL}
    cheapest, *_, dearest = fuel.values()
    cases = bench.solve(
        "investment",
        {"base": {}}
        | fuel
        | {
            "straight": _STRAIGHT,
            "operating-costs": _OPERATING_COSTS,
            "fitted-price": {},
            "smaller-plants": {"biorefineries.size_factor": 0.75},
            "plants-paid-in-full": _PLANTS_PAID_IN_FULL,
            "fuel-low-rebate": cheapest | bench.with_fee(sizes, rebate_usd),
            "fuel-high-fee": dearest | bench.with_fee(sizes, fee_usd),
        },
    )
    for name, usd in (("fuel-low-rebate", rebate_usd), ("fuel-high-fee", fee_usd)):
        cases[name] = bench.charged(cases[name], cases["base"], sizes, usd)
    return cases


def break_even(bench: Workbench) -> dict[str, tuple[float, float]]:
    experiments: dict[str, Changes] = {
        "base": {},
        "operating-costs": _OPERATING_COSTS,
        "plants-paid-in-full": _PLANTS_PAID_IN_FULL,
        "large-plants-only": {f"biorefineries.sizes.{size}": None for size in ("L1", "L2", "L3")},
    }
    found = {name: geobio.break_even(bench.texas.override(changes)) for name, changes in experiments.items()}
    return {name: (each.low_usd_per_gal, each.high_usd_per_gal) for name, each in found.items()}
