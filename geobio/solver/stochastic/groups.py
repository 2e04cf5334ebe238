"""Harvests grouped and averaged. Cost is convex in yields, so the groups' means never overstate it."""

from dataclasses import dataclass

import numpy as np

from geobio.models.problem import Floats, Ints
from geobio.solver.market import Cells


@dataclass(frozen=True, eq=False)
class Cases:
    """Harvests to operate under, each alone."""

    cells: Cells
    yields: Floats  # [case, cell, farm]
    odds: Floats  # [case]
    part: Ints | None  # [case]: the scenario group that each case lies within


def averaged(periods: Cells, yields: Floats, odds: Floats, labels: Ints, part: Ints) -> Cases:
    """One mean harvest for each label [scenario, period]. With several periods, the groups share their tanks.

    A label spans periods only if they all pay the same for fuel.
    """
    scenarios, count, farms = yields.shape
    weight = (odds[:, None] * periods.weight).ravel()
    used = np.flatnonzero(np.bincount(labels.ravel(), weight) > 0)
    shares = (labels.ravel() == used[:, None]) * weight
    total, first = shares.sum(1), shares.argmax(1)
    shares /= total[:, None]
    means = shares @ yields.reshape(-1, farms)
    if count == 1:
        return Cases(periods, means[:, None], total / periods.weight[0], part[first])
    period, pooled = first % count, is_stationary(periods)
    cells = Cells(
        value_usd=periods.value_usd[period],
        demand=shares.reshape(-1, scenarios, count).sum(1) @ periods.demand,
        weight=total,
        mass=total if pooled else total / periods.weight[period],
        draws_from=0 * period if pooled else periods.draws_from[period],
        stores_in=0 * period if pooled else periods.stores_in[period],
    )
    return Cases(cells, means[None], np.ones(1), None)


def is_stationary(periods: Cells) -> bool:
    return bool((periods.value_usd == periods.value_usd[0]).all())
