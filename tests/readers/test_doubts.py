"""What a list leaves in doubt is asked, and what stays a warning is kept with its data."""

import pytest

import engine
from engine import InputError
from tests.support.files import read


def cells(titles, *values):
    rows = (f"47.{2 + n // 3},9.1,{n % 3 * 120},{value}" for n, value in enumerate(values))
    return "\n".join([f"lat,lon,Azimuth,{titles}", *rows])


def answers(content, field="site_list"):
    with pytest.raises(InputError) as asked:
        read(content, field)
    return asked.value.answers


def test_negative_tilts_are_asked_about_unless_they_offset_an_electrical_one():
    text = cells("Tilt", -4, -6, 0)
    assert list(answers(text)) == ["Down", "Up"]
    assert read(text, "site_list", negative_tilts="down").data.sectors.downtilt_deg == (4, 6, 0)
    assert read(text, "site_list", negative_tilts="up").data.sectors.downtilt_deg == (-4, -6, 0)
    offset = cells("Mechanical tilt,Electrical tilt", "-2,8", "-1,6")
    assert read(offset, "site_list").data.sectors.downtilt_deg == (6, 5)


def test_watts_are_for_an_antenna_or_a_radio_only_if_someone_says_so():
    text = cells("Idle power (W)", 132)
    assert "A radio with 4 antennas" in answers(text)
    sectors = read(text, "site_list", watts_for="4t").data.sectors
    assert (sectors.idle_w_per_antenna, sectors.antennas) == ((33,), (4,))
    assert read(text, "site_list", watts_for="antenna").data.idle_w_per_antenna == (132,)
    listed = read(
        cells("Idle power (W),MIMO", "132,4T4R", "120,2T2R"), "site_list", watts_for="radio"
    )
    assert listed.data.sectors.idle_w_per_antenna == (33, 60)


@pytest.mark.parametrize(
    ("title", "cell", "answer", "attribute", "value"),
    [
        ("Planned tilt", 4, "Whole tilt (°)", "downtilt_deg", 4),
        ("Cell power", 40, "Cap (dBm)", "max_power_w", 10),
        ("Mount (ft)", 100, "Height (m)", "height_m", 30.48),
    ],
)
def test_a_column_that_may_matter_is_asked_about(title, cell, answer, attribute, value):
    offered = answers(text := cells(title, cell))
    for label, expected in ((answer, (pytest.approx(value),)), ("Leave it out", ())):
        sites = read(text, "site_list", columns={offered[label].key: offered[label].value}).data
        assert getattr(sites.sectors, attribute) == expected


@pytest.mark.parametrize("title", ["EIRP power (W)", "Ground elevation (ft)", "Cable length (ft)"])
def test_a_column_that_is_known_to_be_something_else_is_not(title):
    assert f"Did not use {title!r}" in read(cells(title, 100), "site_list").notes[-1]


def test_an_unknown_state_is_asked_about():
    assert list(answers(cells("Cell status", "On air", "On air", "Swap"))) == ["On air", "Swap"]


def test_levels_of_a_whole_carrier_are_used_only_when_confirmed():
    text = "lat,lon,cell,RxLev\n47.2,9.1,A,-60\n"
    assert answers(text, "level_table")["Use them"].value == "rsrp"
    assert "not RSRP" in read(text, "level_table", levels="rsrp").data.warnings[0]


def test_a_question_about_one_of_several_files_names_that_file(tmp_path):
    (sites := tmp_path / "sites.csv").write_text("name,lat,lon\nA,47.2,9.1\n")
    (drive := tmp_path / "drive.csv").write_text(
        "lat,lon,cell,RSRP,Operator\n47.2,9.1,A,-80,Bleu\n47.2,9.1,A,-90,Vert\n"
    )
    with pytest.raises(InputError, match=r"'measured\.Operator': 'Bleu'"):
        engine.load_scenario(sites=sites, measured=drive)


def test_every_row_is_accounted_for_also_in_a_saved_scenario(tmp_path):
    rows = [f"S{n},47.{n + 10},9.1,25,On air,Bleu" for n in range(30)]
    rows += [
        "Tall,47.5,9.1,2378,On air,Bleu",
        "S0,47.10,9.1,25,On air,Bleu",
        "Typo,4x.2,9.1,25,On air,Bleu",
        "Moon,472,9.1,25,On air,Bleu",
        "Off,47.6,9.1,25,Locked,Bleu",
        "Theirs,47.7,9.1,25,On air,Vert",
    ]
    (path := tmp_path / "sites.csv").write_text(
        "\n".join(["name,lat,lon,height,Status,MNO", *rows])
    )
    scenario = engine.load_scenario(sites=path, where={"MNO": "Bleu"}, on_note=str)
    engine.save_scenario(scenario, tmp_path / "saved.toml")
    sites = engine.load_scenario(tmp_path / "saved.toml").site_list
    assert (sites.rows.read, sites.rows.kept, len(sites)) == (36, 31, 31)
    assert dict(sites.rows.left_out) == {
        "by the filter on 'MNO'": 1,
        "as off the air": 1,
        "with no position": 2,
        "as repeats of a site or cell": 1,
    }
    assert sites.height_m[-1] is None
    for words in ("row 32, 'height': '2378'", "row 34, latitude: '4x.2'", "1 row (35)"):
        assert words in " ".join(sites.warnings)
