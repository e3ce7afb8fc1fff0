"""The doors for researchers, and the words that every result is given in."""

import csv
import dataclasses
import json
import runpy
import sys
from types import SimpleNamespace

import pytest

import engine
from dashboard.resources import EXAMPLES
from engine import InputError, Scenario
from engine.common.phrases import shortened, unbroken
from engine.optimise.plan import standing
from engine.reports.palette import method_style
from engine.reports.wording import headroom, rounded, verdict, watts
from tests.support.commands import cranplan


def test_a_plan_has_one_gap_in_python_in_its_words_and_in_every_file(capsys, tmp_path):
    best, scfa = engine.compare(Scenario().problem(), methods=["optimal", "scfa"])
    assert scfa.gap == pytest.approx(1 - best.total_power_w / scfa.total_power_w, abs=1e-6)
    excess = f"{100 * (scfa.total_power_w / best.total_power_w - 1):.1f} %"
    assert verdict(scfa) == f"At most {excess} above the optimum"
    assert excess in scfa.reason
    out = tmp_path / "table.csv"
    printed = cranplan(capsys, "compare", "--methods", "optimal,scfa", "--json", "--out", out).out
    written = list(csv.DictReader(out.read_text("utf-8-sig").splitlines()))
    assert json.loads(printed)[1]["gap"] == float(written[1]["gap"]) == scfa.gap
    assert engine.solve(Scenario().problem(), "scfa").gap > 0.4


def test_a_wide_gap_gives_the_bound_in_watts():
    plan = engine.solve(Scenario().problem(), "search")
    wide = dataclasses.replace(plan, **standing(plan.total_power_w, 12.34, 0.0, False))
    assert verdict(wide) == "Best plan found; no plan is below 12.3 W"


@pytest.mark.slow
def test_a_sweep_has_the_rows_of_the_command_and_warns_of_draws_left_out(capsys, tmp_path):
    result = engine.sweep(
        Scenario(), vary="sinr_target_db", values=[0, 14], trials=6, methods=["scfa"]
    )
    flags = ["--vary", "sinr_target_db=0,14", "--trials", 6, "--methods", "scfa", "--jobs", 1]
    files = ["--out", tmp_path / "rows.csv", "--images", tmp_path, "--image-type", "svg"]
    assert "Most draws are left out" in cranplan(capsys, "study", *flags, *files).out
    written = list(csv.DictReader((tmp_path / "rows.csv").read_text("utf-8-sig").splitlines()))
    assert [list(row) for row in written] == [list(row) for row in result.rows]
    totals = [float(row["total_power_w"]) if row["total_power_w"] else None for row in written]
    assert totals == [row["total_power_w"] for row in result.rows]
    assert None in totals
    chart = (tmp_path / "power.svg").read_text("utf-8")
    assert "of 6 draws" in chart
    assert "Feasible" in chart


def test_methods_differ_in_marker_and_in_dashes():
    _, markers, dashes = zip(*map(method_style, engine.METHODS), strict=True)
    assert len(set(markers)) == len(set(dashes)) == len(engine.METHODS)


def test_a_saved_scenario_loads_as_it_was(tmp_path):
    scenario = engine.load_scenario(sites=EXAMPLES / "sites.csv", pattern=EXAMPLES / "pattern.msi")
    engine.save_scenario(scenario, tmp_path / "city.toml")
    assert engine.load_scenario(tmp_path / "city.toml") == scenario


@pytest.mark.slow
def test_results_have_a_summary_for_notebooks():
    scenario = Scenario(user_count=2).with_radio("micro")
    plan = engine.solve(scenario.problem())
    assert f"{plan.total_power_w:.1f} W" in plan._repr_html_()
    assert "Assessment of 3 draws" in engine.assess(scenario, 3)._repr_html_()
    assert engine.schedule(scenario, [1] * 24, 0.8)._repr_html_().count("<tr>") == 24


@pytest.mark.parametrize(("typed", "meant"), [("num_users", "user_count"), ("n_rrh", "rrh_count")])
def test_a_wrong_name_suggests_the_right_one(typed, meant):
    with pytest.raises(InputError, match=f"Did you mean '{meant}'"):
        Scenario(**{typed: 6})


def test_a_decimal_comma_is_read_unless_it_may_group_thousands():
    assert [Scenario(max_power_w=text).max_power_w for text in ("0,5", "0,125")] == [0.5, 0.125]
    with pytest.raises(InputError, match=r"may be 1500 or 1\.5"):
        Scenario(max_power_w="1,500")
    with pytest.raises(InputError, match="allowed"):
        Scenario(max_power_w="1,5,0")


def test_names_keep_their_start_and_numbers_their_units():
    assert shortened("Dyke Road, Hove, BN3 6NF", 16) == "Dyke Road…"
    assert shortened("Dyke Road, Hove, BN3 6NF B", 16) == "Dyke Road… B"
    assert shortened("LONDON_NORTH_EAST_0123", 16) == "LONDON_NORT…0123"
    assert unbroken("3 Weeks at 5 W") == "3 Weeks at 5\N{NO-BREAK SPACE}W"


def test_tables_fit_the_terminal(capsys, monkeypatch, tmp_path):
    monkeypatch.setenv("COLUMNS", "80")
    rows = (f"{'Long Street ' * 6}{n},{300 * n},{n % 2 * 200}\n" for n in range(4))
    (tmp_path / "sites.csv").write_text("name,x (m),y (m)\n" + "".join(rows))
    lines = cranplan(capsys, "solve", "--sites", tmp_path / "sites.csv").out.splitlines()
    table = [line for line in lines if "  " in line]
    assert 60 < max(map(len, table)) <= 80
    assert any("W/dB" in line for line in table)


@pytest.mark.slow
def test_the_example_scripts(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["example"])
    for name in ("sites_to_figure.py", "score_your_rule.py"):
        runpy.run_path(str(EXAMPLES / name))
    assert (tmp_path / "plan.pdf").read_bytes().startswith(b"%PDF")
    assert "In the others it spends" in capsys.readouterr().out


def test_figures_are_rounded_to_the_digits_that_the_model_supports():
    assert [watts(w) for w in (151.64, 999.96, 3411.9)] == ["151.6 W", "1000.0 W", "3411.9 W"]
    assert [rounded(value) for value in (29_888.2, 0.35249, -3.5)] == ["29,900", "0.352", "−3.5"]


@pytest.mark.parametrize(
    ("factor", "words"),
    [(5.21e-6, "over 1,000 times lower"), (0.0123, "81 times lower"), (0.456, "fall by 54 %")],
)
def test_headroom_is_in_plain_words_and_is_not_overstated(factor, words):
    diagnosis = SimpleNamespace(
        sinr_headroom_db=1.87, power_cap_factor=factor, fronthaul_factor=0.0, every_link=True
    )
    assert headroom(diagnosis).startswith("In this draw, the targets could rise by 1.8 dB, or")
    assert headroom(diagnosis).endswith(f"{words}.")
