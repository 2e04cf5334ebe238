"""Outlines and their centres. No area or distance is taken in degrees or Web Mercator."""

import geopandas as gpd
import numpy as np
import shapely

WGS84 = "EPSG:4326"
# Albers keeps areas true everywhere, though it is centred on the lower 48.
EQUAL_AREA = "EPSG:5070"


def valid_polygons(shapes: np.ndarray) -> np.ndarray:
    """The shapes with crossed or doubled rings mended, and any lines that the mending leaves dropped."""
    shapes = shapely.force_2d(shapes)
    broken = ~shapely.is_valid(shapes) & ~shapely.is_missing(shapes)
    shapes[broken] = shapely.make_valid(shapes[broken], method="structure", keep_collapsed=False)
    return shapes


def inside_centres(shapes: gpd.GeoSeries) -> gpd.GeoSeries:
    """Each shape's equal-area centroid in WGS 84, or a point well inside it where the centroid falls outside."""
    flat = shapes.to_crs(EQUAL_AREA)
    centres = flat.centroid.to_crs(WGS84)
    outside = ~shapes.to_crs(WGS84).intersects(centres) & flat.geom_type.isin(["Polygon", "MultiPolygon"])
    if outside.any():
        circles = shapely.maximum_inscribed_circle(valid_polygons(flat[outside].to_numpy()))
        centres[outside] = gpd.GeoSeries(shapely.get_point(circles, 0), crs=EQUAL_AREA).to_crs(WGS84).to_numpy()
    return centres
