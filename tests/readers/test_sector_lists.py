"""What a list says of its sectors and cells, and the columns that only seem to say it."""

import json
import math

import pytest

import engine
from dashboard.resources import EXAMPLES
from engine import InputError, Scenario
from engine.common.notes import WarningNote
from engine.common.phrases import distinct_labels, site_name
from engine.io.applying import import_into
from engine.io.kinds import KINDS
from tests.support.files import read, xlsx

CELLS = "Site,ECI,PCI,lat,lon,Azimuth,EARFCN,Bandwidth,RS Power\n" + "".join(
    f"Western Road {site},{7000 + 10 * site + n},{3 * site + n},{47.2 + site / 200},9.1,{120 * n},"
    "1617,20,18.2\n"
    for site in range(2)
    for n in range(3)
)


def one_sector(title, cell):
    sites, notes = read(f"lat,lon,Azimuth,{title}\n47.2,9.1,30,{cell}\n", "site_list")
    return {**sites.attributes(1), **sites.sectors.of(1)[0]}, notes


@pytest.mark.parametrize(
    ("title", "cell", "attribute", "value"),
    [
        ("天线挂高(米)", "32", "height_m", 32),
        ("Height of antenna (ft AGL)", "100", "height_m", 30.48),
        ("Height above ground level", "12", "height_m", 12),
        ("Высота подвеса (м)", "28", "height_m", 28),
        ("Tower height,Antenna height", "40,35", "height_m", 35),
        ("Height,Mast height", "612,35", "height_m", 35),
        ("Height,Unit", "100,ft", "height_m", 30.48),
        ("Power unit,Tx power,Power", "dBm,,40", "max_power_w", 10),
        ("RET tilt (0.1 degree)", "45", "electrical_tilt_deg", 4.5),
        ("Reference signal power(0.1dBm)", "152", "reference_power_dbm", 15.2),
        ("垂直半功率角(度)", "7", "vertical_beamwidth_deg", 7),
        ("UL frequency,DL frequency", "1720,1815", "carrier_ghz", 1.815),
        ("Band,EARFCN", "3,1300", "carrier_ghz", 1.815),
        ("eNodeB ID,Cell ID", "5010,2", "cell_id", "5010-2"),
        ("ECI", '"7,234,304"', "cell_id", "7234304"),
        ("RS Power (d Bm)", "15.2", "reference_power_dbm", 15.2),
        ("Physical Cell ID", "101.0", "pci", 101),
    ],
)
def test_a_column_is_found_and_converted(title, cell, attribute, value):
    assert one_sector(title, cell)[0][attribute] == pytest.approx(value)


@pytest.mark.parametrize(
    ("title", "cell", "reason"),
    [
        ("Vermogen", "32.4 dBW", "an amplifier does not give 1,738 W"),
        ("Height", "612", "above the ground is not 612 m"),
        ("Electrical tilt", "60", "tilt is not 60°"),
        ("PCI", "40211457", "a PCI is not"),
        ("Carrier", "2", "not a single carrier"),
        ("RS power", "152", "reference power is not 152"),
    ],
)
def test_values_that_belie_their_title_are_left_out_with_the_reason(title, cell, reason):
    found, notes = one_sector(title, cell)
    assert found == {"azimuth_deg": 30}
    assert any(isinstance(note, WarningNote) and reason in note for note in notes)


def test_a_column_that_the_user_chose_is_not_second_guessed():
    sites = read("lat,lon,Height\n47.2,9.1,612\n", "site_list", columns={"height_m": "Height"}).data
    assert sites.height_m == (612,)


@pytest.mark.parametrize("title", ["Building height", "Ground height", "Height ASL", "UE height"])
def test_another_height_is_not_the_antennas(title):
    found, notes = one_sector(title, "30")
    assert "height_m" not in found and f"Did not use {title!r}" in " ".join(notes)


