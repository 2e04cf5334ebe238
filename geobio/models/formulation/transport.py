"""The cost of moving one unit along each arc, by the cheaper of the modes that serve it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from geobio.models.problem import (
    Floats,
    Impact,
    IntegratedProblem,
    InvestmentProblem,
    Problem,
    ProcurementProblem,
    RailLeg,
)


@dataclass(frozen=True)
class Arcs:
    """Arrays shaped like the miles and rates that they came from. A barred arc costs infinity."""

    unit: str
    usd: Floats
    truck_miles: Floats
    rail_miles: Floats

    def causes(self, impact: Impact) -> Floats:
        by_truck = getattr(impact, f"per_{self.unit}_mile_truck") * self.truck_miles
        return by_truck + getattr(impact, f"per_{self.unit}_mile_rail") * self.rail_miles


def harvest_arcs(problem: Problem, miles: Floats) -> Arcs:
    """From a supply point or farm: [from, to], and [from, to, biomass, 1] in the integrated model."""
    return _biomass_arcs(problem, miles, 0.0, None)


def hub_arcs(problem: IntegratedProblem | ProcurementProblem) -> Arcs:
    """From a hub to a biorefinery, shaped likewise."""
    return _biomass_arcs(problem, problem.collection_biorefinery_miles, problem.hub_discount, problem.biomass_rail)


def fuel_arcs(problem: IntegratedProblem | InvestmentProblem) -> Arcs:
    """[biorefinery, blending, 1]"""
    miles, rate = problem.biorefinery_blending_miles[:, :, None], problem.fuel_transport_usd_per_gal_mile
    return _cheaper(problem, Arcs("gal", rate * miles, miles, np.zeros(1)), rate, 0.0, problem.fuel_rail)


def _biomass_arcs(problem: Problem, miles: Floats, discount: float, rail: RailLeg | None) -> Arcs:
    rate = (1 - discount) * np.asarray(problem.transport_usd_per_dt_mile)
    if isinstance(problem, IntegratedProblem):
        miles, rate = miles[:, :, None, None], rate[:, None]
    longest = np.inf if problem.max_haul_miles is None else problem.max_haul_miles
    truck = Arcs(
        "dt", np.where(miles <= longest, rate * miles + problem.loading_usd_per_dt, np.inf), miles, np.zeros(1)
    )
    return _cheaper(problem, truck, rate, problem.loading_usd_per_dt, rail)


def _cheaper(problem: Problem, truck: Arcs, truck_rate: ArrayLike, loading_usd: float, rail: RailLeg | None) -> Arcs:
    if rail is None:
        return truck
    served = np.isfinite(rail.rail_miles).reshape(truck.truck_miles.shape)
    line = np.where(served, rail.rail_miles.reshape(served.shape), 0.0)
    access = np.where(served, rail.access_miles.reshape(served.shape), 0.0)
    usd = line * rail.usd_per_unit_mile + access * np.asarray(truck_rate) + rail.transload_usd_per_unit + loading_usd
    train = Arcs(truck.unit, np.where(served, usd, np.inf), access, line)

    def priced(arcs: Arcs) -> Floats:
        return arcs.usd + sum(impact.usd_per_unit * arcs.causes(impact) for impact in problem.impacts.values())

    by_rail = priced(train) < priced(truck)
    return Arcs(
        truck.unit,
        np.where(by_rail, train.usd, truck.usd),
        np.where(by_rail, access, truck.truck_miles),
        np.where(by_rail, line, 0.0),
    )
