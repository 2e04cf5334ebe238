"""How the outcome varies over the scenarios."""

import numpy as np

from geobio.models.plan import Spread
from geobio.models.problem import Floats


def spread_of(cost_usd: Floats, probability: Floats, tail_share: float, sign: float) -> Spread:
    """`sign` is -1 where the outcome is reported as a profit."""
    outcome_usd = sign * cost_usd + 0.0
    mean_usd = float(probability @ outcome_usd)
    worst_first = np.argsort(-cost_usd, kind="stable")
    in_tail = np.diff(np.minimum(np.cumsum(probability[worst_first]), tail_share), prepend=0.0)
    rising = np.argsort(outcome_usd, kind="stable")
    reached = np.cumsum(probability[rising])
    p05_usd, p95_usd = outcome_usd[rising][np.searchsorted(reached, np.array([0.05, 0.95]) - 1e-9)].tolist()
    return Spread(
        outcome_usd=outcome_usd,
        probability=probability,
        mean_usd=mean_usd,
        std_usd=float(np.sqrt(probability @ (outcome_usd - mean_usd) ** 2)),
        p05_usd=p05_usd,
        p95_usd=p95_usd,
        tail_share=tail_share,
        tail_mean_usd=float(in_tail @ outcome_usd[worst_first] / tail_share),
    )
