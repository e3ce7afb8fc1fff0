"""Forms that operators' lists, drive-test loggers and research tools write."""

import json
import zipfile
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import engine
from dashboard.resources import EXAMPLES
from engine import InputError
from engine.io.readers import numbers
from tests.support.commands import cranplan
from tests.support.files import delimited, read

FORMS = Path(__file__).parent / "forms"
EXPECTED = json.loads((FORMS / "expected.json").read_text(encoding="utf-8"))
OPERATORS = "Opérateur,latitude,longitude\n" + "".join(
    f"{('Bleu', 'VERT')[n % 2]},{47.2 + n / 500},{9.1 + n % 3 / 400}\n" for n in range(9)
)


def load(name):
    expected, keywords = EXPECTED[name], {}
    options = [*expected.get("options", []), ""]
    for flag, value in pairwise(options):
        if flag.startswith("--"):
            keywords[flag[2:].replace("-", "_")] = flag == "--noise-normalized" or value
    return engine.load_scenario(
        **{expected["as"]: FORMS / name}, **keywords, one_network=True, on_note=str
    )


@pytest.mark.parametrize("name", sorted(EXPECTED.keys() - {"deepmimo_times.npy"}))
def test_each_form_has_its_right_reading(name):
    expected, scenario = EXPECTED[name], load(name)
    if expected["as"] == "channels":
        assert (
            list(scenario.problem().channels.shape[: len(expected["shape"])]) == expected["shape"]
        )
        return
    sites, table = scenario.listed_sites, scenario.level_table
    places = table.positions if table else sites
    first, sectors = places.coordinates[0], sites.sectors.of(1) if sites.sectors else []
    found = {
        "count": len(sites),
        "first": [first.imag, first.real] if places.on_earth else [first.real, first.imag],
        "positions": len(places),
        "name": sites.entry("names", 1),
        "height_m": sites.entry("height_m", 1),
        "max_power_w": sites.entry("max_power_w", 1),
        "azimuths": [each.get("azimuth_deg") for each in sectors],
        "tilts": [each.get("downtilt_deg") for each in sectors],
        "beamwidths": [each.get("horizontal_beamwidth_deg") for each in sectors],
        "carriers_ghz": [each.get("carrier_ghz") for each in sectors],
        "sector_traffic_mbps": [
            sum(each.get("traffic_mbps", 0) for each in sectors if each.get("azimuth_deg") == aim)
            for aim in dict.fromkeys(each.get("azimuth_deg") for each in sectors)
        ],
        "mean_level_dbm": table and round(table.summary().get("mean_level_dbm", 0), 2),
        "pairs": table
        and sum(np.isfinite(table.strongest([n + 1])).sum() for n in range(len(sites))),
    }
    for key in found.keys() & expected.keys():
        assert found[key] == pytest.approx(expected[key], abs=1e-6), key


def test_a_layout_that_fits_a_preset_by_accident_is_a_question():
    with pytest.raises(InputError, match="one at several times"):
        load("deepmimo_times.npy")


def test_levels_of_2g_and_3g_are_no_rsrp():
    rows = ["latitude,longitude,NetworkTech,CellID,Level", "47.2,9.1,4G,70001,-90"]
    levels = read("\n".join([*rows, "47.3,9.1,3G,70002,-70"]), "level_table")
    assert len(levels.data.cells) == 1
    assert any("not RSRP" in note for note in levels.notes)


@pytest.mark.parametrize(
    "titles",
    [
        "服务小区PCI,服务小区RSRP,邻区1 PCI,邻区1 RSRP",
        "Serving Cell Identity,Serving Cell RSRP (dBm),"
        "Neighbor Cell Identity [1],Neighbor Cell RSRP (dBm) [1]",
    ],
)
def test_the_serving_cell_and_its_neighbour_are_both_read(titles):
    table = read(f"lat,lon,{titles}\n47.2,9.1,301,-80,302,-95", "level_table").data
    assert (table.cells.names, table.level) == (("301", "302"), (-80, -95))


@pytest.mark.parametrize("titles", ["SS-RSRP,CSI-RSRP", "RSRP Rx0,RSRP Rx1"])
def test_two_levels_of_one_cell_are_a_question_and_not_two_cells(titles):
    text = f"lat,lon,PCI,{titles}\n47.2,9.1,301,-80,-95"
    with pytest.raises(InputError, match="could each be the level of 'PCI'"):
        read(text, "level_table")
    answered = read(text, "level_table", columns={"level": titles.split(",")[1]})
    assert (answered.data.cells.names, answered.data.level) == (("301",), (-95,))


