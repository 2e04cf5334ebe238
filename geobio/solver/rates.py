"""What each activity adds to the objective, with rail, haul limits and priced impacts folded in.

A leg that may not be used costs infinity. Past this module the solver knows nothing of modes or impacts.
"""

import numpy as np

from geobio.models.problem import BaseProblem, Candidates, Floats, RailLeg


def priced(problem: BaseProblem, activity: str) -> Floats:
    """The carbon cost less the job credit of one unit of an activity, named as in `Impact`."""
    return np.asarray(
        sum(impact.usd_per_unit * getattr(impact, activity) for impact in problem.impacts.values()), float
    )


def fixed_usd(problem: BaseProblem, candidates: Candidates) -> Floats:
    return candidates.fixed_usd + priced(problem, f"per_{candidates.kind}")


def period_weights(problem: BaseProblem, periods: int) -> Floats:
    return (1.0 + problem.discount_rate_per_period) ** -np.arange(1.0, periods + 1)


def biomass_leg(problem: BaseProblem, miles: Floats, usd_per_dt_mile: Floats, rail: RailLeg | None = None) -> Floats:
    """USD/dt, [from, to, biomass]."""
    truck_rate = usd_per_dt_mile + priced(problem, "per_dt_mile_truck")
    cost = miles[..., None] * truck_rate
    if problem.max_haul_miles is not None:
        cost[miles > problem.max_haul_miles] = np.inf
    if rail:
        cost = np.minimum(cost, _by_rail(rail, priced(problem, "per_dt_mile_rail"), truck_rate))
    return cost + problem.loading_usd_per_dt


def fuel_leg(problem: BaseProblem, miles: Floats, usd_per_gal_mile: float) -> Floats:
    """USD/gal, [from, to]."""
    truck_rate = usd_per_gal_mile + priced(problem, "per_gal_mile_truck")
    cost = miles * truck_rate
    if problem.fuel_rail:
        cost = np.minimum(cost, _by_rail(problem.fuel_rail, priced(problem, "per_gal_mile_rail"), truck_rate)[..., 0])
    return cost


def _by_rail(rail: RailLeg, priced_rate: Floats, truck_rate: Floats) -> Floats:
    served = np.isfinite(rail.rail_miles) & np.isfinite(rail.access_miles)
    line = np.where(served, rail.rail_miles, 0.0) * (rail.usd_per_unit_mile + priced_rate)
    access = np.where(served, rail.access_miles, 0.0)[..., None] * truck_rate
    return np.where(served[..., None], line[..., None] + access + rail.transload_usd_per_unit, np.inf)


def typical(costs: Floats) -> float:
    """A middling positive cost, to scale by. Zero if there is none."""
    usable = costs[np.isfinite(costs) & (costs > 0)]
    return float(np.median(usable)) if usable.size else 0.0
