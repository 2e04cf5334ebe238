import pickle
import runpy
from pathlib import Path

import numpy as np
import pytest
from pydantic import ValidationError

from geobio.errors import InputError
from geobio.study.catalogue import catalogue
from geobio.study.load import load_study, parse_value


def faults(action, *arguments):
    with pytest.raises(InputError) as caught:
        action(*arguments)
    return {fault.partition(":")[0]: fault for fault in caught.value.faults}


def test_every_fault_is_reported_by_its_key(table):
    path = table(
        "study.toml",
        """states = "IA"
        [transport]
        hub_discont = 0.1
        loading_usd_per_dt = -3
        [conversion]
        efficiency = 80
        cost_factor = nan
        [horizon]
        years = true
        [procurement]
        salvage_usd_per_dt = 300
        [biomass.manure]
        theoretical_gal_per_dt = 40
        processing_usd_per_dt = 9
        [settings.wet]
        risk.wieght = 0.5
        """,
    )
    found = faults(load_study, path)
    assert "'hub_discount'" in found.pop("transport.hub_discont")
    assert "at least 0" in found.pop("transport.loading_usd_per_dt")
    assert "write 0.8" in found.pop("conversion.efficiency")
    assert "finite" in found.pop("conversion.cost_factor")
    assert "not true" in found.pop("horizon.years")
    assert "(300) is above penalty_usd_per_dt (200)" in found.pop("procurement")
    assert "missing" in found.pop("biomass.manure.purchase_usd_per_dt")
    assert "'weight'" in found.pop("settings.wet.risk.wieght")
    assert not found


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_any_encoding_and_line_ending(tmp_path, encoding):
    (tmp_path / "study.toml").write_bytes('states = ["NM"]\r\ntitle = "Doña Ana"\r\n'.encode(encoding))
    assert load_study(tmp_path).title == "Doña Ana"


def test_a_file_in_two_encodings(tmp_path):
    (tmp_path / "study.toml").write_bytes('states = ["NM"]\ntitle = "Doña '.encode() + 'Peña"'.encode("cp1252"))
    assert load_study(tmp_path).title == "Doña Peña"


@pytest.mark.parametrize(
    "written",
    [r'"data\new\table.csv"', r'"data\\new\\table.csv"', r"'data\new\table.csv'", r'".\data\new\table.csv"  # "a\b"'],
)
def test_windows_paths_are_taken_from_the_study_file(table, tmp_path, written):
    study = load_study(table("study.toml", f'states = ["IA"]\ntitle = "a\\tb"\n[layers]\nbiomass = {written}\n'))
    assert study.layers.biomass[0].path == tmp_path.resolve() / "data" / "new" / "table.csv"
    assert study.title == "a\tb"


def test_a_users_folder_is_not_a_unicode_escape(table):
    study = load_study(table("study.toml", 'states = ["IA"]\nlayers.sites = { path = "C:\\Users\\uma\\sites.xlsx" }'))
    assert study.layers.sites[0].path.as_posix().endswith("C:/Users/uma/sites.xlsx")


@pytest.mark.parametrize(
    ("line", "advice"),
    [("seed = 80%", "0.8"), ("seed = 1,000", "commas"), ("title = Iowa", "quotes"), ("format = 2", "Upgrade")],
)
def test_a_file_that_cannot_be_read_gets_advice(table, line, advice):
    with pytest.raises(InputError, match=advice):
        load_study(table("study.toml", f'states = ["IA"]\n{line}\n'))


def test_what_is_not_a_study(tmp_path):
    with pytest.raises(InputError, match="'texas'"):
        load_study("texsa")
    with pytest.raises(InputError, match="geobio new"):
        load_study(tmp_path)
    (tmp_path / "big.toml").write_text("#" * 2_000_001)
    with pytest.raises(InputError, match="too large"):
        load_study(tmp_path)


