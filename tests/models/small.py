"""Three problems small enough to work by hand."""

import json
from pathlib import Path

CASES = Path(__file__).parents[1] / "cases"
EXPECTED = json.loads((CASES / "expected.json").read_text())


def case(name):
    return json.loads((CASES / f"{name}.json").read_text())


def valley(**changes):
    """100 dt make the 10,000 gallons that Port wants, and cost 1,500 to buy and process. North and South have 80 each.

    plan                 fixed   biomass haul          fuel haul   total
    East large           1,500   80x1 + 20x20 = 480        500     3,980
    both small           2,100   60x1 + 40x2  = 140        700     4,440
    West large           1,600   80x2 + 20x10 = 360      1,000     4,460
    """
    sizes = [("small", 6_000), ("large", 12_000)]
    return {
        "format": 1,
        "model": "integrated",
        "sites": {
            "supply": ["North", "South"],
            "collection": ["Depot"],
            "biorefinery": ["East", "West"],
            "blending": ["Port"],
        },
        "miles": {
            "supply_collection": [[500], [10]],
            "supply_biorefinery": [[10, 100], [200, 20]],
            "collection_biorefinery": [[200, 50]],
            "biorefinery_blending": [[50], [100]],
        },
        "biomass": [
            {
                "name": "straw",
                "gal_per_dt": 100,
                "loss_per_period": 0,
                "purchase_usd_per_dt": 10,
                "processing_usd_per_dt": 5,
                "holding_usd_per_dt": 1,
                "transport_usd_per_dt_mile": 0.1,
            }
        ],
        "supply_dt": [[[80]], [[80]]],
        "demand_gal": [[10_000]],
        "collection_sizes": [{"name": "shed", "capacity_dt": 100}],
        "collection_fixed_usd": [[100]],
        "biorefinery_sizes": [
            {"name": name, "capacity_gal": gal, "biomass_storage_dt": 0, "fuel_storage_gal": 0} for name, gal in sizes
        ],
        "biorefinery_fixed_usd": [[1_000, 1_500], [1_100, 1_600]],
        "hub_discount": 0,
        "fuel_holding_usd_per_gal": 0.05,
        "fuel_transport_usd_per_gal_mile": 0.001,
    } | changes


def one_farm(**changes):
    """The mill wants 200 dt. An acre gives 2 dt when wet (80%) and 1 when dry. A haul costs 2 a ton, and the hub 50.

    offer   wet                            dry                              mean
    20      4,000 + 400 + 50 = 4,450       2,000 + 200 + 10,000 + 50 = 12,250    6,010
    30      12,000 + 400 - 1,000 + 50 = 11,450     6,000 + 400 + 50 = 6,450     10,450
    """
    return {
        "format": 1,
        "model": "procurement",
        "sites": {"farm": ["Farm"], "collection": ["Depot"], "biorefinery": ["Mill"]},
        "miles": {"farm_collection": [[10]], "collection_biorefinery": [[10]]},
        "land": [{"farm": "Farm", "break_even_usd_per_dt": price, "acres": 100} for price in (20, 30)],
        "yield_dt_per_acre": [[2], [1]],
        "probability": [0.8, 0.2],
        "scenario_type": ["wet", "dry"],
        "demand_dt": [200],
        "collection_sizes": [{"name": "shed", "capacity_dt": 200}],
        "collection_fixed_usd": [[50]],
        "transport_usd_per_dt_mile": 0.1,
        "hub_discount": 0,
        "salvage_usd_per_dt": 5,
        "penalty_usd_per_dt": 100,
    } | changes


def one_plant(**changes):
    """A ton earns 60 and costs 20 + 5 + 1 + 1. The plant costs 4,000: 200 dt leave 2,600, and 100 dt lose 700."""
    return {
        "format": 1,
        "model": "investment",
        "sites": {"farm": ["Farm"], "biorefinery": ["Mill"], "blending": ["Port"]},
        "miles": {"farm_biorefinery": [[10]], "biorefinery_blending": [[10]]},
        "land": [{"farm": "Farm", "break_even_usd_per_dt": 20, "acres": 100}],
        "yield_dt_per_acre": [[[2]], [[1]]],
        "probability": [0.5, 0.5],
        "demand_gal": [[50_000]],
        "biorefinery_sizes": [{"name": "only", "capacity_gal": 20_000, "fuel_storage_gal": 0}],
        "biorefinery_fixed_usd": [[4_000]],
        "fuel_price_usd_per_gal": [0.6],
        "gal_per_dt": 100,
        "processing_usd_per_dt": 5,
        "transport_usd_per_dt_mile": 0.1,
        "salvage_usd_per_dt": 5,
        "fuel_holding_usd_per_gal": 0.05,
        "fuel_transport_usd_per_gal_mile": 0.001,
    } | changes


def plant(site, size=None):
    return {"kind": "biorefinery", "site": site} | ({"size": size} if size else {})


def rail(miles, access, rate, transload):
    return {"rail_miles": miles, "access_miles": access, "usd_per_unit_mile": rate, "transload_usd_per_unit": transload}
