"""The same list or drive test, as other tools would title and nest it."""

import json

import numpy as np
import pandas as pd
import pytest

from engine import InputError
from engine.io.kinds import KINDS
from engine.io.readers.hints import Hints
from engine.io.readers.source import Reading, Source

SITES = {"Site": [*"ABCD"], "Lat": 47.3 + np.arange(4) / 90, "Lon": 8.5123, "Azimuth": 20}
DRIVE = pd.DataFrame({"Lat": 47.3 + np.arange(9) / 4e3, "Lon": 8.5123, "PCI": 7, "RSRP": -80})


def read(content, kind="sites"):
    is_text = isinstance(content, str)
    source = Source("file", content.encode()) if is_text else Source.at(pd.DataFrame(content))
    return KINDS[kind].read(Reading(source)).summary()


def first_cell(content):
    point = read(content)["points"][0]
    return point | point["sectors"][0]


@pytest.mark.parametrize(
    ("columns", "name", "expected"),
    [
        ({"Rad Center (ft)": 100}, "height_m", 30.48),
        ({"Tower height (ft)": 150, "RC (ft)": 100}, "height_m", 30.48),
        ({"Height (')": 100}, "height_m", 30.48),
        ({"Height ft AGL": 100}, "height_m", 30.48),
        ({"Height (cm)": 3048}, "height_m", 30.48),
        ({"TxPwr_dBm": 40}, "max_power_w", 10),
        ({"Tilt": 2, "Digital tilt": 4}, "downtilt_deg", 6),
        ({"Tilt (1/10 deg)": 60}, "downtilt_deg", 6),
        ({"mechanicalAntennaTilt": 20, "electricalAntennaTilt": 40}, "downtilt_deg", 6),
        ({"Antenna elevation (deg)": -6}, "downtilt_deg", 6),
        ({"Traffic (MB/s)": 2.5}, "traffic_mbps", 20),
        ({"Traffic (GB/h)": 9}, "traffic_mbps", 20),
        ({"EARFCN": "1 575"}, "carrier_ghz", 1.8425),
    ],
)
def test_a_title_is_read_whole(columns, name, expected):
    assert first_cell(SITES | columns)[name] == pytest.approx(expected)


@pytest.mark.parametrize(
    "column",
    [{"Fc (MHz)": 1842.5}, {"ET": 4}, {"Beam tilt offset": 4}, {"Status": [*"aaa", "gone"]}],
)
def test_a_column_that_may_matter_is_asked_about(column):
    with pytest.raises(InputError, match=next(iter(column))[:2]):
        read(SITES | column)


@pytest.mark.parametrize(
    ("title", "on", "off", "count"),
    [
        ("Site phase", "Operational", "Planned", 3),
        ("In service", "Y", "N", 3), ("Locked", "false", "true", 3),
        ("Deployment status", "Built", "Planned", 3), ("State", "QC", "ON", 4),
    ],
)  # fmt: skip
def test_sites_off_the_air_are_left_out(title, on, off, count):
    assert len(read(SITES | {title: [on, on, on, off]})["points"]) == count


def test_radians_are_no_degrees():
    angles = {f"{it} (rad)": np.radians(SITES[it]) for it in ("Lat", "Lon")}
    assert read(angles)["points"][0]["latitude"] == pytest.approx(47.3)


def test_objects_within_objects_are_read():
    sectors = [{"antenna": {"azimuth": it, "height": 30}} for it in (20, 200)]
    site = {"type": "macro", "at": {"lat": 47.3, "lng": 8.5}, "owners": [{"who": "x"}]}
    found = first_cell(json.dumps([site | {"sectors": sectors}]))
    assert (found["latitude"], found["height_m"], len(found["sectors"])) == (47.3, 30, 2)


def test_a_table_in_the_description_of_a_placemark_is_read():
    table = "<![CDATA[<table><tr><td>Azimuth</td><td>20</td></tr></table>]]>"
    point = "<Point><coordinates>8.5,47.3</coordinates></Point>"
    kml = f"<kml><Placemark><description>{table}</description>{point}</Placemark></kml>"
    assert first_cell(kml)["azimuth_deg"] == 20


@pytest.mark.parametrize("title", ["SSB", "Beam", "SS Block Index", "波束号"])
def test_the_best_beam_stands_for_its_cell(title):
    beams = (DRIVE.assign(**{title: beam, "RSRP": -80 - 9 * beam}) for beam in range(3))
    assert read(pd.concat(beams), "gains")["mean_level_dbm"] == -80


def test_a_missing_carrier_is_no_second_one():
    assert read(DRIVE.assign(EARFCN=["n/a"] + [1300] * 8), "gains")["pair_count"] == 9


def test_a_zero_is_no_cell_among_hexadecimal_ids():
    rows = DRIVE.drop(columns="PCI").assign(CellID=["C63F5"] * 6 + ["00000"] * 3)
    assert read(rows, "gains")["pair_count"] == 6


def test_a_reading_finds_its_fix_in_nanoseconds():
    times = 1.9e18 + 1e9 * np.arange(9)
    parts = DRIVE[["Lat", "Lon"]].assign(t=times), DRIVE[["PCI", "RSRP"]].assign(t=times + 2e8)
    assert read(pd.concat(parts), "gains")["position_count"] == 9


def test_a_pair_in_square_brackets_is_asked_about_and_read_as_answered():
    frame = pd.DataFrame({"Site": [*"AB"], "Coordinates": ["[8.51, 47.31]", "[8.52, 47.32]"]})
    with pytest.raises(InputError, match="Which comes first"):
        read(frame)
    for role, latitude in (("position_lon_first", 47.31), ("position", 8.51)):
        reading = Reading(Source.at(frame), Hints({role: "Coordinates"}))
        assert KINDS["sites"].read(reading).summary()["points"][0]["latitude"] == latitude
