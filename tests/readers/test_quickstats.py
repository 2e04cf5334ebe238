import gzip
import json

import pandas as pd
import pytest

from geobio.layers.read import layer_csv

CROPLAND = "AG LAND, CROPLAND - ACRES"
PLANTED = "CORN - ACRES PLANTED"
HARVESTED = "CORN, GRAIN - ACRES HARVESTED"
YIELD = "CORN, GRAIN - YIELD, MEASURED IN BU / ACRE"
FIELDS = {
    "program": ("Program", "SOURCE_DESC", "SURVEY"),
    "year": ("Year", "YEAR", "2020"),
    "period": ("Period", "REFERENCE_PERIOD_DESC", "YEAR"),
    "level": ("Geo Level", "AGG_LEVEL_DESC", "COUNTY"),
    "state": ("State ANSI", "STATE_ANSI", "10"),
    "district": ("Ag District", "ASD_DESC", "CENTRAL"),
    "district_code": ("Ag District Code", "ASD_CODE", "50"),
    "county": ("County", "COUNTY_NAME", ""),
    "code": ("County ANSI", "COUNTY_ANSI", "001"),
    "item": ("Data Item", "SHORT_DESC", ""),
    "domain": ("Domain", "DOMAIN_DESC", "TOTAL"),
    "value": ("Value", "VALUE", ""),
}


def row(item, value, **others):
    return {field: default for field, (_, _, default) in FIELDS.items()} | {"item": item, "value": value} | others


def export(*rows, form="web"):
    frame = pd.DataFrame(rows).rename(
        columns={field: names[form != "web" and form != "cut"] for field, names in FIELDS.items()}
    )
    if form == "api":
        return json.dumps({"data": frame.rename(columns=str.lower).to_dict("records")})
    if form == "bulk":
        return gzip.compress(frame.to_csv(sep="\t", index=False).encode())
    return frame.rename(columns=lambda name: name[:10] if form == "cut" else name).to_csv(index=False)


def lines(layer):
    return layer_csv(layer).splitlines()[1:]


MIXED = [
    row(PLANTED, "1,100"),
    row(HARVESTED, "1,000"),
    row(YIELD, "150.5"),
    row(HARVESTED, "900", year="2019"),
    row(HARVESTED, "  (D)", code="003", district="NORTHERN", district_code="20"),
    row(HARVESTED, "999", program="CENSUS"),
    row(HARVESTED, "1", domain="AREA HARVESTED"),
    row(HARVESTED, "2", period="YEAR - AUG FORECAST"),
    row(HARVESTED, "3", level="STATE", code=""),
    row(HARVESTED, "4", level="AGRICULTURAL DISTRICT", code=""),
    row(HARVESTED, "5", state="24"),
    row(HARVESTED, "60", county="OTHER (COMBINED) COUNTIES", code=""),
    row(HARVESTED, "70", code="998"),
    row(HARVESTED, "80", code="999"),
    row("CORN, GRAIN, IRRIGATED - ACRES HARVESTED", "6"),
    row("CORN, SILAGE - ACRES HARVESTED", "7"),
    row("CORN, SILAGE - YIELD, MEASURED IN TONS / ACRE", "8"),
    row("CORN, GRAIN - YIELD, MEASURED IN BU / NET PLANTED ACRE", "9"),
    row("CORN, GRAIN - OPERATIONS WITH AREA HARVESTED", "10"),
    row("CORN, GRAIN - PRODUCTION, MEASURED IN BU", "11"),
    row(CROPLAND, "5,000", program="CENSUS", year="2022"),
    row(CROPLAND, "4,000", program="CENSUS", year="2017"),
    row(CROPLAND, "12", program="CENSUS", year="2022", domain="AREA OPERATED"),
    row("AG LAND, CROPLAND, HARVESTED - ACRES", "13", program="CENSUS", year="2022"),
]


