"""Judging a claim about true optima from plans and their proven bounds."""

import math
from collections.abc import Sequence
from enum import StrEnum
from itertools import pairwise
from typing import NamedTuple

from scripts.dissertation.evidence import Case

_ROUNDING = 1e-7  # relative: a smaller difference, or gap, is the solver's arithmetic


class Verdict(StrEnum):
    HOLDS = "Holds"
    FAILS = "Does not hold"
    UNDECIDED = "Undecided"


class Span(NamedTuple):
    """A true value lies between these, both included."""

    low: float
    high: float


def optimum(*cases: Case) -> Span:
    """Where the best objective lies, by the year; of several cases, their sum."""
    low = sum(min(case.objective, case.bound) / case.years for case in cases)
    high = sum(max(case.objective, case.bound) / case.years for case in cases)
    return Span(low - _ROUNDING * abs(low), high + _ROUNDING * abs(high))


def exceeds(larger: Span, smaller: Span) -> Verdict:
    if larger.low > smaller.high:
        return Verdict.HOLDS
    return Verdict.FAILS if larger.high <= smaller.low else Verdict.UNDECIDED


def dearer(case: Case, than: Case) -> Verdict:
    return exceeds(optimum(case), optimum(than))


def every(*verdicts: Verdict) -> Verdict:
    if Verdict.FAILS in verdicts:
        return Verdict.FAILS
    return Verdict.UNDECIDED if Verdict.UNDECIDED in verdicts else Verdict.HOLDS


def needed(barred: Case, free: Case, *, in_free_plan: bool) -> Verdict:
    """Whether the best plan needs what `barred` had to do without."""
    if dearer(barred, free) is Verdict.HOLDS:
        return Verdict.HOLDS
    return Verdict.FAILS if is_exact(free) and not in_free_plan else Verdict.UNDECIDED


def opposite(verdict: Verdict) -> Verdict:
    return {Verdict.HOLDS: Verdict.FAILS, Verdict.FAILS: Verdict.HOLDS}.get(verdict, verdict)


def is_exact(case: Case) -> bool:
    return case.gap <= _ROUNDING


def count(found: int, case: Case, charged: Case | None = None, *, profit: bool = False) -> Span:
    """How many facilities the best plan has. `found` is that of the plan in hand, which proves nothing unless exact.

    `charged` is the same problem with a fee on each facility. The best plan, with n of them, then costs n fees more,
    and that cannot be under the charged bound. So a fee gives a least n, and a rebate a greatest.
    """
    if is_exact(case):
        return Span(found, found)
    if charged is None:
        return Span(0, math.inf)
    fees = (charged.bound - case.objective) * (-1 if profit else 1) / charged.fee_usd
    slack = _ROUNDING * abs(case.objective / charged.fee_usd)
    if charged.fee_usd > 0:
        return Span(max(math.ceil(fees - slack), 0), math.inf)
    return Span(0, math.floor(fees + slack))


def price_rises(low: Case, high: Case, low_swapped: Case, high_swapped: Case) -> Verdict:
    """The ends of a sweep. A swapped case has the other end's price forced on it, and must be proven worse for it."""
    apart = every(dearer(low_swapped, low), dearer(high_swapped, high)) is Verdict.HOLDS
    if not (apart or (is_exact(low) and is_exact(high))):
        return Verdict.UNDECIDED
    return Verdict.HOLDS if high.price > low.price else Verdict.FAILS


def u_shaped(cases: Sequence[Case]) -> Verdict:
    """Cost falls at every step to a lowest point inside the range, and rises at every step after it."""
    steps = [dearer(after, before) for before, after in pairwise(cases)]
    shapes = [every(*map(opposite, steps[:turn]), *steps[turn:]) for turn in range(1, len(steps))]
    if Verdict.HOLDS in shapes:
        return Verdict.HOLDS
    return Verdict.UNDECIDED if Verdict.UNDECIDED in shapes else Verdict.FAILS
