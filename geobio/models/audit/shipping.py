"""Audits one leg: the mode of each shipment, the haul limit, its cost and its impacts."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from geobio.models.audit.entries import Entries
from geobio.models.audit.ledger import TOLERANCE, Ledger
from geobio.models.plan import Flow
from geobio.models.problem import Flags, Floats, Ints
from geobio.models.weather_types import weather_types

_MOST_WEATHER_TYPES = 32  # more labels than this are no summary, and would swell the plan


class _Trips(NamedTuple):
    """For one unit of each shipment."""

    by_rail: Flags
    too_far: Flags
    truck_miles: Floats
    rail_miles: Floats
    usd: Floats


def ship(ledger: Ledger, leg: str, axes: str) -> Entries:
    """Book the shipments of a leg, such as "supply_collection", and return them."""
    unit = "gal" if leg == "biorefinery_blending" else "dt"
    part = "fuel_transport" if unit == "gal" else "biomass_transport"
    shipped = ledger.entries(leg, axes, unit)
    ends = "".join(axis for axis in axes if axis in "ijkz")
    trips = _trips(ledger.problem, leg, unit, shipped[ends[0]], shipped[ends[1]], shipped["b"])
    if (beyond := shipped.value[trips.too_far].max(initial=0.0)) > TOLERANCE * ledger.scale[unit]:
        ledger.note_broken(f"{leg} trucks {beyond:,.6g} dt beyond the longest haul")
    ledger.pay(part, shipped.total("st", trips.usd))
    if ledger.problem.impacts:
        ledger.count(part, f"per_{unit}_mile_truck", shipped.total("st", trips.truck_miles))
        ledger.count(part, f"per_{unit}_mile_rail", shipped.total("st", trips.rail_miles))
    _show_flows(ledger, shipped, ends, unit)
    return shipped


def _trips(problem: Any, leg: str, unit: str, origin: Ints, destination: Ints, material: Ints) -> _Trips:
    miles = getattr(problem, f"{leg}_miles")[origin, destination]
    too_far = by_rail = np.zeros(miles.shape, dtype=bool)
    if unit == "gal":
        rate, loading, rail = problem.fuel_transport_usd_per_gal_mile, 0.0, problem.fuel_rail
    else:
        rate, loading, rail = problem.transport_usd_per_dt_mile, problem.loading_usd_per_dt, None
        rate = rate[material] if np.ndim(rate) else rate
        if leg == "collection_biorefinery":
            rate, rail = rate * (1 - problem.hub_discount), problem.biomass_rail
        if problem.max_haul_miles is not None:
            too_far = miles > problem.max_haul_miles
    if rail is None:
        return _Trips(by_rail, too_far, miles, np.broadcast_to(0.0, miles.shape), rate * miles + loading)

    def priced(mode: str) -> float:
        impacts = problem.impacts.values()
        return sum(impact.usd_per_unit * getattr(impact, f"per_{unit}_mile_{mode}") for impact in impacts)

    served = np.isfinite(rail.rail_miles[origin, destination])
    line_miles = np.where(served, rail.rail_miles[origin, destination], 0.0)
    access_miles = np.where(served, rail.access_miles[origin, destination], 0.0)
    rail_usd = rail.usd_per_unit_mile * line_miles + rate * access_miles + rail.transload_usd_per_unit
    cheaper = rail_usd + priced("rail") * line_miles + priced("truck") * access_miles < (rate + priced("truck")) * miles
    by_rail = served & (cheaper | too_far)
    return _Trips(
        by_rail,
        too_far & ~served,
        np.where(by_rail, access_miles, miles),
        np.where(by_rail, line_miles, 0.0),
        np.where(by_rail, rail_usd, rate * miles) + loading,
    )


def _weathers(ledger: Ledger) -> Iterator[tuple[str | None, Floats]]:
    """The scenario weights of the overall mean, and then of each weather type's own mean."""
    yield None, ledger.probability
    labels = weather_types(ledger.problem) or ()
    if len(set(labels)) <= _MOST_WEATHER_TYPES:
        label_array = np.array(labels)
        for label in sorted(set(labels), key=lambda label: (len(label), label) if label.isdigit() else (0, label)):
            weights = ledger.probability * (label_array == label)
            if weights.sum() > 0:
                yield label, weights / weights.sum()


def _show_flows(ledger: Ledger, shipped: Entries, ends: str, unit: Any) -> None:
    if not shipped.value.size:
        return
    names, axes = ledger.names, ends + "bt"
    shape = [ledger.lengths[axis] if axis in shipped.axes else 1 for axis in axes]
    cells = shipped.cells(axes)
    # Sorting is the slow way to number the cells in use, and the only way when there are too many to list.
    if np.prod(shape) <= 4 * cells.size:
        used = np.arange(np.prod(shape))
    else:
        used, cells = np.unique(cells, return_inverse=True)
    origin, destination, material, period = np.unravel_index(used, shape)
    trips = _trips(ledger.problem, shipped.name, unit, origin, destination, material)
    for weather, weights in _weathers(ledger):
        mean = np.bincount(cells, shipped.value * weights[shipped["s"]], len(used))
        for n in np.flatnonzero((mean > ledger.noise(unit)) & ~trips.too_far).tolist():
            if ledger.is_shut(ends[0], int(origin[n])) or ledger.is_shut(ends[1], int(destination[n])):
                continue
            ledger.flows.append(
                Flow(
                    leg=shipped.name,
                    origin=names[ends[0]][origin[n]],
                    destination=names[ends[1]][destination[n]],
                    material="fuel" if unit == "gal" else names["b"][material[n]],
                    period=int(period[n]) + 1,
                    amount=float(mean[n]),
                    unit=unit,
                    miles=float(trips.truck_miles[n] + trips.rail_miles[n]),
                    mode="rail" if trips.by_rail[n] else "truck",
                    cost_usd=float(mean[n] * trips.usd[n] * ledger.discount[period[n]]),
                    weather=weather,
                )
            )
