"""Static power and capacity in scenarios, site lists, commands and studies."""

import csv
import json

import numpy as np
import pytest

import engine
from engine.common.notes import WarningNote
from engine.io.scenario_file import parse_scenario, scenario_to_toml
from engine.scenario.starting.presets import PRESETS
from tests.support.commands import cranplan
from tests.support.files import read

SITES = (
    "Name;Lat;Lon;Active (W per antenna);Sleep power per antenna (kW);Amplifier factor;"
    "Fronthaul (Gbit/s);Always on;Active\n"
    "A;50,1;8,1;80;0,05;2,5;1;Yes;1\nB;50,101;8,1;;;;;no;1\nC;50,102;8,1;60;0,01;4;0,25;;1\n"
)


def read_sites(text):
    return read(text, "site_list")


def test_each_rrh_has_its_own_figures_or_the_common_ones():
    rrhs = [
        {"number": 1, "always_on": True},
        {"number": 2, "enabled": False},
        {
            "number": 3,
            "active_w_per_antenna": 9,
            "amplifier_factor": 3,
            "fronthaul_capacity_mbps": 0,
        },
    ]
    scenario = engine.Scenario(
        active_w_per_antenna=5, sleep_w_per_antenna=2, fronthaul_capacity_mbps=80, rrhs=rrhs
    )
    problem = scenario.problem()
    assert problem.active_power_w.tolist() == [10, 18, 10]
    assert problem.sleep_power_w.tolist() == [10, 4, 4]
    assert problem.amplifier_factor.tolist() == [2, 3, 2]
    assert problem.fronthaul_capacity_bps_hz.tolist() == [8, 0, 8]
    assert parse_scenario("a.toml", scenario_to_toml(scenario).encode()) == scenario
    assert isinstance(engine.Scenario().problem().amplifier_factor, float)


def test_sleep_above_active_power_is_refused_with_the_rrhs_name():
    with pytest.raises(engine.InputError, match="is 3; allowed: at most active_w_per_antenna"):
        engine.Scenario(sleep_w_per_antenna=3)
    rrh = {"number": 2, "name": "Mill", "active_w_per_antenna": 1}
    with pytest.raises(engine.InputError, match="of 'Mill' is 39"):
        engine.Scenario(rrhs=[rrh]).with_radio("micro").problem()


def test_a_site_list_gives_each_figure_in_its_own_unit():
    sites, notes = read_sites(SITES)
    assert not any(isinstance(note, WarningNote) for note in notes)
    scenario = engine.Scenario(site_list=sites, rrh_count=3, user_count=2).with_radio("pico")
    order = np.argsort([rrh.name for rrh in scenario.layout().rrhs])
    problem = parse_scenario("a.toml", scenario_to_toml(scenario).encode()).problem()
    assert problem.active_power_w[order] == pytest.approx([160, 13.6, 120])
    assert problem.sleep_power_w[order] == pytest.approx([160, 8.6, 20])
    assert problem.amplifier_factor[order].tolist() == [2.5, 4, 4]
    assert problem.fronthaul_capacity_bps_hz[order].tolist() == [100, np.inf, 25]


def test_a_title_that_leaves_the_antennas_open_is_a_question():
    with pytest.raises(engine.InputError, match="for each antenna, or for a whole radio"):
        read_sites("lat,lon,Sleep power (W)\n50.1,8.1,12\n")


@pytest.mark.parametrize(
    ("title", "cell", "message"),
    [("Always on", "maybe", "neither yes nor no"), ("Fronthaul capacity", "10", "has no unit")],
)
def test_an_unclear_cell_is_refused(title, cell, message):
    with pytest.raises(engine.InputError, match=message):
        read_sites(f"lat,lon,{title}\n50.1,8.1,{cell}\n")


def test_a_radios_watts_are_for_each_antenna_and_set_overrides_them(capsys):
    settings = ["--set", "antennas_per_rrh=8", "--set", "sleep_w_per_antenna=1"]
    code, out, _ = cranplan(capsys, "solve", "--radio", "Micro", *settings, "--json")
    plan = json.loads(out)
    awake = sum(plan["active_rrhs"])
    assert (code, plan["static_power_w"]) == (0, 8 * (56 * awake + 1 * (4 - awake)))
    assert engine.Scenario(antennas_per_rrh=8).with_radio("micro").max_power_w == 50.4


def test_solve_says_who_sleeps_and_what_the_fronthaul_lacks(capsys, tmp_path):
    (file := tmp_path / "quiet.toml").write_text(scenario_to_toml(PRESETS["sleep"].scenario))
    _, out, _ = cranplan(capsys, "solve", file)
    assert "of 10 RRHs asleep, this plan saves" in out
    assert "would draw 3000.0 W" in out
    code, out, _ = cranplan(capsys, "solve", file, "--set", "fronthaul_capacity_mbps=20")
    assert code == 3
    assert "Fronthaul is the limit: this draw needs 1.03 times" in out


def test_a_study_sweeps_capacity_and_splits_the_power(capsys, tmp_path):
    arguments = ["--vary", "fronthaul_capacity_mbps=10,45", "--methods", "full", "--radio", "rrh"]
    arguments += ["--set", "user_count=3", "--trials", 2, "--jobs", 1, "--per-point"]
    _, out, _ = cranplan(capsys, "study", *arguments, "--out", tmp_path / "rows.csv")
    # Full cooperation overloads a fronthaul of 45 Mbit/s, but those draws are feasible.
    assert "feasible draws: 0 to 2 of 2" in out
    arguments[3] = "optimal"
    cranplan(capsys, "study", *arguments, "--out", tmp_path / "rows.csv")
    with (tmp_path / "rows.csv").open() as file:
        *_, row = csv.DictReader(file)
    parts_w = [float(row[f"{part}_power_w"]) for part in ("fronthaul", "amplifier", "static")]
    assert sum(parts_w) == pytest.approx(float(row["total_power_w"]))
    assert parts_w[2] == 2 * (2 * 84 + 2 * 56)
