import pytest
from pytest import approx

from geobio.analysis.pareto import trace_frontier
from geobio.errors import InputError, NoPlanError
from tests.analysis.by_hand import exactly, five_sites, network_of, plant_sizes


def trace(problem, against="emissions", points=5):
    return trace_frontier(network_of(problem), against, points, exactly())


def test_the_whole_frontier_without_the_dominated_site():
    frontier = trace(five_sites())
    assert [point.plan.facilities[0].site for point in frontier.points] == list("ABCD")
    assert list(frontier.table["cost_usd"]) == approx([6000, 6100, 6300, 6600])
    assert list(frontier.table["amount"]) == approx([40, 20, 10, 5])
    assert list(frontier.table["step_usd_per_unit"][1:]) == approx([5, 20, 60])
    assert any("only 4 of the 5" in note for note in frontier.notes)
    for point in frontier.points:
        assert "carbon" not in point.plan.costs
        assert sum(point.plan.costs.values()) == approx(point.plan.objective)
        assert point.plan.bound is None


def test_few_points_are_the_ends_and_the_knee():
    assert list(trace(five_sites(), points=3).table["amount"]) == approx([40, 20, 5])


def test_the_study_keeps_its_own_carbon_price():
    frontier = trace(five_sites(impacts={"emissions": {"per_dt_mile_truck": 0.01, "usd_per_unit": 10}}))
    assert list(frontier.table["cost_usd"]) == approx([6300, 6400, 6650])


def staffed(**changes):
    """A staffed plant costs $500 more than an automatic one, and employs 6 instead of 1."""
    return five_sites(
        **{
            "biorefinery_sizes": plant_sizes(automatic=10_000, staffed=10_000),
            "biorefinery_fixed_usd": [[usd, usd + 500] for usd in (1000, 3100, 4300, 5100, 3000)],
            "impacts": {"jobs": {"per_biorefinery": [1, 6]}},
        }
        | changes
    )


def test_jobs_never_pay_for_an_idle_plant():
    table = trace(staffed(), "jobs").table
    assert list(table["cost_usd"]) == approx([6000, 6500])
    assert list(table["gain"]) == approx([0, 5])
    assert table["price_usd_per_unit"].max() < 1500 / 6


def test_an_existing_plant_does_not_hold_the_price_of_a_job_at_nothing():
    # E stands already and makes half of the fuel; A makes the rest.
    problem = staffed(
        demand_gal=[[20_000]],
        biorefinery_fixed_usd=[[1000, 1500], [3100, 3600], [4300, 4800], [5100, 5600], [0, 0]],
        biorefinery_allowed=[[True, True]] * 4 + [[True, False]],
        orders={"open": [{"kind": "biorefinery", "site": "E"}]},
    )
    frontier = trace(problem, "jobs")
    assert list(frontier.table["cost_usd"]) == approx([10_000, 10_500])
    assert [use.fixed_usd for use in frontier.points[1].plan.use] == [1500, 0]


def test_a_measure_that_no_plan_changes_gives_one_point():
    assert len(trace(five_sites(impacts={"emissions": {"per_gal_made": 0.001}})).points) == 1


def test_what_cannot_be_traced():
    with pytest.raises(InputError, match="does not count jobs"):
        trace(five_sites(), "jobs")
    with pytest.raises(NoPlanError):
        trace(five_sites(demand_gal=[[1e6]]))