@pytest.mark.parametrize("form", ["web", "cut", "api", "bulk"])
def test_nothing_is_added_together(read, form):
    content = export(*MIXED, form=form)
    crops = read("crops", content)
    assert lines(crops) == [
        "10001,corn,2019,,900,,bu/acre",
        "10001,corn,2020,1100,1000,150.5,bu/acre",
        "10003,corn,2020,,,,bu/acre",
    ]
    said = " ".join(crops.warnings)
    for words in (
        "3 rows of combined counties",
        "they hold 210 of",
        "IRRIGATED",
        "SILAGE",
        "census and the survey",
        "1 (D)",
    ):
        assert words in said
    assert lines(read("cropland", content)) == ["10001,5000"]
    assert lines(read("districts", content)) == ["10001,CENTRAL", "10003,NORTHERN"]


def test_the_study_chooses_year_program_or_item(read):
    content = export(*MIXED)
    assert lines(read("crops", content, year=2019)) == ["10001,corn,2019,,900,,"]
    assert lines(read("crops", content, where={"Program": "census"})) == ["10001,corn,2020,,999,,"]
    irrigated = {"Data Item": "CORN, GRAIN, IRRIGATED - ACRES HARVESTED"}
    assert lines(read("crops", content, where=irrigated)) == ["10001,corn,2020,,6,,"]
    assert lines(read("cropland", content, where={"Data Item": "AG LAND, CROPLAND, HARVESTED - ACRES"})) == ["10001,13"]


def test_acres_and_yield_in_separate_files(read):
    layer = read("crops", export(row(HARVESTED, "10")), export(row(YIELD, "150"), row(HARVESTED, "10")))
    assert lines(layer) == ["10001,corn,2020,,10,150,bu/acre"]


def test_census_yield_is_production_over_harvested_acres(read):
    layer = read(
        "crops", export(row("COTTON - ACRES HARVESTED", "100"), row("COTTON - PRODUCTION, MEASURED IN BALES", "200"))
    )
    assert lines(layer) == ["10001,cotton,2020,,100,960,lb/acre"]
    assert "production over harvested acres" in layer.warnings[0]


def test_classes_of_a_crop_and_their_total_do_not_overlap(read):
    winter = [row("WHEAT, WINTER - ACRES HARVESTED", "10"), row("WHEAT, WINTER - YIELD, MEASURED IN BU / ACRE", "50")]
    spring, total = row("WHEAT, SPRING, (EXCL DURUM) - ACRES HARVESTED", "3"), row("WHEAT - ACRES HARVESTED", "13")
    assert lines(read("crops", export(*winter, spring, total))) == [
        "10001,wheat,2020,,10,50,bu/acre",
        "10001,wheat spring excl durum,2020,,3,,",
    ]
    assert lines(read("crops", export(winter[0], spring, total))) == ["10001,wheat,2020,,13,,"]


@pytest.mark.parametrize(
    ("kind", "figure", "message"),
    [
        ("crops", row(YIELD, "1", level="STATE", code=""), "at the STATE level"),
        ("crops", row(CROPLAND, "1"), f"not of crops. It holds '{CROPLAND}'"),
        ("cropland", row(HARVESTED, "1"), f"not of cropland. It holds '{HARVESTED}'"),
        ("cropland", row(CROPLAND, "1", domain="FARM SALES"), "only for the domain 'FARM SALES'"),
        ("crops", row("CORN, IRRIGATED - ACRES PLANTED", "1"), "only for parts of a crop"),
        ("crops", row("CORN, GRAIN - PRODUCTION, MEASURED IN BU", "1"), "only production"),
        ("crops", row(YIELD, "1", code="998"), "combined counties"),
        ("crops", row(YIELD, "1", state="19"), "It covers Iowa"),
        ("biomass", row(YIELD, "1"), "holds USDA Quick Stats figures, not biomass"),
    ],
)
def test_the_wrong_item_or_level_is_refused_as_such(refusal, kind, figure, message):
    assert message in refusal(kind, export(figure))


