"""What looks wrong in the distances, gathered over every matrix and said once."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from geobio.layers.layer import count, some
from geobio.layers.roads_table import DistanceTable

FAR_MILES = 15.0
_REMOTE_MILES = 25.0
_DETOUR_FACTOR = 3.0
_DETOUR_MILES = 10.0
# A table of counties stands for sites that are not at their centres, so it is allowed to fall somewhat short.
_SHORT_FACTOR = 0.75
_SHORT_MILES = 25.0

Pairs = dict[tuple[str, str], tuple[float, float]]  # miles, and straight miles


@dataclass
class Findings:
    sites: set[str] = field(default_factory=set)
    remote: dict[str, float] = field(default_factory=dict)
    beyond_own_roads: dict[str, None] = field(default_factory=dict)
    detours: Pairs = field(default_factory=dict)
    too_short: Pairs = field(default_factory=dict)
    not_in_table: Pairs = field(default_factory=dict)

    def note_access(self, sites: pd.DataFrame, access_miles: np.ndarray, beyond_own_roads: np.ndarray) -> None:
        names = _names(sites)
        self.sites.update(names)
        far = access_miles > _REMOTE_MILES
        self.remote.update(zip(names[far], access_miles[far], strict=True))
        self.beyond_own_roads.update(dict.fromkeys(names[beyond_own_roads]))

    def note_table(self, origins: pd.DataFrame, ends: pd.DataFrame, miles: np.ndarray, straight: np.ndarray) -> None:
        short = (miles < _SHORT_FACTOR * straight) & (miles < straight - _SHORT_MILES)
        self.too_short |= _pairs(origins, ends, miles, straight, short)
        self.not_in_table |= _pairs(origins, ends, miles, straight, np.isnan(miles))

    def note_detours(self, origins: pd.DataFrame, ends: pd.DataFrame, miles: np.ndarray, straight: np.ndarray) -> None:
        long = (miles > _DETOUR_FACTOR * straight) & (miles > straight + _DETOUR_MILES)
        self.detours |= _pairs(origins, ends, miles, straight, long)

    def remote_sites(self) -> list[str]:
        farthest = sorted(self.remote.items(), key=lambda item: -item[1])
        sentence = (
            f"Far from any road, and joined to the nearest by a straight line of over {_REMOTE_MILES:g} miles: "
            f"{some(f'{site} ({miles:.0f})' for site, miles in farthest)}."
        )
        return [sentence] if farthest else []

    def warnings(self, table: DistanceTable | None, method: str) -> list[str]:
        found = []
        if self.beyond_own_roads:
            found.append(
                f"The road files cover only part of the region. Trips to and from {len(self.beyond_own_roads):,} of "
                f"{count(len(self.sites), 'site')}, which are far from those roads, follow the bundled highways: "
                f"{some(self.beyond_own_roads)}."
            )
        if self.detours:
            found.append(
                f"Over {_DETOUR_FACTOR:g} times as long as the straight line: {_worst(self.detours)}. Water or "
                "mountains can explain that; so can a gap in the roads, or a table of distances in the wrong unit."
            )
        if table and self.too_short:
            found.append(f"{table.name}: far shorter than the straight line: {_worst(self.too_short)}. Check its unit.")
        if table and self.not_in_table:
            found.append(
                f"{table.name} lacks {count(len(self.not_in_table), 'pair')} of sites, which have {method} miles "
                f"instead: {some((f'{a} to {b}' for a, b in self.not_in_table), 3, '; ')}."
            )
        if table and (unused := table.unused_names()):
            found.append(f"{table.name} names places that are no site or county of this model: {some(unused)}.")
        return found


def _names(sites: pd.DataFrame) -> np.ndarray:
    return sites["site"].astype(str).to_numpy(dtype=object)


def _pairs(
    origins: pd.DataFrame, ends: pd.DataFrame, miles: np.ndarray, straight: np.ndarray, chosen: np.ndarray
) -> Pairs:
    row, column = np.nonzero(chosen)
    names = zip(_names(origins)[row], _names(ends)[column], strict=True)
    return dict(zip(names, zip(miles[chosen], straight[chosen], strict=True), strict=True))


def _worst(pairs: Pairs) -> str:
    (origin, destination), (miles, straight) = max(pairs.items(), key=lambda item: abs(item[1][0] - item[1][1]))
    return (
        f"{count(len(pairs), 'route')}, such as {origin} to {destination} ({miles:,.0f} miles against {straight:,.0f})"
    )
