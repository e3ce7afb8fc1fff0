import re

import numpy as np
import pytest

import engine
from dashboard.resources import EXAMPLES
from engine import InputError, Scenario
from engine.io.applying import with_imports
from engine.io.scenario_file import parse_scenario, scenario_to_toml
from engine.network.antennas import Antenna, Antennas
from engine.propagation import tr38901
from engine.reports import geometry
from engine.reports.plan_tables import rrh_rows
from engine.scenario.changing import editing
from tests.support.files import read, zipped
from tests.support.gains import gain_db

SECTORS = """site,latitude,longitude,azimuth,downtilt,antenna
North,47.2030,9.1000,0,4,Wide
North,47.2030,9.1000,0,4,Wide
North,47.2030,9.1000,180,8,Narrow
South,47.2000,9.1000,90,2,Wide
South,47.2000,9.1000,210,2,Wide
South,47.2000,9.1000,330,2,Narrow
Far,47.2200,9.1000,45,2,Wide
"""


def gain_dbi(antenna, offsets_m, below_m):
    return Antennas([antenna]).gain_dbi(np.array([0]), offsets_m, below_m)[0]


def msi(name="Wide", gain="17 dBi", width_deg=65, tilt_deg=0):
    angles = (np.arange(360) + 180) % 360 - 180
    lines = [f"NAME {name}", f"GAIN {gain}"]
    for title, peak, width in (("HORIZONTAL", 0, width_deg), ("VERTICAL", tilt_deg, 10)):
        rows = (f"{a % 360}\t{min(12 * ((a - peak) / width) ** 2, 25):.3f}" for a in angles)
        lines += [f"{title} 360", *rows]
    return "\r\n".join(lines)


def listed(**settings):
    return with_imports(Scenario(), {"site_list": read(SECTORS, "site_list").data}, settings)


@pytest.mark.parametrize(
    ("azimuth", "tilt", "offset", "below", "dbi"),
    [
        (90, 0, 100, 0, 8.0),
        (0, 0, 100 + 100j, 0, 2.249),
        (120, 6, 200 - 100j, 23.5, 7.967),
        (120, 6, -200 + 100j, 23.5, -22.0),
        (350, 10, 30 + 60j, 28.5, 3.979),
        (240, 12, -20 - 15j, 33.5, 3.062),
    ],
)
def test_the_element_has_the_gains_of_tr_38_901(azimuth, tilt, offset, below, dbi):
    gain = gain_dbi(Antenna(azimuth, tilt, 0.0, 8.0), np.array([offset], complex), below)
    assert gain[0] == pytest.approx(dbi, abs=1e-3)


def test_an_electrical_tilt_holds_at_every_bearing_and_a_mechanical_one_does_not():
    sideways, below = np.array([100.0 + 0j]), 100 * np.tan(np.radians(10))
    wide = {"horizontal_width_deg": 360, "vertical_width_deg": 10}
    electrical = gain_dbi(Antenna(0, 0, 10, 0, **wide), sideways, below)[0]
    assert electrical == pytest.approx(-12 / 16)
    assert gain_dbi(Antenna(0, 10, 0, 0, **wide), sideways, below)[0] < electrical - 10


def test_a_list_stays_isotropic_until_a_pattern_is_chosen_and_then_gives_whole_sites():
    plain = listed(rrh_count=2)
    assert any("azimuths are ignored" in note for note in plain.layout().notes)
    layout = listed(rrh_count=5, antenna_pattern="38.901").layout()
    aims = zip(layout.of_rrhs("azimuth_deg"), layout.of_rrhs("downtilt_deg"), strict=True)
    assert sorted(aims) == [(0, 4), (90, 2), (180, 8), (210, 2), (330, 2)]


def test_a_sites_sectors_share_shadowing_and_not_fading():
    scenario = Scenario(antenna_pattern="panel", rrh_count=3, antennas_per_rrh=64, user_count=20)
    scenario = scenario.replace(horizontal_beamwidth_deg=360, vertical_beamwidth_deg=360)
    channels = scenario.problem().channels
    level_db = 10 * np.log10((np.abs(channels) ** 2).mean(axis=2))
    assert np.ptp(level_db, axis=1).max() < 6 < np.ptp(level_db, axis=0).min()
    units = channels / np.linalg.norm(channels, axis=2, keepdims=True)
    assert np.abs((units[:, 0].conj() * units[:, 1]).sum(axis=1)).max() < 0.5


def test_map_edits_turn_and_tilt_a_sector_and_move_its_whole_site():
    scenario = Scenario(antenna_pattern="38.901", rrh_count=6, rrh_height_m=31.5)
    sector = scenario.layout().rrhs[1]
    place = sector.position_m - 300
    for edit in (editing.turn, editing.tilt):
        scenario = edit(scenario, sector.number, place.real, place.imag)
    own = scenario.layout().rrhs[1].attributes
    assert (own["azimuth_deg"], own["downtilt_deg"]) == (270, 5.7)
    moved = editing.move(scenario, "rrhs", sector.number, 5, 7).layout().rrhs
    assert [rrh.position_m == 5 + 7j for rrh in moved] == [True] * 3 + [False] * 3


