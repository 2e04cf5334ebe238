"""From a study to a result, in one call."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from geobio.analysis.insights import check_questions, find_insights
from geobio.analysis.tasks import SolveOptions
from geobio.api.arguments import Place, check_model, check_solve_options, path_of
from geobio.api.network import build, public_network
from geobio.api.result import Result
from geobio.api.solving import design_of, under_orders
from geobio.api.studies import load
from geobio.errors import InputError
from geobio.files import check_writable
from geobio.models.problem import ModelName, StochasticProblem
from geobio.render.run_folder import output_paths
from geobio.solver import entry

if TYPE_CHECKING:
    from geobio.api.solving import PlanLike
    from geobio.study.study import Study


def run(
    study: Study | Place,
    model: ModelName = "integrated",
    *,
    out: Place | None = None,
    gap: float | None = None,
    abs_gap: float = 0.0,
    time_limit: float | None = None,
    method: str = "decomposition",
    solver: str = "highs",
    threads: int | None = None,
    cuts: str = "group",
    plan: PlanLike | None = None,
    open: str | Iterable[str] = (),
    forbid: str | Iterable[str] = (),
    why: bool = False,
    alternatives: int = 0,
    within: float = 0.02,
    workers: int | None = None,
    tiles: bool = False,
) -> Result:
    """Build a study and solve it. Files are written only if `out` names a folder.

    The options from `gap` to `forbid` are those of `solve`, and hold for each solve. Further questions take further
    solves, and are answered in `result.insights`: the regret of a kept `plan`; with `why`, the extra cost of insisting
    on each unchosen site (on `workers` processes); up to `alternatives` different plans `within` a share of the best;
    and, where the study weighs risk, what the safer plan costs and saves.
    """
    check_model(model)
    check_solve_options(gap, abs_gap, time_limit, method, solver, threads, cuts)
    check_questions(model, alternatives, within)
    if workers is not None and workers < 1:
        raise InputError(f"--workers must be at least 1, not {workers}.")
    study, design = load(study), design_of(plan)
    if out is not None:
        check_writable(output_paths(path_of(out)))

    network = build(study, model)
    problem = under_orders(network.problem, design, open, forbid)
    options = SolveOptions(gap, abs_gap, time_limit, method, solver)
    answer = entry.solve(problem, **vars(options), threads=threads, cuts=cuts, plan=design)
    result = Result(public_network(network, problem=problem), answer)
    weighs_risk = isinstance(problem, StochasticProblem) and problem.risk.weight > 0
    if design is not None or why or alternatives or weighs_risk:
        result.insights = find_insights(
            problem,
            answer,
            kept=design is not None,
            insist=why,
            alternatives=alternatives,
            within=within,
            options=options,
            workers=workers,
        )
    if out is not None:
        result.save(out, tiles=tiles)
    return result