def test_gsm_channels_are_not_taken_as_earfcns():
    text = "lat,lon,Tech,ARFCN\n47.2,9.1,GSM,62\n47.3,9.1,LTE,6300\n"
    sites = read(text, "site_list", one_network=True).data
    assert sites.sectors.carrier_ghz == (None, 0.806)


def test_every_cell_of_every_carrier_is_kept():
    sectors = read(
        "Cell,lat,lon,Azimuth,EARFCN,NR-ARFCN,Band,Bandwidth,RRU,MIMO,DL share\n"
        "A8,47.2,9.1,30,6300,,B20,10,R1,2T2R,\n"
        "A18,47.2,9.1,30,1617,,B3,20,R2,4T4R,\n"
        "A26,47.2,9.1,30,,528000,n41,60,R3,64T64R,74%\n"
        "A18,47.2,9.1,30,1617,,B3,20,R2,4T4R,\n",
        "site_list",
    ).data.sectors
    assert sectors.cell_id == ("A8", "A18", "A26") and sectors.channel == (6300, 1617, 528000)
    assert sectors.carrier_ghz == (0.806, 1.8467, 2.64) and sectors.band == (20, 3, 41)
    assert sectors.technology == ("LTE", "LTE", "NR") and sectors.bandwidth_mhz == (10, 20, 60)
    assert sectors.radio_id == ("R1", "R2", "R3") and sectors.antennas == (2, 4, 64)
    assert sectors.downlink_share == (None, None, 0.74)


@pytest.mark.slow
def test_fifty_thousand_cells_are_kept_whole():
    rows = (
        f"{n},{40 + n // 40 / 1000},9,{n % 4 * 90},{1300 + n % 40 // 4}" for n in range(1, 50_001)
    )
    sites = read("\n".join(["ECI,lat,lon,Azimuth,EARFCN", *rows]), "site_list").data
    assert len(set(sites.sectors.cell_id)) == 50_000 and len(sites.sectors.of(2)) == 40


def test_inactive_rows_are_left_out_unless_asked_for():
    text = "name,lat,lon,Cell status\nA,47.2,9.1,On air\nB,47.3,9.1,Locked\n"
    sites, notes = read(text, "site_list")
    assert sites.names == ("A",) and "'Cell status' is 'Locked'" in " ".join(notes)
    assert read(text, "site_list", where={"Cell status": ["On air", "Locked"]}).data.names == (
        "A",
        "B",
    )


def test_sites_come_from_the_sheet_of_sectors_and_users_from_the_first():
    sectors = [["lat", "lon", "azimuth"], [47.3, 9.1, 0], [47.3, 9.1, 180]]
    book = xlsx(Places=[["lat", "lon"], [47.2, 9.1]], Cells=sectors)
    assert read(book, "site_list").data.sectors.azimuth_deg == (0, 180)
    assert read(book, "user_list").data.latitude == (47.2,)


def wedge(azimuth_deg, arc_points, first_corner):
    angles = [math.radians(azimuth_deg - 35 + 70 * n / (arc_points - 1)) for n in range(arc_points)]
    east = 0.001 / math.cos(math.radians(47.2))
    ring = [[9.1, 47.2], *([9.1 + east * math.sin(a), 47.2 + 0.001 * math.cos(a)] for a in angles)]
    ring = ring[first_corner:] + ring[:first_corner]
    return [*ring, ring[0]]


@pytest.mark.parametrize(("arc_points", "first_corner"), [(2, 1), (3, 2), (12, 0), (12, 5)])
def test_wedges_with_no_attributes_give_their_site_and_azimuths(arc_points, first_corner):
    shapes = [[wedge(azimuth, arc_points, first_corner)] for azimuth in (20, 140, 260)]
    features = [{"geometry": {"type": "Polygon", "coordinates": each}} for each in shapes]
    sites = read(json.dumps({"features": features}), "site_list").data
    assert (sites.latitude, sites.longitude) == ((47.2,), (9.1,))
    assert sites.sectors.azimuth_deg == (20, 140, 260)


