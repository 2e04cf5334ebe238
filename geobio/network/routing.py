"""Shortest paths between points that lie off a network.

A point joins the network by a straight line to the nearest spot on the nearest segment. A trip leaves the network out
when its two ends are no farther apart than those two lines are long.

A network of highways lacks the local roads, so it is given a `reach_miles`. A point may then go that much farther to
join another highway, and a trip may go twice that much farther to leave the highways out. These further miles count
`LOCAL_ROAD_FACTOR` times, and stay on `land`.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyproj
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from geobio.layers.roads import METRES_PER_MILE, RoadGraph, geodesic_miles
from geobio.progress import stage

LOCAL_ROAD_FACTOR = 1.4  # about the diagonal of a square grid of roads, driven along its sides
_DIRECTIONS = 8
_CELLS_AT_ONCE = 2_000_000
# Conformal, so that what is nearest on this plane is nearest on the ground. No reported length is taken from it.
_PLANE = pyproj.Proj("+proj=lcc +lat_1=33 +lat_2=45 +lat_0=39 +lon_0=-96 +ellps=WGS84")


def _to_plane(lonlat: np.ndarray) -> np.ndarray:
    return np.column_stack(_PLANE(*lonlat.T.tolist())) / METRES_PER_MILE


@dataclass(frozen=True)
class _Ramps:
    """The spots where points join the network."""

    point: np.ndarray
    segment: np.ndarray
    share: np.ndarray  # of the way from the segment's tail to its head
    lonlat: np.ndarray
    miles: np.ndarray  # from the point


@dataclass(frozen=True)
class _Trips:
    """The network with one more node for each ramp, origin and destination."""

    arcs: csr_array
    lonlat: np.ndarray
    origins: np.ndarray
    destinations: np.ndarray


class Paths:
    """Routes on one connected graph. Points are arrays of longitude and latitude, one row each."""

    def __init__(self, graph: RoadGraph, reach_miles: float = 0.0, land: shapely.Geometry | None = None) -> None:
        self._graph, self._reach_miles, self._land = graph, reach_miles, land
        self._xy = _to_plane(graph.lonlat)[graph.ends]
        self._tree = shapely.STRtree(shapely.linestrings(self._xy))

    def access_miles(self, points: np.ndarray) -> np.ndarray:
        """Straight miles to the nearest segment."""
        return self._nearest(points).miles

    def miles(self, origins: np.ndarray, destinations: np.ndarray) -> np.ndarray:
        """[from][to], with the first and last miles."""
        trips = self._trips(origins, destinations)
        # One search serves a whole row or a whole column, so search from the side with fewer points.
        backward = len(destinations) < len(origins)
        starts, stops = (trips.destinations, trips.origins) if backward else (trips.origins, trips.destinations)
        arcs = trips.arcs.T.tocsr() if backward else trips.arcs
        found = np.array([miles[stops] for miles, _ in _searches(arcs, starts)])
        row, column = np.indices((len(origins), len(destinations)))
        direct = self._direct_miles(origins, destinations, row, column)
        straight = geodesic_miles(origins[row], destinations[column])
        return np.maximum(np.minimum(found.T if backward else found, direct), straight)

    def routes(self, origins: np.ndarray, destinations: np.ndarray) -> list[shapely.LineString]:
        """The line from each origin to the destination in the same row."""
        lines = list(shapely.linestrings(np.stack([origins, destinations], axis=1)))
        origins, row = np.unique(origins, axis=0, return_inverse=True)
        destinations, column = np.unique(destinations, axis=0, return_inverse=True)
        direct = self._direct_miles(origins, destinations, row, column)
        trips = self._trips(origins, destinations)
        for stop, (miles, following) in enumerate(_searches(trips.arcs.T.tocsr(), trips.destinations)):
            for trip in np.flatnonzero(column == stop):
                nodes = [trips.origins[row[trip]]]
                if miles[nodes[0]] < direct[trip]:
                    while following[nodes[-1]] >= 0:
                        nodes.append(following[nodes[-1]])
                    lines[trip] = shapely.LineString(trips.lonlat[nodes])
        return lines

    def _direct_miles(
        self, origins: np.ndarray, destinations: np.ndarray, row: np.ndarray, column: np.ndarray
    ) -> np.ndarray:
        """Miles without the network, or infinity where the ends are too far apart for that."""
        start, end = origins[row], destinations[column]
        straight = geodesic_miles(start, end)
        further = np.maximum(straight - self.access_miles(origins)[row] - self.access_miles(destinations)[column], 0)
        near = (further > 0) & (further <= 2 * self._reach_miles)
        near[near] = self._on_land(start[near], end[near])
        return np.where(near | (further == 0), straight + (LOCAL_ROAD_FACTOR - 1) * further, np.inf)

    def _on_land(self, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        if self._land is None:
            return np.ones(len(start), dtype=bool)
        return shapely.covers(self._land, shapely.linestrings(np.stack([start, end], axis=1)))

    def _project(self, xy: np.ndarray, segment: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How far along each segment its spot nearest to `xy` is, and that spot."""
        tail, along = self._xy[segment, 0], self._xy[segment, 1] - self._xy[segment, 0]
        share = np.clip(((xy - tail) * along).sum(axis=1) / np.maximum((along**2).sum(axis=1), 1e-18), 0, 1)
        return share, tail + share[:, None] * along

    def _ramps_to(self, points: np.ndarray, point: np.ndarray, segment: np.ndarray) -> _Ramps:
        share, spot = self._project(_to_plane(points)[point], segment)
        lonlat = np.column_stack(_PLANE(*(spot * METRES_PER_MILE).T.tolist(), inverse=True))
        return _Ramps(point, segment, share, lonlat, geodesic_miles(points[point], lonlat))

    def _nearest(self, points: np.ndarray) -> _Ramps:
        return self._ramps_to(points, *self._tree.query_nearest(shapely.points(_to_plane(points)), all_matches=False))

    def _ramps(self, points: np.ndarray) -> _Ramps:
        """Each point's nearest spot, and within reach the nearest in each direction of the compass."""
        nearest = self._nearest(points)
        if not self._reach_miles:
            return nearest
        xy = _to_plane(points)
        point, segment = self._tree.query(shapely.points(xy), "dwithin", nearest.miles + self._reach_miles)
        east, north = (self._project(xy[point], segment)[1] - xy[point]).T
        direction = np.round(np.arctan2(north, east) / (2 * np.pi) * _DIRECTIONS).astype(int) % _DIRECTIONS
        order = np.lexsort((segment, np.hypot(east, north)))
        first = order[np.unique((point * _DIRECTIONS + direction)[order], return_index=True)[1]]
        ramps = self._ramps_to(
            points, np.append(nearest.point, point[first]), np.append(nearest.segment, segment[first])
        )
        keep = self._on_land(points[ramps.point], ramps.lonlat)
        keep[: len(points)] = True
        miles = ramps.miles + (LOCAL_ROAD_FACTOR - 1) * np.maximum(ramps.miles - nearest.miles[ramps.point], 0)
        return _Ramps(ramps.point[keep], ramps.segment[keep], ramps.share[keep], ramps.lonlat[keep], miles[keep])

    def _trips(self, origins: np.ndarray, destinations: np.ndarray) -> _Trips:
        graph, points = self._graph, np.vstack([origins, destinations])
        ramps = self._ramps(points)
        ramp_nodes = len(graph.lonlat) + np.arange(len(ramps.point))
        point_nodes = len(graph.lonlat) + len(ramps.point) + np.arange(len(points))

        # Each segment becomes a chain from its tail, through its ramps in order, to its head.
        count = len(graph.miles)
        segment = np.concatenate([np.arange(count), ramps.segment, np.arange(count)])
        share = np.concatenate([np.zeros(count), ramps.share, np.ones(count)])
        node = np.concatenate([graph.ends[:, 0], ramp_nodes, graph.ends[:, 1]])
        order = np.lexsort((share, segment))
        segment, share, node = segment[order], share[order], node[order]
        link = np.flatnonzero(segment[:-1] == segment[1:])
        link_miles = (share[link + 1] - share[link]) * graph.miles[segment[link]]
        # A ramp at the very end of a one-way street is at the junction, and may use every street there.
        back = graph.two_way[segment[link]] | (link_miles < 1e-6)

        # Origins can only be left and destinations only reached, so that no route cuts through a third point.
        leaving = ramps.point < len(origins)
        off_network = point_nodes[ramps.point]
        tail = np.concatenate([node[link], node[link + 1][back], np.where(leaving, off_network, ramp_nodes)])
        head = np.concatenate([node[link + 1], node[link][back], np.where(leaving, ramp_nodes, off_network)])
        miles = np.concatenate([link_miles, link_miles[back], ramps.miles])
        lonlat = np.vstack([graph.lonlat, ramps.lonlat, points])
        arcs = _shortest_arcs(tail, head, miles, len(lonlat))
        return _Trips(arcs, lonlat, point_nodes[: len(origins)], point_nodes[len(origins) :])


def _shortest_arcs(tail: np.ndarray, head: np.ndarray, miles: np.ndarray, nodes: int) -> csr_array:
    """A sparse matrix would add parallel roads together, so keep the shortest of each."""
    order = np.argsort(miles, kind="stable")
    first = order[np.unique((tail.astype(np.int64) * nodes + head)[order], return_index=True)[1]]
    index = (tail[first].astype(np.int32), head[first].astype(np.int32))
    return csr_array((miles[first], index), shape=(nodes, nodes))


def _searches(arcs: csr_array, starts: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each start, the miles to every node and the node before it."""
    step = max(_CELLS_AT_ONCE // arcs.shape[0], 1)
    with stage("Finding routes") as progress:
        for done in range(0, len(starts), step):
            progress.update(f"{done} of {len(starts)} places")
            yield from zip(*dijkstra(arcs, indices=starts[done : done + step], return_predecessors=True), strict=True)
