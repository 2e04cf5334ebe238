"""What the public functions accept, and the checks that they share."""

import logging
import math
import os
from collections.abc import Iterable
from numbers import Integral, Real
from pathlib import Path

from geobio.errors import InputError, suggest

Place = str | os.PathLike[str]
MODELS = ("integrated", "procurement", "investment")
_MOST_THREADS = 256


def path_of(place: Place) -> Path:
    return Path(os.path.expanduser(place))  # noqa: PTH111 (an unknown user stays text)


def log_warnings(warnings: Iterable[str]) -> None:
    """They reach standard error unless the caller has set up logging otherwise."""
    for warning in warnings:
        logging.getLogger("geobio").warning("%s", warning)


def choice_faults(name: str, value: object, known: tuple[str, ...]) -> list[str]:
    return [] if value in known else [f"{name}: there is no {value!r}. {suggest(str(value), known)}"]


def check_model(model: object) -> None:
    if faults := choice_faults("model", model, MODELS):
        raise InputError(*faults)


def check_solve_options(
    gap: float | None,
    abs_gap: float,
    time_limit: float | None,
    method: str,
    solver: str,
    threads: int | None,
    cuts: str,
) -> None:
    """Refuse, before any long work, options that no solve could follow."""

    def within(value: object, low: float, below: float) -> bool:
        return isinstance(value, Real) and not isinstance(value, bool) and low <= float(value) < below

    faults = choice_faults("--method", method, ("decomposition", "milp"))
    faults += choice_faults("--cuts", cuts, ("group", "single"))
    if gap is not None and not within(gap, 0, 1):
        faults.append(f"--gap is a share from 0 to below 1 (0.02 means 2%), not {gap!r}.")
    if not within(abs_gap, 0, math.inf):
        faults.append(f"--abs-gap is a sum in USD, 0 or more, not {abs_gap!r}.")
    if time_limit is not None and not (within(time_limit, 0, math.inf) or time_limit == math.inf):
        faults.append(f"--time-limit is a number of seconds, 0 or more, not {time_limit!r}.")
    if threads is not None and not (isinstance(threads, Integral) and within(threads, 1, _MOST_THREADS + 1)):
        faults.append(f"--threads is a whole number from 1 to {_MOST_THREADS}, not {threads!r}.")
    if solver != "highs" and method == "decomposition":
        faults.append(f"--solver {solver} needs --method milp. The decomposition always runs on HiGHS.")
    if faults:
        raise InputError(*faults)
    if solver != "highs":
        from geobio.solver.one_piece.others import find_solver

        find_solver(solver)