def test_an_override_makes_a_copy(study):
    changed = study.override({"hubs.sizes.L1.capacity_dt": np.int64(5), "risk": {"weight": 0.5}, "horizon.years": 3.0})
    assert (changed.hubs.sizes["L1"].capacity_dt, changed.risk.weight, changed.horizon.years) == (5, 0.5, 3)
    assert changed.hubs.sizes["L2"] == study.hubs.sizes["L2"]
    assert study.hubs.sizes["L1"].capacity_dt == 200_000
    assert pickle.loads(pickle.dumps(changed)) == changed
    with pytest.raises(ValidationError):
        study.seed = 3


def test_overrides_reach_every_key():
    texas = load_study("texas")
    values = {key: value for key, value in texas.values().items() if not key.startswith("layers.")}
    assert texas.override(values).values() == texas.values()


def test_none_restores_a_default_or_removes_an_entry(study):
    changed = study.override({"horizon.years": None, "hubs.sizes.L1": None, "layers.sites": None})
    assert (changed.horizon.years, list(changed.hubs.sizes), changed.layers.sites) == (10, ["L2", "L3", "L4"], ())


def test_overrides_of_a_layers_files(study):
    changed = study.override({"layers.crops": ["a.csv", "b.csv"]}).override(
        {"layers.crops.year": 2020, "layers.crops.2.columns.fips": "GEO"}
    )
    assert [(file.path, file.year, file.columns) for file in changed.layers.crops] == [
        (Path.cwd() / "a.csv", 2020, {}),
        (Path.cwd() / "b.csv", 2020, {"fips": "GEO"}),
    ]


def test_mistyped_overrides(study):
    found = faults(
        study.override,
        {"hub_discount": 0, "biomass.switchgras.enabled": False, "seed.x": 1, "layers.sites.shet": "a", "rail": 3},
    )
    assert "'transport.hub_discount'" in found["hub_discount"]
    assert "'switchgrass'" in found["biomass.switchgras"]
    assert "'sheet'" in found["layers.sites.shet"]
    assert {"seed.x", "rail"} < set(found)


def test_the_general_discount_overrides_the_procurement_models_own():
    texas = load_study("texas")
    assert texas.procurement.hub_discount == 0.1
    assert texas.override({"transport.hub_discount": 0.2}).procurement.hub_discount is None
    both = texas.override({"procurement.hub_discount": 0.3, "transport.hub_discount": 0.2})
    assert both.procurement.hub_discount == 0.3


def test_named_settings():
    texas = load_study("texas")
    before, after = texas.values(), texas.setting("s2").setting("risk-averse").values()
    changed = {key: value for key, value in after.items() if value != before[key]}
    assert changed == {"conversion.efficiency": 1, "farmers.expected_yield_dt_per_acre": 4}
    with pytest.raises(InputError, match="'risk-taker'"):
        texas.setting("risktaker")


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("0.2", 0.2),
        (".5", 0.5),
        ("1e6", 1e6),
        ("True", True),
        ("none", None),
        ("geodesic", "geodesic"),
        ("[2, 6]", [2, 6]),
        ("[Summer, Fall]", ["Summer", "Fall"]),
        ("01001", "01001"),
        ("2020-01-01", "2020-01-01"),
        (r"data\new.csv", r"data\new.csv"),
        ("7 # Landfill", "7 # Landfill"),
        ("", ""),
    ],
)
def test_values_on_the_command_line(text, value):
    assert parse_value(text) == value


def test_the_notebook_display_keeps_text_as_text(study):
    page = study.override({"title": "<script>x</script>"})._repr_html_()
    assert "<script>" not in page
    assert "transport.hub_discount" in page and "a short trial" in page


def test_the_reference_page_is_current_and_whole():
    script = runpy.run_path(str(Path(__file__).parents[2] / "scripts" / "study_reference.py"))
    page = script["PAGE"].read_text(encoding="utf-8")
    assert page == script["page"](), "run scripts/study_reference.py"
    for parts, key in catalogue().items():
        assert key.description
        assert key.is_table or parts[0] == "settings" or f"| `{parts[-1]}` | {key.unit} |" in page