def test_a_mixed_list_stops_and_its_advice_works(capsys, tmp_path):
    (path := tmp_path / "sites.csv").write_text(OPERATORS)
    mixed = cranplan(capsys, "solve", "--sites", path, "--fit")
    assert mixed.code == 2 and "--where Opérateur=Bleu" in " ".join((mixed.out + mixed.err).split())
    kept = engine.load_scenario(sites=path, where={"opérateur": "vert"}).site_list
    assert str(kept) == "sites.csv, Opérateur vert (4 places)"
    with pytest.raises(InputError, match=r"no row where.*'Bleu' \(5\)"):
        engine.load_scenario(sites=path, where={"Opérateur": "Rouge"})
    with pytest.warns(UserWarning, match="planned as one network"):
        whole = engine.load_scenario(sites=path, one_network=True).site_list
    assert len(whole) == 9 and "mixes 2 operators" in whole.warnings[0]
    assert len(json.loads(cranplan(capsys, "inspect", path, "--json").out)["points"]) == 9


def test_fitting_gives_sparse_sites_a_plan_and_leaves_what_was_set(tmp_path):
    rows = (f"{47 + n // 3 * 0.03},{9 + n % 3 * 0.04}\n" for n in range(9))
    (path := tmp_path / "rural.csv").write_text("latitude,longitude\n" + "".join(rows))
    assert engine.solve(engine.load_scenario(sites=path).problem()).status == "infeasible"
    notes = []
    fitted = engine.load_scenario(sites=path, fit=True, carrier_ghz=0.7, on_note=notes.append)
    assert engine.solve(fitted.problem()).links is not None
    assert (fitted.propagation_model, fitted.carrier_ghz) == ("rma", 0.7)
    assert any("propagation_model = rma" in note for note in notes)


def test_sites_are_picked_by_name_or_number():
    scenario = engine.load_scenario(sites=EXAMPLES / "sites.csv", pick=["market hall", 3])
    names = scenario.site_list.names
    assert {rrh.name for rrh in scenario.layout().rrhs} == {"Market Hall", names[2]}


def test_a_name_loses_a_terminals_colours():
    assert read("name,lat,lon\n\x1b[1;32mNord\x1b[0m,47.2,9.1").data.names == ("Nord",)


def test_an_encoding_settles_a_wrong_guess():
    content = "name,latitude,longitude\n서울역,37.55,126.97\n".encode("cp949")
    assert read(content, encoding="cp949").data.names == ("서울역",)


@pytest.mark.parametrize(
    ("content", "cause"), [(b"%PDF-1.7\n\xe2\xe3", "a PDF"), (b"\x89PNG\r\n\x1a\n\0", "an image")]
)
def test_what_is_no_table_is_called_by_its_name(content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


def test_an_unused_height_gets_a_note():
    notes = read(
        delimited("name,latitude,longitude,roof height", "{0},{1},{2},12"), "site_list"
    ).notes
    assert any("roof height" in note for note in notes)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "start", "unit", "end"),
    [
        ("a.geojson", '{"type":"FeatureCollection","features":[', "{},", "{}]}"),
        ("doc.kml", "<kml><Document>", "<a/>", "</Document></kml>"),
    ],
)
def test_a_small_archive_of_endless_nothing_is_refused(tmp_path, name, start, unit, end):
    with zipfile.ZipFile(path := tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, start + unit * 20_000_000 + end)
    with pytest.raises(InputError, match="allowed"):
        read(path.read_bytes())


@settings(derandomize=True, deadline=None, database=None)
@given(
    st.tuples(st.integers(0, 89), st.integers(0, 59), st.integers(0, 59)),
    st.sampled_from("NSEW"),
    st.sampled_from(["{}°{}'{}\"{h}", "{h} {} {} {}", "{}:{}:{}{h}", "{}{h}{}'{}\""]),
)
def test_an_angle_reads_the_same_in_any_notation(parts, letter, notation):
    degrees = (parts[0] + parts[1] / 60 + parts[2] / 3600) * (-1 if letter in "SW" else 1)
    assert numbers.angle(notation.format(*parts, h=letter)) == (pytest.approx(degrees), letter)


@pytest.mark.parametrize(
    ("path", "field"),
    [
        (EXAMPLES / "pattern.msi", "patterns"),
        (FORMS / "nemo_ranked_cells.csv", "level_table"),
        (FORMS / "node_and_sector.txt", "level_table"),
        (FORMS / "gongcan_gbk.csv", "site_list"),
    ],
)
@settings(derandomize=True, deadline=None, database=None, max_examples=60)
@given(st.floats(0, 1), st.integers(0, 30), st.text('0123456789-.,;" \nNe', max_size=8))
def test_a_damaged_file_is_read_or_refused_with_its_name(path, field, at, length, text):
    content = path.read_bytes()
    start = int(at * len(content))
    damaged = content[:start] + text.encode() + content[start + length :]
    try:
        data = read(damaged, field, name=path.name).data
    except InputError as error:
        assert path.name in str(error)
    else:
        assert (data.patterns[0] if field == "patterns" else data).source == path.name
