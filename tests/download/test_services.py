import logging

import numpy as np
import osmnx
import pytest

from geobio.layers.download import fetch
from geobio.layers.download.fetch import fetch_layers
from geobio.layers.download.record import fetched_files
from geobio.layers.read import read_layer

API, BULK, OVERPASS = "/api/api_GET/", "/qs.census2022.txt.gz", "/api/interpreter"
LAYER = "/arcgis/rest/services/Districts/FeatureServer/0"


def read(study, kind):
    return read_layer(kind, fetched_files(study.path.parent, kind), ["DE"]).frame


@pytest.fixture
def with_key(agencies, monkeypatch):
    monkeypatch.setenv("NASS_API_KEY", agencies.key)


def test_without_a_key_the_census_serves(study):
    fetch_layers(study, ["cropland", "crops"])
    assert read(study, "cropland").cropland_acres.tolist() == [110_000, 130_000, 150_000]
    crops = read(study, "crops")
    assert crops.harvested_acres.tolist() == [40_000, 1_000, 600]
    assert crops["yield"].tolist() == pytest.approx([175, np.nan, 800], nan_ok=True)


def test_a_census_file_cut_short_is_refused(study, agencies):
    agencies.files[BULK] = agencies.files[BULK][:-12]
    assert "cut short" in fetch_layers(study, ["cropland"]).failed["cropland"]


@pytest.mark.usefixtures("with_key")
def test_with_a_key_the_api_serves_and_the_key_is_kept_nowhere(study, agencies, tmp_path, caplog, capsys):
    caplog.set_level(logging.DEBUG)
    report = fetch_layers(study, ["cropland", "crops"])
    assert read(study, "cropland").cropland_acres.tolist() == [110_000, 130_000, 150_000]
    assert read(study, "crops")[["planted_acres", "yield"]].to_numpy().tolist() == [[101_000, 180.5]]
    saved = b"".join(path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())
    assert agencies.key not in report.text() + caplog.text + str(capsys.readouterr()) + saved.decode("latin-1")


@pytest.mark.usefixtures("with_key")
def test_too_many_rows_are_asked_for_year_by_year(study, agencies):
    agencies.row_limit = 3
    assert fetch_layers(study, ["cropland"]).fetched
    assert len(fetched_files(study.path.parent, "cropland")[0].path.read_text().splitlines()) == 1 + 4
    agencies.row_limit = 1
    assert "over its 50,000 rows" in fetch_layers(study, ["cropland"], refresh=True).failed["cropland"]


@pytest.mark.usefixtures("with_key")
def test_rows_that_were_not_asked_for_are_left_out(study, agencies):
    agencies.ignored_filters = {"domain_desc", "state_alpha"}
    assert "sent 2 rows that were not asked for" in fetch_layers(study, ["cropland"]).warnings[0]
    assert read(study, "cropland").cropland_acres.sum() == 390_000


@pytest.mark.usefixtures("with_key")
@pytest.mark.parametrize(
    ("status", "form", "tries", "message"),
    [
        (400, "{}", 1, "no county rows of cropland for DE"),
        (401, "{}", 1, "does not accept the key in NASS_API_KEY"),
        (403, "{}", 1, "refused the request (403)"),
        (429, "{}", 4, "limiting requests"),
        (500, "{}", 4, "500 Internal Server Error"),
        (200, "<html>{}</html>", 1, "a web page"),
        (200, '{{"error": ["{}"]}}', 1, "sent no data"),
        (200, '{{"data": [{{"note": "{}', 4, "cut short"),
    ],
)
def test_refusals_are_explained_without_the_key(status, form, tries, message, study, agencies):
    agencies.next_answers[API] = [(status, form.format(f"Cannot serve ?key={agencies.key}").encode(), {})] * 9
    report = fetch_layers(study, ["cropland"])
    assert message in report.failed["cropland"]
    assert agencies.key not in report.text()
    assert len(agencies.asked(API)) == tries


@pytest.mark.usefixtures("with_key")
def test_a_study_file_cannot_send_the_key_elsewhere(new_study, agencies):
    elsewhere = agencies.url + "/mirror/api_GET/"
    fetch.catalogue()["cropland"]["url_with_key"] = agencies.url.replace("127.0.0.1", "localhost") + API
    study = new_study(f'[downloads]\ncropland = "{elsewhere}"\n')
    assert "would send your key to 127.0.0.1" in fetch_layers(study, ["cropland"]).failed["cropland"]
    assert agencies.requests == []
    assert fetch_layers(study, ["cropland"], urls={"cropland": agencies.url + API}).fetched


def test_arcgis_is_read_page_by_page(study, agencies):
    agencies.next_answers[LAYER] = [b'{"error": {"code": 503, "message": "Busy"}}']
    assert fetch_layers(study, ["districts"], urls={"districts": agencies.url + LAYER}).failed == {}
    assert read(study, "districts").district.tolist() == ["Kent", "New Castle", "Sussex"]
    pages = agencies.asked(f"{LAYER}/query")[1:]
    assert [(page.get("resultOffset"), page["orderByFields"]) for page in pages] == [(None, "FID"), ("2", "FID")]


def test_arcgis_errors_come_with_status_200(study, agencies):
    agencies.next_answers[f"{LAYER}/query"] = [b'{"error": {"code": 499, "message": "Token Required", "details": []}}']
    report = fetch_layers(study, ["districts"], urls={"districts": f"{agencies.url}{LAYER}/query?f=json"})
    assert "499 Token Required" in report.failed["districts"]


def test_arcgis_that_repeats_its_first_page_is_refused(study, agencies):
    agencies.pages = False
    report = fetch_layers(study, ["districts"], urls={"districts": agencies.url + LAYER})
    assert "2 of its 3 features" in report.failed["districts"]


def test_roads_come_on_request_in_tiles_and_open_in_osmnx(study, agencies):
    assert "roads" not in fetch_layers(study).fetched
    agencies.next_answers[OVERPASS] = [(429, b"", {}), (504, b"", {})]
    assert fetch_layers(study, roads=True).fetched["roads"].startswith("111 miles of road")  # 1.6 degrees of latitude
    assert len({query["data"] for query in agencies.asked(OVERPASS)}) > 1
    graph = osmnx.load_graphml(fetched_files(study.path.parent, "roads")[0].path)
    assert (len(graph), len(graph.edges)) == (2, 2)


@pytest.mark.parametrize(
    ("ending", "message"),
    [(b"<remark> runtime error: Query timed out </remark></osm>", "Query timed out"), (b"<way id=", "cut short")],
)
def test_half_an_answer_from_overpass_is_refused_and_good_tiles_are_kept(ending, message, study, agencies):
    whole = agencies.overpass("](38,-76,40,-75)")
    agencies.next_answers[OVERPASS] = [whole, *[whole.removesuffix(b"</osm>") + ending] * 4]
    assert message in fetch_layers(study, ["roads"]).failed["roads"]
    assert fetched_files(study.path.parent, "roads") == ()
    assert fetch_layers(study, ["roads"]).fetched
    assert agencies.asked(OVERPASS).count(agencies.asked(OVERPASS)[0]) == 1