def test_a_pattern_file_gives_its_formula_and_is_stored_with_the_scenario():
    patterns = read(msi(gain="15", tilt_deg=6), "patterns").data
    pattern = patterns.patterns[0]
    assert (pattern.gain_dbi, pattern.peak_downtilt_deg) == (17.15, 6)
    loss = pattern.loss_db(np.array([0.0, 30.0, 180.0]), np.array([6.0, 9.0, 6.0]))
    assert loss == pytest.approx([0, 12 * (30 / 65) ** 2 + 12 * 0.3**2, 25], abs=1e-3)
    scenario = with_imports(Scenario(), {"patterns": patterns})
    assert parse_scenario("a.toml", scenario_to_toml(scenario).encode()) == scenario


def rewritten(text, convert):
    return re.sub(r"\t([\d.]+)", lambda loss: f"\t{convert(float(loss[1])):.4f}", text)


@pytest.mark.parametrize(
    "text",
    [
        msi(gain="17\r\nGAIN_UNIT dBi", tilt_deg=6),
        msi(gain="14.85 dBd (17 dBi)", tilt_deg=6),
        rewritten(msi(tilt_deg=6), lambda loss: -loss),
        rewritten(msi(tilt_deg=6), lambda loss: 17 - loss),
        msi(tilt_deg=6).partition("VERTICAL")[0]
        + "VERTICAL 181\n"
        + "".join(f"{a} {min(0.12 * (a - 6) ** 2, 25)}\n" for a in range(-90, 91)),
    ],
    ids=["unit apart", "both units", "negative", "absolute", "front half"],
)
def test_a_pattern_is_the_same_however_it_is_written(text):
    pattern = read(text, "patterns").data.patterns[0]
    gain = pattern.gain_dbi - pattern.loss_db(np.array([0.0, 65.0]), np.array([6.0, 1.0]))
    assert gain == pytest.approx([17, 17 - 12 - 3], abs=1e-3)


def test_a_linear_pattern_is_not_read_as_losses():
    with pytest.raises(InputError, match="linear"):
        read(rewritten(msi(), lambda loss: 10 ** (-loss / 20)), "patterns")


@pytest.mark.parametrize(
    "text",
    [
        "lat,lon,Azimuth,M-Tilt,E-Tilt\n47.2,9.1,10.5,2,4.5\n47.2,9.1,130,2,4.5",
        "lat,lon,Dir,Total tilt,Tilt_M\n47.2,9.1,10.5,6.5,2\n47.2,9.1,130,6.5,2",
        "lat,lon,Acimut,Tilt,RET\n47.2,9.1,10.5,2,4.5\n47.2,9.1,130,2,4.5",
        "lat;lon;Azimut;Neigung;Elektr. Neigung\n47,200;9,100;10,500;6,50;4,50\n"
        "47,200;9,100;130,000;6,50;4,50",
        "lat,lon,Azimuth (rad),MDT,EDT\n47.2,9.1,0.18326,2,4.5\n47.2,9.1,2.268928,2,4.5",
        "lat,lon,Azimuth,MDT,EDT\n47.2,9.1,10.5-130,2,4.5/4.5",
        "lat,lon,Azimuth 1,Azimuth 2,Azimuth 3,MDT 1,MDT 2,EDT\n47.2,9.1,10.5,130,,2,2,4.5",
        "lat,lon,Sector 1 Azimuth,Sector 2 Azimuth,MDT,EDT\n47.2,9.1,10.5,130,2,4.5",
        "Site,lat,lon,Azimuth,MDT,EDT\nA,47.2,9.1,10.5,2,4.5\n,,,130,2,4.5\nB,,,250,2,4.5",
    ],
)
def test_sectors_are_the_same_however_they_are_listed(text):
    sectors = read(text, "site_list").data.sectors
    assert sectors.azimuth_deg == pytest.approx((10.5, 130), abs=1e-4)
    assert (sectors.downtilt_deg, sectors.electrical_tilt_deg) == ((6.5, 6.5), (4.5, 4.5))


def test_an_antenna_that_is_counted_twice_is_warned_of():
    panel = Scenario(antenna_pattern="panel")
    assert "for 32 dBi" in " ".join(panel.replace(antenna_gain_dbi=15).layout().notes)
    assert not panel.replace(antenna_gain_dbi=2).layout().notes


@pytest.mark.parametrize(("pattern", "gain_dbi"), [("panel", 17), ("38.901", None)])
def test_only_a_panel_lists_a_panels_gain(pattern, gain_dbi):
    scenario = Scenario(antenna_pattern=pattern)
    plan = engine.solve(scenario.problem(), "full")
    assert rrh_rows(scenario, scenario.layout(), plan, None)[0]["panel_gain_dbi"] == gain_dbi


