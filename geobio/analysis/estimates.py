"""The statistics of sample average approximation, from the outcomes of an experiment."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from geobio.analysis.rows import Row, cost_sign, number
from geobio.analysis.sampling import Experiment, Step
from geobio.models.plan import Plan
from geobio.models.problem import Floats


class Estimate(NamedTuple):
    """A mean and its Student-t interval. What the sample is too small to tell is NaN."""

    mean: float
    std: float
    low: float
    high: float
    size: int

    def cells(self, name: str) -> Row:
        return {
            f"{name}_usd": self.mean,
            f"{name}_std_usd": self.std,
            f"{name}_low_usd": self.low,
            f"{name}_high_usd": self.high,
        }


def estimate(values: Sequence[float] | Floats, confidence: float) -> Estimate:
    sample = np.asarray(values, dtype=float)
    sample = sample[np.isfinite(sample)]
    if len(sample) < 2:
        return Estimate(float(sample[0]) if len(sample) else math.nan, math.nan, math.nan, math.nan, len(sample))
    mean, std = float(sample.mean()), float(sample.std(ddof=1))
    margin = float(stdtrit(len(sample) - 1, (1 + confidence) / 2)) * std / math.sqrt(len(sample))
    return Estimate(mean, std, mean - margin, mean + margin, len(sample))


def share(part_usd: float, whole_usd: float) -> float:
    """Nothing is no share of anything, and something is no share at all of nothing."""
    if abs(part_usd) < 1 and abs(whole_usd) < 1:
        return 0.0
    return part_usd / abs(whole_usd) if abs(whole_usd) >= 1 else math.nan


def estimate_cells(experiment: Experiment, confidence: float) -> Row:
    """The numbers of one row of `Saa.table`."""
    sign = cost_sign(experiment.problem.model)
    answers = [outcome.answer for outcome in experiment.outcomes["replication"]]
    bound = estimate([number(answer.bound) for answer in answers if answer], confidence)
    values = _values(experiment, "evaluation", experiment.chosen())
    plan = estimate(values, confidence)
    ends = np.array([bound.low, bound.high, plan.low, plan.high])
    gap_usd = float(ends.max() - ends.min())
    cells = {
        "replications": bound.size,
        "evaluations": plan.size,
        **bound.cells("bound"),
        **plan.cells("plan"),
        "gap_usd": gap_usd,
        "gap": share(gap_usd, plan.mean),
        "solver_gap": estimate([number(found.gap) for found in experiment.plans("replication")], confidence).mean,
    }
    for naive in experiment.plans("mean_yield_selection") if len(values) else []:
        naive_values = _values(experiment, "mean_yield_evaluation", naive)
        vss = estimate(sign * (naive_values - values), confidence)  # paired: both met the same scenarios
        cells |= vss.cells("vss") | {
            "vss_share": share(vss.mean, plan.mean),
            "mean_yield_plan_usd": estimate(naive_values, confidence).mean,
            "mean_yield_price_usd_per_dt": number(naive.price),
        }
    shortfall_usd = plan.high - bound.low if sign > 0 else bound.high - plan.low
    return cells | _perfect_information(experiment, float(np.maximum(shortfall_usd, 0.0)), confidence)


def _values(experiment: Experiment, step: Step, earlier: Plan | None) -> Floats:
    """The plan's objective on each fresh sample.

    With risk, a sample's own tail mean flatters a plan, because the sample also picks where the tail begins. Taking
    that point from the earlier selection sample errs, slightly, on the safe side (Rockafellar and Uryasev's form).
    """
    plans = [outcome.plan for outcome in experiment.outcomes[step]]
    risk, sign = experiment.problem.risk, cost_sign(experiment.problem.model)
    if not risk.weight or earlier is None or earlier.spread is None:
        return np.array([number(plan.objective if plan else None) for plan in plans])
    costs = sign * earlier.spread.outcome_usd
    start = np.quantile(costs, 1 - risk.tail_share, weights=earlier.spread.probability, method="inverted_cdf")
    values = np.full(len(plans), math.nan)
    for sample, plan in enumerate(plans):
        if plan and plan.spread:
            excess = plan.spread.probability @ np.maximum(sign * plan.spread.outcome_usd - start, 0.0)
            tail_usd = sign * (start + excess / risk.tail_share)
            values[sample] = (1 - risk.weight) * plan.spread.mean_usd + risk.weight * tail_usd
    return values


def _perfect_information(experiment: Experiment, shortfall_usd: float, confidence: float) -> Row:
    """What knowing the yields beforehand would gain over the chosen plan, scenario by scenario.

    The interval is for the gain over the best possible plan. Its high end rests on the foresight solves' proven
    bounds; its low end on their plans, less the most that the chosen plan may fall short of the best.
    """
    sign = cost_sign(experiment.problem.model)
    outcomes = zip(experiment.outcomes["foresight"], experiment.outcomes["foresight_evaluation"], strict=False)
    pairs = [(known.plan, blind.plan) for known, blind in outcomes if known.plan and blind.plan]
    found = [sign * (number(blind.objective) - number(known.objective)) for known, blind in pairs]
    possible = [sign * (number(blind.objective) - number(known.bound)) for known, blind in pairs]
    gain = estimate(np.maximum(found, 0.0), confidence)  # with foresight one could still take the chosen plan
    return {
        "evpi_usd": gain.mean,
        "evpi_low_usd": float(np.maximum(gain.low - shortfall_usd, 0.0)),
        "evpi_high_usd": float(np.maximum(estimate(np.maximum(possible, 0.0), confidence).high, gain.high)),
        "evpi_scenarios": gain.size,
    }
