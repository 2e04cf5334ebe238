"""Where a close-up is needed, and where on the page it hides nothing."""

from typing import NamedTuple

import numpy as np
import shapely

from geobio.models.problem import Floats
from geobio.render.figures.region import Bounds

_CROWDED = 1 / 35  # of the region's span: symbols nearer than this overlap
_WINDOW = 1 / 7  # of the span: the most that a close-up covers
_SIDE = 0.4  # of the span: how large it is drawn
_LEAST_CROWD = 3


class Inset(NamedTuple):
    window: Bounds  # the ground that it shows
    box: Bounds  # where it stands, in the miles of the main map
    frame: Bounds  # of the main map, widened to hold it


def _crowded_window(xy: Floats, span: float) -> Bounds | None:
    apart = np.abs(xy[:, None] - xy[None]).max(axis=2)
    crowded = xy[(apart < _CROWDED * span).sum(axis=1) > 1]
    if len(crowded) < _LEAST_CROWD:
        return None
    # Some best window has a site on its west edge and a site on its south edge.
    offsets = crowded[None] - crowded[:, None]
    within = ((offsets >= 0) & (offsets <= _WINDOW * span)).astype(int)
    counts = within[:, :, 0] @ within[:, :, 1].T
    west, south = np.unravel_index(counts.argmax(), counts.shape)
    crowd = crowded[(within[west, :, 0] & within[south, :, 1]).astype(bool)]
    if len(crowd) < _LEAST_CROWD:
        return None
    (x, y), half = (crowd.min(axis=0) + crowd.max(axis=0)) / 2, max(0.68 * np.ptp(crowd, axis=0).max(), span / 60)
    return x - half, y - half, x + half, y + half


def place_inset(xy: Floats, land: shapely.Geometry, frame: Bounds) -> Inset | None:
    """A close-up of the largest crowd of sites, off the land, near the crowd, and widening the frame least."""
    west, south, east, north = frame
    span = max(east - west, north - south)
    window = _crowded_window(xy, span)
    if window is None:
        return None
    side = _SIDE * span
    gap = 0.025 * span
    corners = np.meshgrid(
        np.linspace(west - side - gap, east + gap, 57), np.linspace(south - side - gap, north + gap, 57)
    )
    x, y = np.reshape(corners, (2, -1))
    in_the_way = shapely.union_all([land, shapely.multipoints(xy), shapely.box(*window)]).buffer(0.8 * gap)
    shapely.prepare(in_the_way)
    frames = np.array(
        [np.minimum(x, west), np.minimum(y, south), np.maximum(x + side, east), np.maximum(y + side, north)]
    )
    growth = (frames[2] - frames[0]) * (frames[3] - frames[1]) / ((east - west) * (north - south))
    distance = np.hypot(x + side / 2 - (window[0] + window[2]) / 2, y + side / 2 - (window[1] + window[3]) / 2) / span
    hides = shapely.intersects(in_the_way, shapely.box(x, y, x + side, y + side))
    best = np.where(hides, np.inf, growth + 1.5 * distance).argmin()
    margin = np.array([-1, -1, 1, 1]) * span / 300  # room for the inset's border
    return Inset(window, (x[best], y[best], x[best] + side, y[best] + side), tuple(frames[:, best] + margin))
