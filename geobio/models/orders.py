"""Orders and given designs: turning what the user typed into them, and finding those that cannot be followed."""

import dataclasses
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from typing import TypeVar

import numpy as np

from geobio.errors import InputError, suggest
from geobio.models.operations import Design
from geobio.models.problem import (
    Candidates,
    Flags,
    IntegratedProblem,
    Problem,
    ProcurementProblem,
    SiteOrder,
    candidates_of,
)

_P = TypeVar("_P", bound=Problem)


def with_orders(problem: _P, open: Iterable[str] = (), forbid: Iterable[str] = ()) -> _P:
    """The problem with more orders, each written `SITE`, `SITE:SIZE` or, where a name is of both kinds, `KIND/SITE`."""
    faults: list[str] = []
    orders = dataclasses.replace(
        problem.orders,
        open=_extended(problem.orders.open, problem, "open", open, faults),
        forbid=_extended(problem.orders.forbid, problem, "forbid", forbid, faults),
    )
    ordered = dataclasses.replace(problem, orders=orders)
    if faults := faults + order_faults(ordered):
        raise InputError(*faults)
    return ordered


def order_faults(problem: Problem) -> list[str]:
    """Orders that name nothing in the problem; failing those, orders that contradict each other."""
    orders = problem.orders
    faults = [
        f"orders.{verb}: {fault}"
        for verb, given in (("open", orders.open), ("forbid", orders.forbid))
        for order in given
        if (fault := _unknown(problem, order.kind, order.site, order.size))
    ]
    faults += [
        f"orders.differ_from: {fault}"
        for other in orders.differ_from
        for site in other.sites
        if (fault := _unknown(problem, "biorefinery", site, None))
    ]
    if isinstance(problem, IntegratedProblem) and orders.price_usd_per_dt is not None:
        faults.append("orders.price_usd_per_dt: the integrated model offers no price to farmers.")
    if isinstance(problem, ProcurementProblem) and (orders.max_biorefineries is not None or orders.differ_from):
        key = "differ_from" if orders.differ_from else "max_biorefineries"
        faults.append(f"orders.{key}: the procurement model does not choose biorefineries.")
    if faults:
        return faults
    clashes = [clash for candidates in candidates_of(problem) for clash in _site_clashes(problem, candidates)]
    return clashes or _total_clashes(problem)


def check_design(problem: Problem, design: Design) -> None:
    """Refuse a given plan whose facilities or price mean nothing in this problem."""
    faults = [
        f"facilities[{n}]: {fault}"
        for n, facility in enumerate(design.facilities)
        if (fault := _unknown(problem, facility.kind, facility.site, facility.size))
    ]
    places = Counter((facility.kind, facility.site) for facility in design.facilities)
    faults += [f"facilities: {kind} site {site!r} is listed {n} times." for (kind, site), n in places.items() if n > 1]
    if not isinstance(problem, IntegratedProblem) and (design.price is None or not 0 <= design.price < math.inf):
        faults.append(f"price: a plan for the {problem.model} model needs the price offered to farmers, 0 or more.")
    if isinstance(problem, IntegratedProblem) and design.price is not None:
        faults.append("price: the integrated model offers no price to farmers, so this plan is for another model.")
    if faults:
        raise InputError(*faults)


def _extended(
    given: tuple[SiteOrder, ...], problem: Problem, verb: str, texts: Iterable[str], faults: list[str]
) -> tuple[SiteOrder, ...]:
    orders = list(given)
    for text in [texts] if isinstance(texts, str) else texts or ():
        try:
            orders.append(_parsed(problem, str(text)))
        except InputError as error:
            faults.append(f"{verb} {text}: {error}")
    return tuple(dict.fromkeys(orders))


def _parsed(problem: Problem, text: str) -> SiteOrder:
    known: dict[str, list[tuple[Candidates, str]]] = {}
    for candidates in candidates_of(problem):
        for site in candidates.sites:
            known.setdefault(site, []).append((candidates, site))
            known.setdefault(f"{candidates.kind}/{site}", []).append((candidates, site))
    # A name may itself hold a colon, so every way of splitting is tried, the whole text first.
    colons = [n for n, letter in enumerate(text) if letter == ":"][::-1]
    for name, size in [(text, None), *((text[:n], text[n + 1 :]) for n in colons)]:
        if (spelled := _spelling(name, known)) is None:
            continue
        matches = [
            SiteOrder(candidates.kind, site, None if size is None else _spelling(size, candidates.sizes) or size)
            for candidates, site in known[spelled]
        ]
        faults = [_unknown(problem, order.kind, order.site, order.size) for order in matches]
        sound = [order for order, fault in zip(matches, faults, strict=True) if not fault]
        if len(sound) > 1:
            choices = " or ".join(repr(f"{order.kind}/{text}") for order in sound)
            raise InputError(f"{spelled!r} is both a hub and a biorefinery candidate. Write {choices}.")
        if not sound:
            raise InputError(str(faults[-1]))
        return sound[0]
    name = text[: colons[0]] if colons else text
    sites = [site for candidates in candidates_of(problem) for site in candidates.sites]
    raise InputError(f"no candidate site is named {name!r}. {suggest(name.rpartition('/')[2], sites)}")


