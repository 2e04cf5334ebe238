"""J. E. Beasley's capacitated warehouse location problems (OR-Library), as integrated problems."""

from pathlib import Path

import numpy as np


def orlib_problem(path: Path) -> dict[str, object]:
    """One free supply point, one period, no hubs, one gallon a ton. Cost a unit of demand stands in for miles."""
    numbers = np.array(path.read_text().split(), float)
    warehouses, customers = numbers[:2].astype(int)
    capacity, fixed = numbers[2 : 2 + 2 * warehouses].reshape(-1, 2).T
    table = numbers[2 + 2 * warehouses :].reshape(customers, -1)
    demand = table[:, :1]
    if len(set(capacity)) > 1:
        raise ValueError(f"{path.name}: the warehouses differ in capacity.")
    free = dict.fromkeys(("purchase_usd_per_dt", "processing_usd_per_dt", "holding_usd_per_dt", "loss_per_period"), 0)
    return {
        "format": 1,
        "model": "integrated",
        "sites": {
            "supply": ["source"],
            "collection": [],
            "biorefinery": [f"w{number}" for number in range(warehouses)],
            "blending": [f"c{number}" for number in range(customers)],
        },
        "miles": {
            "supply_collection": [[]],
            "supply_biorefinery": np.zeros((1, warehouses)),
            "collection_biorefinery": [],
            "biorefinery_blending": (table[:, 1:] / demand).T,
        },
        "biomass": [{"name": "goods", "gal_per_dt": 1, "transport_usd_per_dt_mile": 0, **free}],
        "supply_dt": [[[float(demand.sum())]]],
        "demand_gal": demand,
        "collection_sizes": [],
        "collection_fixed_usd": [],
        "biorefinery_sizes": [
            {"name": "one", "capacity_gal": capacity[0], "biomass_storage_dt": 0, "fuel_storage_gal": 0}
        ],
        "biorefinery_fixed_usd": fixed[:, None],
        "hub_discount": 0,
        "fuel_holding_usd_per_gal": 0,
        "fuel_transport_usd_per_gal_mile": 1,
    }
