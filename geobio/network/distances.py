"""Miles and routes between sites: by road, by rail, in a straight line, or from the user's own table."""

from collections.abc import Sequence
from functools import cached_property
from typing import Literal

import geopandas as gpd
import numpy as np
import shapely

from geobio.errors import InputError, suggest
from geobio.files import checksum
from geobio.layers.roads import BUNDLED_CREDIT, bundled_graph, bundled_path, geodesic_miles
from geobio.network.built import Source
from geobio.network.routing import Paths
from geobio.study.layer_file import LayerFile

METHODS = ("highway", "geodesic")
REACH_MILES = 10.0
_MARGIN_DEGREES = 3


class Router:
    def __init__(
        self,
        method: str = "highway",
        road_files: Sequence[LayerFile] = (),
        distance_table: LayerFile | None = None,
        *,
        region: gpd.GeoDataFrame,
    ) -> None:
        if method not in METHODS:
            raise InputError(f"Unknown way to measure distances {method!r}. {suggest(method, METHODS)}")
        self._method, self._region = method, region.to_crs(4326)
        self.warnings: list[str] = []
        path = bundled_path("highways")
        self.sources = [Source("highways", path.name, BUNDLED_CREDIT, checksum(path))]

    @cached_property
    def _land(self) -> shapely.Geometry:
        land = shapely.union_all(shapely.make_valid(self._region.geometry.to_numpy())).buffer(0.002, quad_segs=1)
        shapely.prepare(land)
        return land

    @cached_property
    def _highways(self) -> Paths:
        bounds = self._region.total_bounds + _MARGIN_DEGREES * np.array([-1, -1, 1, 1])
        return Paths(bundled_graph("highways").within(bounds).connected_part(), REACH_MILES, self._land)

    @cached_property
    def _railways(self) -> Paths:
        return Paths(bundled_graph("railways"))

    def miles(self, origins: gpd.GeoDataFrame, destinations: gpd.GeoDataFrame) -> np.ndarray:
        start, end = _lonlat(origins), _lonlat(destinations)
        if self._method == "geodesic" or not len(start) or not len(end):
            return geodesic_miles(start[:, None], end[None])
        return self._highways.miles(start, end)

    def rail(
        self, origins: gpd.GeoDataFrame, destinations: gpd.GeoDataFrame, max_access_miles: float
    ) -> tuple[np.ndarray, np.ndarray]:
        start, end = _lonlat(origins), _lonlat(destinations)
        if not len(start) or not len(end):
            return np.zeros((len(start), len(end))), np.zeros((len(start), len(end)))
        first, last = self._railways.access_miles(start)[:, None], self._railways.access_miles(end)[None]
        on_rails = self._railways.miles(start, end) - first - last
        served = (np.maximum(first, last) <= max_access_miles) & (on_rails > 1e-6)
        return np.where(served, on_rails, np.inf), first + last

    def routes(
        self, origins: gpd.GeoDataFrame, destinations: gpd.GeoDataFrame, mode: Literal["truck", "rail"] = "truck"
    ) -> list[shapely.LineString]:
        start, end = _lonlat(origins), _lonlat(destinations)
        if not len(start):
            return []
        if mode != "rail" and self._method == "geodesic":
            return list(shapely.linestrings(np.stack([start, end], axis=1)))
        return (self._railways if mode == "rail" else self._highways).routes(start, end)

    def highways(self) -> gpd.GeoDataFrame:
        lines = bundled_graph("highways").within(self._region.total_bounds).lines()
        merged = shapely.line_merge(shapely.union_all(shapely.intersection(lines, self._land), grid_size=0.01))
        return gpd.GeoDataFrame(geometry=shapely.get_parts(merged), crs=4326)


def _lonlat(sites: gpd.GeoDataFrame) -> np.ndarray:
    return shapely.get_coordinates(sites.geometry.to_numpy())