def test_a_tilt_on_top_of_a_patterns_own_is_pointed_out():
    def notes(tilt_deg):
        patterns = read(msi(tilt_deg=tilt_deg), "patterns").data
        return " ".join(with_imports(listed(), {"patterns": patterns}).layout().notes)

    assert "adds to the pattern's own" in notes(6)
    assert "adds to the pattern's own" not in notes(0)


def test_patterns_go_to_the_sectors_that_name_them():
    def gains(narrow_gain):
        files = zipped(a_msi=msi(), b_msi=msi("Narrow", narrow_gain))
        imports = {"patterns": read(files, "patterns").data}
        scenario = with_imports(listed(), imports, {"rrh_count": 5})
        return scenario.layout(), np.linalg.norm(scenario.problem().channels, axis=2)

    (layout, before), (_, after) = gains("17 dBi"), gains("20 dBi")
    expected = [3.0 * (name == "Narrow") for name in layout.of_rrhs("antenna_model")]
    assert 20 * np.log10(after / before)[0] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("\n7\t0.139", "\n7\toops", "line 11"),
        ("GAIN 17 dBi", "GAIN high", "line 2"),
        ("VERTICAL", "HORIZONTAL", "line 364"),
        ("\r\n179\t25.000\r\n180\t25.000\r\n181\t25.000", "", "line 3: .* 357 angles of its 360"),
    ],
)
def test_a_broken_pattern_is_refused_with_its_line(old, new, message):
    with pytest.raises(InputError, match=message):
        read(msi().replace(old, new), "patterns")


@pytest.mark.parametrize(
    ("building", "losses_db"),
    [("low", (11.825, 12.698, 17.829)), ("high", (22.425, 26.850, 37.949))],
)
def test_wall_losses(building, losses_db):
    found = [tr38901.wall_loss_db(ghz, building)[0] for ghz in (2, 3.5, 28)]
    assert found == pytest.approx(losses_db, abs=1e-3)


def test_indoor_users_are_the_stated_share_and_lose_to_every_rrh():
    outdoors = Scenario(user_count=400, propagation_model="uma")
    before, after = (
        np.linalg.norm(each.problem().channels, axis=2)
        for each in (outdoors, outdoors.replace(indoor_share=0.25))
    )
    loss_db = 20 * np.log10(before / after).mean(axis=1)
    assert (loss_db != 0).mean() == pytest.approx(0.25, abs=0.06)
    # The wall, and half a decibel for each of 25/3 metres.
    assert loss_db[loss_db != 0].mean() == pytest.approx(12.7 + 25 / 6, abs=1.5)


@pytest.mark.parametrize(("model", "indoor_db"), [("uma", 7), ("umi", 7), ("rma", 8)])
def test_indoor_users_have_the_shadowing_of_table_7_5_6(model, indoor_db):
    # On one mast, two sites differ by their shadowing alone.
    together = [{"number": number, "x_m": 0, "y_m": 0} for number in (1, 2)]
    scenario = Scenario(
        user_count=1000, rrh_count=2, rrhs=together, propagation_model=model, radius_m=300,
        line_of_sight="always", indoor_share=1,
    )  # fmt: skip
    difference_db = np.diff(gain_db(scenario, scenario.layout()))
    assert difference_db.std() / np.sqrt(2) == pytest.approx(indoor_db, rel=0.06)
    warned = any(
        "no high-loss" in note for note in scenario.replace(building_loss="high").layout().notes
    )
    assert warned == (model == "rma")


def test_rician_fading_keeps_the_mean_gain_and_evens_out_the_antennas():
    plain = Scenario(user_count=200, antennas_per_rrh=32, propagation_model="umi", radius_m=15)
    plain = plain.replace(min_distance_m=1)
    rayleigh, rician = (
        np.abs(each.problem().channels) ** 2 for each in (plain, plain.replace(fading="rician"))
    )
    assert np.median(rician.mean(axis=2) / rayleigh.mean(axis=2)) == pytest.approx(1, abs=0.06)
    spread = [np.median(each.std(axis=2) / each.mean(axis=2)) for each in (rayleigh, rician)]
    assert spread[1] < 0.7 < 0.9 < spread[0]


@pytest.mark.slow
def test_sectors_sleep_are_scheduled_and_ranked():
    scenario = engine.load_scenario(
        sites=EXAMPLES / "sites.csv", pattern=EXAMPLES / "pattern.msi", radio="micro", fit=True
    ).replace(user_count=2, rrh_count=6)
    day = engine.schedule(scenario, profile=[1] * 24, serve=0.8)
    assert day.awake.shape == (24, 6)
    assert not day.awake.all()
    assert len(engine.rank_sites(scenario, draws=4).removals) == 6


def test_a_site_of_unnamed_sectors_is_labelled_by_their_numbers():
    sites = geometry.by_position(Scenario(antenna_pattern="panel", rrh_count=12).layout().sites)
    labels = [geometry.site_label(sectors) for sectors in sites.values()]
    assert labels == ["RRH 1–3", "RRH 4–6", "RRH 7–9", "RRH 10–12"]
