"""The offer to farmers, and the acres and purchases that follow. The same in both stochastic models.

With P[f] = 1 where offer f is made, and omega[i, f] the acres of farm i whose break-even price is at most that offer:

    A[i] = sum_f omega[i, f] P[f]
    purchase in scenario s = sum_f price[f] P[f] sum_{i, t} discount[t] yield[s, i, t] omega[i, f]
"""

from typing import NamedTuple

import numpy as np

from geobio.models.formulation.form import Form, Variables, total
from geobio.models.problem import Floats, InvestmentProblem, ProcurementProblem


class Farming(NamedTuple):
    offered: Variables  # [offer]
    planted: Variables  # [farm]
    most_dt: float  # that all farms could harvest in one period


def _offers(problem: ProcurementProblem | InvestmentProblem) -> Floats:
    if problem.orders.price_usd_per_dt is not None:
        return np.array([problem.orders.price_usd_per_dt])
    prices = problem.land.break_even_usd_per_dt
    highest = problem.penalty_usd_per_dt if isinstance(problem, ProcurementProblem) else np.inf
    return np.unique([problem.salvage_usd_per_dt, *prices[(prices > problem.salvage_usd_per_dt) & (prices <= highest)]])


def make_offer(form: Form, problem: ProcurementProblem | InvestmentProblem, discount: Floats) -> Farming:
    prices, land, yields = _offers(problem), problem.land, problem.yield_dt_per_acre
    form.axis("f", "prices", prices.tolist())
    acres = np.zeros((len(problem.farms), len(prices) + 1))
    np.add.at(acres, (land.farm, np.searchsorted(prices, land.break_even_usd_per_dt)), land.acres)
    acres = acres.cumsum(axis=1)[:, :-1]

    offered = form.binaries("offer", "f")
    planted = form.amounts("planted_acres", "i", typical=acres[:, -1].sum())
    form.require("planting", "i", lambda i: planted[i] == total(offered, acres[i]))
    harvest_dt = np.einsum("sit,if->sft", yields, acres, optimize=True)
    form.charge(
        np.broadcast_to(offered[:, None], harvest_dt.shape),
        prices[:, None] * harvest_dt,
        discount,
        causes=lambda impact: impact.per_dt_bought[0] * harvest_dt,
        by_scenario=True,
    )
    return Farming(offered, planted, float(harvest_dt.max()))
