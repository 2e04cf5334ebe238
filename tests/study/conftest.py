"""A made-up study of Delaware's three counties, small enough to work by hand."""

import pytest

from geobio.network.build import Builder
from geobio.study.load import load_study

FILES = {
    "biomass.csv": """\
fips,crop_residue_dt,forest_residue_dt,primary_mill_dt,secondary_mill_dt,urban_wood_dt
10001,100000,10000,5000,700,2000
10003,50000,0,0,900,30000
10005,200000,40000,20000,300,4000
""",
    "cropland.csv": "fips,cropland_acres\n10001,100000\n10003,50000\n10005,200000\n",
    "crops.csv": """\
fips,crop,year,planted_acres,harvested_acres,yield
10001,corn,2020,1000,1000,100
10001,corn,2021,40000,30000,200
10003,corn,2021,10000,10000,150
10005,corn,2021,80000,80000,180
10005,wheat,2021,20000,10000,60
""",
    "demand.csv": "name,lon,lat,gal_per_year\nPort,-75.55,39.72,6000000\nDepot,-75.52,39.15,2000000\n",
    "sites.csv": """\
name,lon,lat,acres
OLD MILL,-75.40,38.68,200
Old Mill Annex,-75.41,38.69,90
County Stadium,-75.56,39.09,300
Quarry,-75.60,39.00,120
Small Lot,-75.65,39.58,3
""",
}
STUDY = """\
states = ["DE"]

[layers]
biomass = "biomass.csv"
cropland = "cropland.csv"
crops = "crops.csv"
demand = "demand.csv"
sites = "sites.csv"

[horizon]
years = 2  # Assumption: a short trial.

[demand]
share = 1

[transport]
distances = "geodesic"

[hubs]
size_factor = 1

[biorefineries]
candidates = 3
separation_miles = 15
catchment_miles = 10
size_factor = 1

[crops]
corn = { price_usd_per_unit = 4, cost_usd_per_acre = 550 }
wheat = { price_usd_per_unit = 5, cost_usd_per_acre = 200, other_income_usd_per_acre = 10 }

[procurement]
plants = 2
plant_demand_dt = 20_000
hub_size_factor = 1
scenarios = 16

[investment]
years = 3
scenarios = 10
"""


def write_study(folder):
    for name, text in (FILES | {"study.toml": STUDY}).items():
        (folder / name).write_text(text)
    return folder


@pytest.fixture
def folder(tmp_path):
    return write_study(tmp_path)


@pytest.fixture(scope="session")
def study(tmp_path_factory):
    return load_study(write_study(tmp_path_factory.mktemp("delaware")))


@pytest.fixture(scope="session")
def builder():
    return Builder()


@pytest.fixture(scope="session")
def build(study, builder):
    return lambda changes=None, model="integrated": builder.build(study.override(changes or {}), model)


@pytest.fixture
def table(tmp_path):
    def write(name, text):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write
