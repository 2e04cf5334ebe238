"""The errors that geobio raises on purpose."""

import difflib
from collections.abc import Iterable


class GeobioError(Exception):
    """Base of every error whose message is meant for the user."""


class InputError(GeobioError):
    """Bad input. `faults` lists every fault found, each led by its key or file."""

    def __init__(self, *faults: str) -> None:
        super().__init__(*faults)
        self.faults = list(faults)

    def __str__(self) -> str:
        if len(self.faults) == 1:
            return self.faults[0]
        return "\n".join([f"{len(self.faults)} problems:", *(f"- {fault}" for fault in self.faults)])


class NoPlanError(GeobioError):
    """A plan was needed, and the problem is infeasible or the solve stopped before finding one."""


class SolverError(GeobioError):
    """A solver broke down, or its answer failed the audit. The answer is never shown."""


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the known names nearest to a mistyped one."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    folded = name.casefold()
    nearest = [candidate for candidate in by_folded if folded and folded in candidate][:3]
    nearest = nearest or difflib.get_close_matches(folded, by_folded, n=3, cutoff=0.5)
    if nearest:
        return "Did you mean " + " or ".join(repr(by_folded[candidate]) for candidate in nearest) + "?"
    names = [repr(candidate) for candidate in by_folded.values()]
    return "Known: " + (", ".join(names[:12]) or "none") + (", ..." if len(names) > 12 else ".")