def test_values_without_a_data_item_must_be_named(read, refusal):
    text = "Year,State ANSI,County ANSI,Commodity,Value\n2020,10,1,WHEAT,86.900000000000006\n"
    assert 'columns = { yield = "Value" }' in refusal("crops", text)
    assert lines(read("crops", text, columns={"yield": "Value"}, unit="bu/acre")) == ["10001,wheat,2020,,,86.9,bu/acre"]


def test_own_crops(read, refusal):
    frame = read("crops", "county,Crop,Planted (ha),Yield (t/ha)\nKent,Hemp,100,10\n").frame
    assert (frame.crop[0], frame.yield_unit[0]) == ("hemp", "tons/acre")
    assert (frame.planted_acres[0], frame["yield"][0]) == pytest.approx((247.105, 4.4609), abs=1e-3)
    assert lines(read("crops", "fips,harvested_\n10001,5\n", crop="Rye", year=2021)) == ["10001,rye,2021,,5,,"]
    assert "which crop" in refusal("crops", "fips,harvested_acres\n10001,5\n")
    assert "several units" in refusal("crops", "fips,crop,yield,yield_unit\n10001,rye,5,bu/acre\n10003,rye,5,lb/acre\n")


def test_districts_of_a_highway_department(read):
    text = "CMPTRL_CNT,CNTY_NM,FIPS_ST_CN,TXDOT_CNTY,TXDOT_DIST\n62,De Witt,48123,62,13.0\n"
    assert lines(read("districts", text, states="TX")) == ["48123,13"]


def test_districts_keep_their_latest_year_and_their_state(read, refusal):
    old, other = row(YIELD, "1", year="1950", district="OLD"), row(YIELD, "1", state="24")
    assert lines(read("districts", export(old, row(YIELD, "1"), other), states="DE,MD")) == [
        '10001,"CENTRAL, DE"',
        '24001,"CENTRAL, MD"',
    ]
    assert "'A' in table.csv, row 2; 'B'" in refusal("districts", "fips,district\n10001,A\n10001,B\n")


def test_nass_county_list(read):
    text = """Listing of Counties and Districts used by USDA-NASS
10   00   000   Delaware\t\t1
10   20   001   Kent\t\t2
10   20   003   New Castle\t\t1
10   20   888   D20 Combined Counties\t1
10   20   999   D20 Upper\t1
10   50   001   Kent\t\t1
10   50   999   D50 Middle\t1
"""
    assert lines(read("districts", text)) == ["10001,Middle", "10003,Upper"]


def test_items_that_only_seem_to_be_the_crop(read):
    assert lines(read("crops", export(row("CORN, SILAGE - ACRES HARVESTED", "7")))) == ["10001,corn silage,2020,,7,,"]
    assert lines(read("crops", export(row("CORN - ACRES HARVESTED", "9"), row(HARVESTED, "7")))) == [
        "10001,corn,2020,,7,,"
    ]
    cotton = export(row("COTTON - ACRES HARVESTED", "7"), row("COTTON, UPLAND - YIELD, MEASURED IN LB / ACRE", "800"))
    assert lines(read("crops", cotton)) == ["10001,cotton,2020,,7,800,lb/acre"]


def test_a_derived_yield_takes_the_unit_of_published_ones(read):
    census = [row("RICE - ACRES HARVESTED", "10"), row("RICE - PRODUCTION, MEASURED IN CWT", "700")]
    frame = read("crops", export(*census, row("RICE - YIELD, MEASURED IN LB / ACRE", "6,500", year="2019"))).frame
    assert list(frame["yield"]) == [6500, 7000]


def test_thousands_survive_a_european_spreadsheet(read):
    rows = [row(PLANTED, "70,600"), row(HARVESTED, "70.500"), row(YIELD, "150,5")]
    text = pd.DataFrame(rows).rename(columns={field: names[0] for field, names in FIELDS.items()}).to_csv(sep=";")
    assert lines(read("crops", text)) == ["10001,corn,2020,70600,70500,150.5,bu/acre"]
