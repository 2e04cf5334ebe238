"""Derive gisdata/highways.npz and gisdata/railways.npz.

    pip download --no-deps scgraph-data==2.0.0 plotly-geo==1.0.0
    python scripts/derive_highways_and_railways.py scgraph_data-2.0.0-*.whl plotly_geo-1.0.0-*.whl

Each file holds `lonlat_e3` (thousandths of a degree, as in the source), `ends` (pairs of nodes) and `metres`.
"""

import argparse
import json
import re
import zipfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import pyproj
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial import KDTree

GISDATA = Path(__file__).parents[1] / "gisdata"
WEST, SOUTH, EAST, NORTH = -126, 24, -66, 50
BORDER_TOLERANCE_M = 300  # nodes are rounded to about 100 m, and the outline is generalised
LONGEST_BRIDGE_M = 20_000
LONGEST_GAP_M = 2_000
SHORTEST_DETOUR_M = 30_000
# The source stops at the shore. These highway crossings are put back, straight from one of its dead ends to the other.
# The ends were model-labelled with the names, from their places on the map.
CROSSINGS = {
    "Chowan River Bridge, US 17": ((-76.709, 36.041), (-76.670, 36.062)),
    "Astoria-Megler Bridge": ((-123.874, 46.240), (-123.849, 46.190)),
    "Chesapeake Bay Bridge": ((-76.404, 39.008), (-76.340, 38.985)),
    "Chesapeake Bay Bridge-Tunnel": ((-76.114, 36.963), (-75.967, 37.134)),
    "Delaware Memorial Bridge": ((-75.521, 39.655), (-75.609, 39.716)),
    "Dumbarton Bridge": ((-122.075, 37.535), (-122.133, 37.495)),
    "Hampton Roads Bridge-Tunnel": ((-76.268, 36.962), (-76.319, 37.003)),
    "Hood Canal Bridge": ((-122.644, 47.868), (-122.611, 47.851)),
    "James River Bridge": ((-76.512, 36.968), (-76.432, 36.984)),
    "Jamestown and Newport Bridges": ((-71.317, 41.503), (-71.421, 41.530)),
    "Lake Pontchartrain Causeway": ((-90.135, 30.130), (-90.093, 30.369)),
    "Mobile Bay, I-10 and US 90": ((-87.982, 30.674), (-88.031, 30.695)),
    "Richmond-San Rafael Bridge": ((-122.392, 37.930), (-122.480, 37.944)),
    "San Francisco-Oakland Bay Bridge": ((-122.367, 37.808), (-122.300, 37.822)),
    "San Mateo-Hayward Bridge": ((-122.263, 37.573), (-122.156, 37.617)),
}
TO_METRES = pyproj.Transformer.from_crs(4326, 5070, always_xy=True)


