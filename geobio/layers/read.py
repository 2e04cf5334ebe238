"""Read one layer from its files."""

from collections.abc import Sequence

import geopandas as gpd
import pandas as pd

from geobio.files import GISDATA
from geobio.layers.layer import Layer
from geobio.layers.states import state_codes
from geobio.study.layer_file import LayerFile


def read_layer(
    kind: str, files: Sequence[LayerFile], states: Sequence[str], counties: gpd.GeoDataFrame | None = None
) -> Layer:
    if counties is None or kind == "counties":
        counties = gpd.read_parquet(GISDATA / "counties.parquet", filters=[("state", "in", state_codes(states))])
    if kind == "counties":
        return Layer(counties, sources=["Counties: US Census Bureau, 2016"])
    frame = pd.read_csv(files[0].path, dtype={"fips": str})
    if kind == "biomass":
        frame = frame.set_index("fips").drop(columns="county").mul(1.10231).rename(columns=lambda c: c[:-1] + "dt")
        return Layer(frame.reset_index())
    if kind in ("refineries", "sites"):
        if kind == "refineries":
            frame["name"] = frame.company + ", " + frame.site
            frame["crude_bpd"], frame["cat_cracking_bpd"] = frame.crude_kbpd * 1e3, frame.cat_cracking_kbpd * 1e3
        points = gpd.GeoDataFrame(frame, geometry=gpd.points_from_xy(frame.lon, frame.lat), crs=4326)
        frame = gpd.sjoin_nearest(points.to_crs(5070), counties[["fips", "geometry"]].to_crs(5070)).to_crs(4326)
    columns = {
        "cropland": "fips cropland_acres",
        "crops": "fips crop year planted_acres harvested_acres yield yield_unit",
        "districts": "fips district",
        "refineries": "name lon lat crude_bpd cat_cracking_bpd fips geometry",
        "sites": "name lon lat acres fips geometry",
    }
    return Layer(frame[columns[kind].split()])
