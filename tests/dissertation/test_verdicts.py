"""The verdicts of docs/dissertation.md, on made-up results."""

import math
import random

import pytest

from scripts.dissertation.evidence import Case
from scripts.dissertation.verdicts import Verdict, count, dearer, exceeds, needed, optimum, price_rises, u_shaped

HOLDS, FAILS, UNDECIDED = Verdict


def cost(objective, gap_usd=1, **fields):
    return Case(objective=objective, bound=objective - gap_usd, **fields)


@pytest.mark.parametrize(
    ("case", "verdict"),
    [
        (cost(102), HOLDS),
        (cost(101), UNDECIDED),
        (cost(110, 20), UNDECIDED),
        (cost(99.5), UNDECIDED),
        (cost(98), FAILS),
    ],
)
def test_a_difference_inside_the_gaps_is_undecided(case, verdict):
    assert dearer(case, cost(100)) is verdict


def test_rounding_is_no_difference():
    assert dearer(cost(1e9 + 1e-3, 0), cost(1e9, 0)) is UNDECIDED


def test_costs_are_compared_by_the_year_and_gaps_add_up():
    assert dearer(cost(110), cost(1000, years=10)) is HOLDS
    assert exceeds(optimum(cost(52), cost(52)), optimum(cost(100))) is HOLDS
    assert exceeds(optimum(cost(52, 3), cost(52, 3)), optimum(cost(100))) is UNDECIDED


def test_a_feature_is_needed_only_if_barring_it_is_proven_to_cost():
    assert needed(cost(105), cost(100), in_free_plan=True) is HOLDS
    assert needed(cost(100.5), cost(100), in_free_plan=True) is UNDECIDED
    assert needed(cost(100), cost(100), in_free_plan=False) is UNDECIDED
    assert needed(cost(100), cost(100, 0), in_free_plan=False) is FAILS


def test_a_count_is_known_only_from_an_exact_plan_or_a_fee():
    assert count(6, cost(100)) == (0, math.inf)
    assert count(6, cost(100, 0)) == (6, 6)
    assert count(6, cost(100), cost(156, fee_usd=10)) == (6, math.inf)
    assert count(6, cost(100), cost(36, fee_usd=-10)) == (0, 6)
    assert exceeds(count(6, cost(100, 0)), count(6, cost(90, 0))) is FAILS
    assert exceeds(count(8, cost(100)), count(4, cost(90))) is UNDECIDED


@pytest.mark.parametrize("sign", [1, -1])
def test_the_count_of_the_true_optimum_is_never_ruled_out(sign):
    draw = random.Random(1)
    for _ in range(300):
        costs = [draw.uniform(100, 200) for _ in range(8)]  # of the best plan with that many facilities
        found, fee = draw.randrange(8), draw.choice([-1, 1]) * draw.uniform(1, 50)
        least = min(usd + number * fee for number, usd in enumerate(costs))
        case = Case(objective=sign * costs[found], bound=sign * (min(costs) - 1))
        charged = Case(objective=sign * (least + 5), bound=sign * (least - draw.random()), fee_usd=fee)
        span = count(found, case, charged, profit=sign < 0)
        assert span.low <= costs.index(min(costs)) <= span.high


def test_a_price_moves_only_if_each_end_is_proven_worse_at_the_other_price():
    low, high = cost(100, price=40), cost(120, price=50)
    assert price_rises(low, high, cost(105), cost(125)) is HOLDS
    assert price_rises(low, high, cost(105), cost(120.5)) is UNDECIDED
    assert price_rises(cost(100, price=60), high, cost(105), cost(125)) is FAILS
    assert price_rises(cost(100, 0, price=50), cost(120, 0, price=50), cost(100), cost(120)) is FAILS


@pytest.mark.parametrize(
    ("costs", "verdict"),
    [
        ([30, 20, 10, 20], HOLDS),
        ([30, 20, 10], FAILS),
        ([10, 20, 30], FAILS),
        ([30, 10, 20, 10, 30], FAILS),
        ([30, 20, 20.5], UNDECIDED),
    ],
)
def test_u_shape(costs, verdict):
    assert u_shaped([cost(usd) for usd in costs]) is verdict