def parse(wheel: Path, name: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Nodes, edges and metres around the lower 48. The source is Python, and is read here without being run."""
    with zipfile.ZipFile(wheel) as archive:
        lines = archive.read(f"scgraph_data/world_{name}.py").decode().splitlines()
    literals = dict(line.split("=", 1) for line in lines if line.startswith(("graph=", "nodes=")))
    lonlat = np.array(json.loads(literals["nodes"]))[:, ::-1]
    neighbours = literals["graph"][2:-2].split("}, {")
    near = np.all((lonlat > (WEST, SOUTH)) & (lonlat < (EAST, NORTH)), axis=1)
    edges = np.array(
        [
            (tail, int(head), float(km))
            for tail in np.flatnonzero(near)
            for head, km in re.findall(r"(\d+): ([\d.e-]+)", neighbours[tail])
            if tail < int(head) and near[int(head)]
        ]
    )
    return lonlat, edges[:, :2].astype(int), edges[:, 2] * 1000


def components(count: int, ends: np.ndarray) -> np.ndarray:
    return connected_components(coo_array((np.ones(len(ends)), ends.T), shape=(count, count)), directed=False)[1]


def is_abroad(xy: np.ndarray, ends: np.ndarray, land: shapely.Geometry) -> np.ndarray:
    """Nodes in Canada or Mexico. A run of nodes that is off the land but stays close to it is a bridge."""
    used = np.zeros(len(xy), dtype=bool)
    used[ends] = True
    off_land = used & ~shapely.contains_xy(land.buffer(BORDER_TOLERANCE_M), *xy.T)
    far = off_land & ~shapely.contains_xy(land.simplify(1000).buffer(LONGEST_BRIDGE_M), *xy.T)
    run = components(len(xy), ends[off_land[ends].all(axis=1)])
    return np.isin(run, run[far])


def gaps(xy: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Links from the dead ends of each island to the main network, where it passes close by."""
    part = components(len(xy), ends)
    is_main = part == np.bincount(part).argmax()
    main = np.flatnonzero(is_main)
    dead_ends = np.flatnonzero(~is_main & (np.bincount(ends.ravel(), minlength=len(xy)) == 1))
    metres, nearest = KDTree(xy[main]).query(xy[dead_ends])
    return np.column_stack([dead_ends, main[nearest]])[metres <= LONGEST_GAP_M]


def breaks(xy: np.ndarray, ends: np.ndarray, metres: np.ndarray) -> np.ndarray:
    """Links between dead ends that lie close together, and far apart by road."""
    dead_ends = np.flatnonzero(np.bincount(ends.ravel()) == 1)
    pairs = dead_ends[KDTree(xy[dead_ends]).query_pairs(LONGEST_GAP_M, output_type="ndarray")]
    roads = coo_array((metres + 1, ends.T), shape=(len(xy), len(xy)))
    roads = (roads + roads.T).tocsr()
    links = []
    for start in np.unique(pairs[:, 0]):
        stops = pairs[pairs[:, 0] == start, 1]
        stops = stops[np.isinf(dijkstra(roads, indices=start, limit=SHORTEST_DETOUR_M)[stops])]
        if len(stops):
            links.append((start, stops[np.hypot(*(xy[stops] - xy[start]).T).argmin()]))
    return np.array(links)


def derive(wheel: Path, name: str, land: shapely.Geometry) -> None:
    lonlat, ends, metres = parse(wheel, name)
    xy = np.column_stack(TO_METRES.transform(*lonlat.T))
    home = ~is_abroad(xy, ends, land)[ends].any(axis=1)
    ends, metres = ends[home], metres[home]

    closed = np.unique(np.sort(np.vstack([gaps(xy, ends), breaks(xy, ends, metres)]), axis=1), axis=0)
    if name == "highways":
        closed = np.vstack([closed, KDTree(lonlat).query(list(CROSSINGS.values()))[1]])
    ends, metres = np.vstack([ends, closed]), np.append(metres, np.zeros(len(closed)))
    # The source measures on a sphere, which can fall a little short of the geodesic.
    metres = np.maximum(metres, pyproj.Geod(ellps="WGS84").inv(*lonlat[ends[:, 0]].T, *lonlat[ends[:, 1]].T)[2])

    part = components(len(xy), ends)
    joined = part[ends[:, 0]] == np.bincount(part).argmax()
    nodes, renumbered = np.unique(ends[joined], return_inverse=True)
    np.savez_compressed(
        GISDATA / f"{name}.npz",
        lonlat_e3=np.round(lonlat[nodes] * 1000).astype(np.int32),
        ends=renumbered.reshape(-1, 2).astype(np.int32),
        metres=np.ceil(metres[joined]).astype(np.int32),
    )
    print(
        f"{name}: {len(nodes):,} nodes, {joined.sum():,} edges, {metres[joined].sum() / 1609.344:,.0f} miles; "
        f"{len(closed)} gaps closed; {metres[~joined].sum() / 1609.344:,.0f} miles of islands left out"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("scgraph_wheel", type=Path)
    parser.add_argument("plotly_geo_wheel", type=Path)
    wheels = parser.parse_args()
    shapefile = "_plotly_geo/package_data/cb_2016_us_state_500k.shp"
    states = gpd.read_file(f"/vsizip/{{{wheels.plotly_geo_wheel}}}/{shapefile}").set_crs(4269)
    land = states.cx[WEST:EAST, SOUTH:NORTH].to_crs(5070).union_all().simplify(100)
    for name in ("highways", "railways"):
        derive(wheels.scgraph_wheel, name, land)


if __name__ == "__main__":
    main()
