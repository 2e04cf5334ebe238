"""Roads and railways as plain arrays, and the two networks that geobio carries."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Literal

import numpy as np
import pyproj
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from geobio.files import GISDATA

METRES_PER_MILE = 1609.344
BUNDLED_CREDIT = "© OpenStreetMap contributors (ODbL), simplified by scgraph-data 2.0.0"
_GEOD = pyproj.Geod(ellps="WGS84")


def geodesic_miles(start_lonlat: np.ndarray, end_lonlat: np.ndarray) -> np.ndarray:
    """Miles on the WGS 84 ellipsoid. The arrays broadcast, with longitude and latitude on their last axis."""
    start, end = np.broadcast_arrays(start_lonlat, end_lonlat)
    if not start.size:
        return np.zeros(start.shape[:-1])
    columns = [points[..., axis].ravel().tolist() for points in (start, end) for axis in (0, 1)]
    return np.reshape(_GEOD.inv(*columns)[2], start.shape[:-1]) / METRES_PER_MILE


@dataclass(frozen=True, eq=False)
class RoadGraph:
    """Segments that are drawn straight, though their miles follow the real road."""

    lonlat: np.ndarray  # [node][2]
    ends: np.ndarray  # [segment][2]: tail and head
    miles: np.ndarray  # [segment]
    two_way: np.ndarray  # [segment]; otherwise from tail to head only

    def only(self, segments: np.ndarray) -> "RoadGraph":
        nodes, ends = np.unique(self.ends[segments], return_inverse=True)
        return RoadGraph(self.lonlat[nodes], ends.reshape(-1, 2), self.miles[segments], self.two_way[segments])

    def within(self, bounds: Sequence[float]) -> "RoadGraph":
        """The segments whose own box meets this one (west, south, east, north)."""
        tail, head = self.lonlat[self.ends[:, 0]], self.lonlat[self.ends[:, 1]]
        return self.only(((np.maximum(tail, head) >= bounds[:2]) & (np.minimum(tail, head) <= bounds[2:])).all(axis=1))

    def connected_part(self) -> "RoadGraph":
        """The longest part in which every node can be driven to from every other."""
        if not len(self.miles):
            return self
        arcs = np.vstack([self.ends, self.ends[self.two_way, ::-1]])
        matrix = coo_array((np.ones(len(arcs)), arcs.T), shape=(len(self.lonlat),) * 2)
        tail_part, head_part = connected_components(matrix, connection="strong")[1][self.ends.T]
        inside = tail_part == head_part
        return self.only(inside & (tail_part == np.bincount(tail_part, self.miles * inside).argmax()))

    def lines(self) -> np.ndarray:
        return shapely.linestrings(self.lonlat[self.ends])


def bundled_path(name: Literal["highways", "railways"]) -> Path:
    return GISDATA / f"{name}.npz"


@cache
def bundled_graph(name: Literal["highways", "railways"]) -> RoadGraph:
    with np.load(bundled_path(name)) as arrays:
        miles = arrays["metres"] / METRES_PER_MILE
        return RoadGraph(arrays["lonlat_e3"] / 1000, arrays["ends"], miles, np.ones(len(miles), dtype=bool))
