"""Putting an artificial price on emissions or jobs to steer a solve, and taking it off the answer again."""

import dataclasses
import math
from typing import TypeVar

import numpy as np

from geobio.models.consistency import impact_price_faults
from geobio.models.plan import Plan
from geobio.models.problem import Candidates, Floats, IntegratedProblem, Measure, candidates_of

_HARM = {"emissions": 1, "jobs": -1}  # times the amount: less is better
_COST_PART = {"emissions": "carbon", "jobs": "job_credit"}
_HALVINGS = 40
C = TypeVar("C", bound=Candidates)


def harm(plan: Plan, measure: Measure) -> float:
    return _HARM[measure] * sum(plan.impacts[measure].values())


def with_price(problem: IntegratedProblem, measure: Measure, usd_per_unit: float) -> IntegratedProblem:
    """The problem with this much more charged for a tonne, or credited for a job-year, than the study says."""
    if not usd_per_unit:
        return problem
    impact, extra_usd = problem.impacts[measure], _HARM[measure] * usd_per_unit
    priced = dataclasses.replace(impact, usd_per_unit=impact.usd_per_unit + extra_usd)
    return dataclasses.replace(
        problem,
        impacts=problem.impacts | {measure: priced},
        hubs=_offset(problem, problem.hubs, extra_usd * impact.per_collection),
        plants=_offset(problem, problem.plants, extra_usd * impact.per_biorefinery),
    )


def _offset(problem: IntegratedProblem, candidates: C, extra_usd: Floats) -> C:
    """An existing facility costs nothing, so any credit would take it below zero. It is open in every plan, though,
    so adding the credit back changes no choice."""
    ordered = np.isin(candidates.sites, [order.site for order in problem.orders.open if order.kind == candidates.kind])
    credit_usd = np.max(-extra_usd * candidates.allowed, axis=1, initial=0.0)
    return dataclasses.replace(candidates, fixed_usd=candidates.fixed_usd + (ordered * credit_usd)[:, None])


def highest_price(problem: IntegratedProblem, measure: Measure, wanted_usd: float) -> float:
    """The wanted price, or the highest below it at which no cost turns negative."""
    if not impact_price_faults(with_price(problem, measure, wanted_usd)):
        return wanted_usd
    low, high = 0.0, wanted_usd
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (low, middle) if impact_price_faults(with_price(problem, measure, middle)) else (middle, high)
    return math.floor(low * 0.999 * 1e6) / 1e6  # short of a cost of nothing, at which a free facility opens by chance


def without_price(plan: Plan, problem: IntegratedProblem, measure: Measure, usd_per_unit: float) -> Plan:
    """A plan for `with_price(problem, ...)` at the study's own costs. The solve's bound does not carry over."""
    own_usd, part = problem.impacts[measure].usd_per_unit, _COST_PART[measure]
    costs = dict(plan.costs)
    priced_usd = costs.pop(part, 0.0)
    if own_usd:
        costs[part] = priced_usd * own_usd / (own_usd + _HARM[measure] * usd_per_unit)
    kinds = {each.kind: each for each in candidates_of(problem)}
    uses = []
    for use in plan.use:
        each = kinds[use.kind]
        uses.append(
            use._replace(fixed_usd=float(each.fixed_usd[each.sites.index(use.site), each.sizes.index(use.size)]))
        )
    for kind in kinds:
        costs[f"{kind}_fixed"] = sum((use.fixed_usd for use in uses if use.kind == kind), 0.0)
    return dataclasses.replace(
        plan, objective=sum(costs.values()), bound=None, costs=costs, use=tuple(uses), history=()
    )