def _spelling(typed: str, known: Iterable[str]) -> str | None:
    """The known name meant, forgiving case, accents, spaces and punctuation where only one name fits."""

    def folded(name: str) -> list[str]:
        letters = (letter for letter in unicodedata.normalize("NFKD", name) if not unicodedata.combining(letter))
        return re.findall(r"\w+|[:/]", "".join(letters).casefold()) or [name]

    wanted = folded(typed)
    alike = [name for name in known if folded(name) == wanted]
    return typed if typed in alike else alike[0] if len(alike) == 1 else None


def _unknown(problem: Problem, kind: str, site: str, size: str | None) -> str | None:
    candidates = next((candidates for candidates in candidates_of(problem) if candidates.kind == kind), None)
    if candidates is None:
        return f"the {problem.model} model chooses no {kind} sites, such as {site!r}."
    if site not in candidates.sites:
        return f"no {kind} candidate is named {site!r}. {suggest(site, candidates.sites)}"
    if size is not None and size not in candidates.sizes:
        return f"no {kind} size is named {size!r}. {suggest(size, candidates.sizes)}"
    return None


def _words(verb: str, order: SiteOrder) -> str:
    return f"'{verb} {order.site}{'' if order.size is None else ':' + order.size}'"


def _sizes_named(candidates: Candidates, order: SiteOrder) -> Flags:
    return np.array([order.size in (None, size) for size in candidates.sizes], dtype=bool)


def _forced_sites(problem: Problem, candidates: Candidates) -> list[str]:
    return list(dict.fromkeys(order.site for order in problem.orders.open if order.kind == candidates.kind))


def _rules(problem: Problem, candidates: Candidates, site: str) -> list[tuple[str, Flags]]:
    """Each order on one site, in words, with the sizes that it leaves possible."""
    return [
        (_words(verb, order), _sizes_named(candidates, order) == (verb == "open"))
        for verb, given in (("open", problem.orders.open), ("forbid", problem.orders.forbid))
        for order in given
        if (order.kind, order.site) == (candidates.kind, site)
    ]


def _site_clashes(problem: Problem, candidates: Candidates) -> list[str]:
    clashes = []
    for site in _forced_sites(problem, candidates):
        allowed = candidates.allowed[candidates.sites.index(site)]
        possible = allowed
        heeded: list[str] = []
        for words, sizes in _rules(problem, candidates, site):
            if not (possible & sizes).any():
                if not (allowed & sizes).any() and words.startswith("'open"):
                    names = ", ".join(size for size, ok in zip(candidates.sizes, allowed, strict=True) if ok)
                    limit = f"allows only {names}" if names else "is closed to building"
                    clashes.append(f"orders: {words} cannot be followed, because that site {limit}.")
                else:
                    clashes.append(f"orders: {' and '.join(heeded)} and {words} contradict each other.")
                break
            possible = possible & sizes
            heeded.append(words)
    return clashes


def _total_clashes(problem: Problem) -> list[str]:
    orders, clashes = problem.orders, []
    least_capital_usd = {}
    for candidates in candidates_of(problem):
        for site in _forced_sites(problem, candidates):
            row, rules = candidates.sites.index(site), _rules(problem, candidates, site)
            possible = np.all([candidates.allowed[row], *(sizes for _, sizes in rules)], axis=0)
            least_capital_usd[candidates.kind, rules[0][0]] = float(candidates.capital_usd[row, possible].min())
    needed_usd = sum(least_capital_usd.values())
    if orders.budget_usd is not None and needed_usd > orders.budget_usd * (1 + 1e-9):
        forced = " and ".join(words for (_, words), usd in least_capital_usd.items() if usd)
        clashes.append(
            f"orders: the budget (budget_usd) of ${orders.budget_usd:,.0f} contradicts {forced}, "
            f"with a capital cost of at least ${needed_usd:,.0f}."
        )
    plants = [words for kind, words in least_capital_usd if kind == "biorefinery"]
    if orders.max_biorefineries is not None and len(plants) > orders.max_biorefineries:
        clashes.append(f"orders: max_biorefineries = {orders.max_biorefineries} contradicts {' and '.join(plants)}.")
    return clashes
