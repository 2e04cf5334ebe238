"""The kinds of weather by which a plan's flows are summed up."""

import numpy as np

from geobio.models.problem import BaseProblem, Names, StochasticProblem

_THIRDS = ("Poorest third of harvests", "Middle third of harvests", "Best third of harvests")
_FEWEST_TO_RANK = 12


def weather_types(problem: BaseProblem) -> Names | None:
    """A label for each scenario: the problem's own, or else its rank by the harvest of all land over all periods.

    Weather that is drawn afresh in each period leaves too many patterns to list.
    """
    if not isinstance(problem, StochasticProblem):
        return None
    if problem.scenario_type is not None or len(problem.probability) < _FEWEST_TO_RANK:
        return problem.scenario_type
    acres = np.bincount(problem.land.farm, problem.land.acres, len(problem.farms))
    harvests, rank = np.unique(problem.yield_dt_per_acre.sum(axis=2) @ acres, return_inverse=True)
    if len(harvests) < len(_THIRDS):
        return None
    odds = np.bincount(rank, problem.probability)
    thirds = np.minimum(3 * (odds.cumsum() - odds / 2), 2).astype(int)
    return tuple(_THIRDS[third] for third in thirds[rank])
