import pytest

from geobio.models.problem_file import problem_to_dict
from geobio.study.keys import MODELS

# Keys that act on the analyses, or only past a threshold that a small nudge does not cross.
NOT_NUDGED = (
    *("format", "replications", "evaluations", "foresight_scenarios", "macrs_years"),
    *("separation_miles", "catchment_miles", "min_acres", "hubs_per_district", "candidates"),
)


@pytest.mark.parametrize("model", MODELS)
def test_an_override_changes_the_problem_or_warns_that_it_does_not(study, build, model):
    base = problem_to_dict(build(model=model).problem)
    wrong = []
    for key, value in study.values().items():
        name = key.rpartition(".")[2]
        repeats = key.startswith(("biomass.", "hubs.sizes", "biorefineries.sizes")) and not (
            ".crop_residue." in key or ".L1." in key
        )
        if isinstance(value, bool) or not isinstance(value, int | float) or name in NOT_NUDGED or repeats:
            continue
        network = build({key: value + 1 if isinstance(value, int) else 0.9 * value or 0.1}, model)
        warned = any(warning.startswith(f"{key} was set, but has no effect") for warning in network.warnings)
        if warned != (problem_to_dict(network.problem) == base):
            wrong.append(key)
    assert not wrong


def test_the_warning_points_to_the_models_own_key(build):
    (warning,) = [
        warning
        for warning in build({"biomass.switchgrass.transport_usd_per_dt_mile": 1}, "procurement").warnings
        if "no effect" in warning
    ]
    assert "see procurement.transport_usd_per_dt_mile" in warning


def test_marked_assumptions_reach_the_network_until_they_are_overridden(build):
    assert build().assumptions == ("horizon.years = 2: a short trial.",)
    assert build({"horizon.years": 3}).assumptions == ()
    assert build(model="investment").assumptions == ()
