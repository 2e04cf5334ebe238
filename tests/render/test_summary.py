import dataclasses
import subprocess
import sys

import pytest

from geobio.models.plan import Plan
from geobio.render import words
from geobio.render.answer import Answer
from geobio.render.summary import summary_text
from geobio.solver.entry import solve
from tests.render.made_up import (
    AWKWARD_NAMES,
    PLAIN_NAMES,
    case,
    network_of,
    solved,
    solved_case,
    solved_valley,
    valley,
)


def flat(text):
    return " ".join(text.split())


@pytest.mark.parametrize(
    ("usd", "text"),
    [
        (0, "$0"),
        (-0.001, "$0"),
        (7.5, "$7.50"),
        (-12_345, "-$12,300"),
        (999_600, "$1 million"),
        (9.4123e9, "$9.41 billion"),
        (None, "n/a"),
        (float("nan"), "n/a"),
    ],
)
def test_money(usd, text):
    assert words.money(usd) == text


@pytest.mark.parametrize(("share", "text"), [(0, "0%"), (0.005, "0.5%"), (0.00431, "0.44%"), (0.00001, "0.01%")])
def test_a_gap_is_never_rounded_down(share, text):
    assert words.gap(share) == text


def test_the_summary_of_the_plan_worked_by_hand():
    network, plan = solved_valley()
    text = flat(summary_text(plan, network))
    assert "Build 1 biorefinery and 1 hub." in text
    assert "Biorefinery big 25 million gal a year Mill (Number 4 County, KS)" in text
    assert "$28.8 million over 2 years, or $0.72 a gallon, with 20 million gallons delivered a year" in text
    assert "Buying biomass $12 million $0.300 a gallon" in text
    assert "Hauling biomass $1.6 million $0.040 a gallon" in text
    assert "no plan does better" in text


def test_with_discounting_the_cost_a_gallon_is_levelised():
    network, plan = solved(valley(discount_rate_per_period=0.1))
    present_usd = 5.1e6 + 15e6 / 1.1 + 8.7e6 / 1.21
    assert Answer.of(network, plan).per_unit(plan.objective) == pytest.approx(present_usd / (20e6 / 1.1 + 20e6 / 1.21))
    # Dividing the present value by plain gallons would give $0.65.
    assert "in present value, or $0.75 a gallon (levelised)" in flat(summary_text(plan, problem=network.problem))


def test_procurement_is_costed_by_the_ton_of_demand():
    network, plan = solved_case("procurement-random-1")
    assert f"${plan.objective / network.problem.demand_dt.sum():,.2f} a ton" in flat(summary_text(plan, network))


def test_do_not_invest_is_an_answer_only_when_proven():
    network, plan = solved_case("investment-unprofitable")
    assert "Do not invest." in summary_text(plan, network)
    stopped = flat(summary_text(dataclasses.replace(plan, status="time_limit", bound=2.5e6), network))
    assert "Do not invest" not in stopped
    assert "no biorefinery pays" in summary_text(plan, network)
    assert "no biorefinery pays" not in stopped + summary_text(dataclasses.replace(plan, bound=1e6), network)
    assert "no plan can earn more than $2.5 million on these scenarios." in stopped


def test_a_stopped_search_says_so_and_its_bound_is_rounded_outward():
    network, plan = solved_valley()
    text = flat(summary_text(dataclasses.replace(plan, status="interrupted", bound=27_999_999.0), network))
    assert "The search was interrupted" in text
    assert "no plan can cost less than $27.99 million, a gap of 2.78%" in text
    assert "No bound was proven" in summary_text(dataclasses.replace(plan, status="time_limit", bound=None))


def test_a_kept_plan_claims_no_proof_about_other_plans():
    network, plan = solved_valley()
    text = flat(summary_text(solve(network.problem, plan=plan.design), network))
    assert "another plan may cost less" in text
    assert "proven" not in text


def test_a_bound_under_orders_says_so():
    network, plan = solved(valley(orders={"open": [{"kind": "biorefinery", "site": "Quarry"}]}), existing=["Quarry"])
    text = flat(summary_text(plan, network))
    assert "no plan that follows the orders does better" in text
    assert "use 1 existing biorefinery" in text


def test_no_plan_gives_its_reason_and_defaults_are_disclosed():
    network = network_of(case("integrated-short-supply"), defaults=("County centres stood in for sites.",))
    text = summary_text(Plan(model="integrated", status="infeasible", reason="Year 2 is 5 gallons short."), network)
    assert "Year 2 is 5 gallons short." in text
    assert "County centres stood in for sites." in text


def test_names_are_printed_as_typed_but_cannot_steer_the_terminal():
    assert AWKWARD_NAMES[4] in summary_text(solve(valley(AWKWARD_NAMES)))
    assert "\x1b" not in summary_text(solve(valley([f"\x1b[2J{name}" for name in PLAIN_NAMES])))


def test_the_summary_imports_nothing_heavy():
    code = "import sys, geobio.render.summary; print({'pandas', 'jinja2', 'shapely', 'scipy'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.strip() == "set()"
