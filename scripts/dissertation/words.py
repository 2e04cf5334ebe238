"""Results as a reader sees them."""

import math
from collections import Counter
from collections.abc import Iterable

from scripts.dissertation.evidence import Built, Case
from scripts.dissertation.verdicts import Span, optimum


def millions(usd: float, decimals: int = 0) -> str:
    return f"{'-' if usd < 0 else ''}${abs(usd) / 1e6:,.{decimals}f}M"


def yearly(case: Case) -> str:
    return millions(case.objective / case.years)


def dollars(usd: float) -> str:
    return f"${usd:.2f}"


def percent(share: float, decimals: int = 1) -> str:
    return f"{share:.{decimals}%}"


def gap(share: float) -> str:
    """Rounded up, so that it claims no more than is proven."""
    return f"{math.ceil(share * 1e4) / 100:.2f}%"


def sizes(facilities: Iterable[Built]) -> str:
    counts = Counter(each.size for each in facilities)
    return " + ".join(f"{counts[size]} {size}" for size in sorted(counts, reverse=True)) or "none"


def extra(than: Case, *cases: Case) -> float:
    """The share by which these plans together cost more by the year."""
    return sum(case.objective / case.years for case in cases) / (than.objective / than.years) - 1


def proven_extra(than: Case, *cases: Case) -> str:
    """The same between the true optima, rounded outwards."""
    these, that = optimum(*cases), optimum(than)
    low, high = these.low / that.high - 1, these.high / that.low - 1
    return f"{math.floor(low * 1e4) / 100:.2f}% to {math.ceil(high * 1e4) / 100:.2f}%"


def proven_count(span: Span) -> str:
    if span.low == span.high:
        return f"exactly {span.low:.0f}"
    return f"at least {span.low:.0f}" if span.high == math.inf else f"at most {span.high:.0f}"


def change(first: object, last: object) -> str:
    return str(first) if first == last else f"{first} to {last}"


def listed(items: Iterable[object]) -> str:
    *most, last = map(str, items)
    return f"{', '.join(most)} and {last}" if most else last