def test_wedges_in_kml_join_the_site_that_they_start_at():
    outline = " ".join(f"{x},{y},0" for x, y in wedge(140, 8, 0))
    sites = read(
        "<kml><Placemark><name>Mill</name><Point><coordinates>9.1,47.2</coordinates></Point>"
        "</Placemark><Placemark><name>Mill_2</name><Polygon><outerBoundaryIs><LinearRing>"
        f"<coordinates>{outline}</coordinates></LinearRing></outerBoundaryIs></Polygon></Placemark></kml>",
        "site_list",
    ).data
    rrhs = Scenario(site_list=sites, rrh_count=1, antenna_pattern="panel").layout().rrhs
    assert [(rrh.cell, rrh.attributes["azimuth_deg"]) for rrh in rrhs] == [("Mill_2", 140)]


def test_buildings_are_no_sectors():
    square = [[[9.1, 47.2], [9.101, 47.2], [9.101, 47.201], [9.1, 47.201], [9.1, 47.2]]]
    with pytest.raises(InputError, match="only polygons, and no points"):
        read(json.dumps({"type": "Polygon", "coordinates": square}), "site_list")


def test_a_projected_list_says_which_north_its_azimuths_have():
    notes = read("x,y,azimuth\n530000,180000,30\n", "site_list", crs="EPSG:27700").notes
    assert "true north" in " ".join(notes)


def test_a_fit_plans_the_lists_signal_and_another_carrier_is_warned_of(tmp_path):
    (path := tmp_path / "cells.csv").write_text(CELLS)
    fitted = engine.load_scenario(sites=path, antenna_pattern="panel", fit=True)
    assert (fitted.carrier_ghz, fitted.bandwidth_mhz) == (1.8467, 20)
    assert {rrh.attributes["reference_power_dbm"] for rrh in fitted.layout().rrhs} == {18.2}
    names = [rrh.name for rrh in fitted.layout().rrhs]
    ids = {label.split()[-1] for label in distinct_labels(names, 16)}
    assert ids == {"7000", "7001", "7002", "7010", "7011", "7012"}
    with pytest.warns(UserWarning, match="at 3.5 GHz, but the list has 2 of its 2 RRHs at 1.85"):
        engine.load_scenario(sites=path, fit=True, carrier_ghz=3.5)


@pytest.mark.parametrize("sectors", [False, True])
def test_a_pattern_plans_every_sector_of_the_sites(sectors):
    scenario = Scenario()
    for kind, content in (("sites", CELLS), ("pattern", (EXAMPLES / "pattern.msi").read_bytes())):
        data = read(content, KINDS[kind].field).data
        scenario = import_into(scenario, KINDS[kind], data, fit=False, sectors=sectors).scenario
    assert scenario.rrh_count == 6


@pytest.mark.parametrize(
    ("sectors", "name"),
    [
        (["Mill · 7001", "Mill · 7002"], "Mill"),
        (["VX1_1", "VX1_2"], "VX1"),
        (["Site 12 A", "Site 12 B"], "Site 12"),
        (["111801", "111802"], "111801 +1"),
    ],
)
def test_a_sites_label_is_never_part_of_an_id(sectors, name):
    assert site_name(sectors) == name


def test_a_point_that_may_group_thousands_is_asked_about():
    text = "name,x,y\na,138.180,456.120\nb,138.950,457.010\n"
    with pytest.raises(InputError, match="decimal point or a thousands point"):
        read(text, "site_list")
    assert read(text, "site_list", crs="local").data.x_m[0] == 138.18
    assert read(text, "site_list", crs="EPSG:28992").data.latitude[0] == pytest.approx(52.0931)
    assert read("x,y\n138.180,456.120\n738.950,57.010\n", "site_list").data.x_m[0] == 138.18
