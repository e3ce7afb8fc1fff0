import csv
import io

import openpyxl
import pytest

import engine
from engine import Scenario
from engine.reports.exports import to_csv
from engine.reports.html import map_drawing, report
from engine.reports.scenario_comparison import ComparedScenario, ScenarioComparison, result_texts
from engine.reports.workbook import workbook
from engine.scenario.editing import add, change, remove
from tests.support.databases import AWKWARD


def comparison(*scenarios):
    entries = [
        ComparedScenario(
            AWKWARD, AWKWARD, each, each.layout(), {"optimal": engine.solve(each.problem())}
        )
        for each in scenarios
    ]
    return ScenarioComparison(AWKWARD, AWKWARD, ["optimal", "ilr"], entries)


def test_only_what_differs_is_shown():
    compared = comparison(Scenario(), Scenario(sinr_target_db=8), add(Scenario(), "rrhs", 10, -20))
    assert compared.differences() == {
        "SINR target": ["5 dB", "8 dB", "5 dB"],
        "RRHs": ["4", "4", "5"],
        "RRH 5": ["–", "–", "added, east 10 m, north -20 m"],
    }
    assert not compared.draw_warning()
    assert compared.shared()["Power cap"] == "10 W"
    assert not {"SINR target", "Frequency"} & compared.shared().keys()


@pytest.mark.parametrize("other", [Scenario(seed=1), Scenario(site_seed=1)])
def test_another_draw_is_warned_of(other):
    assert (
        comparison(Scenario(), Scenario(site_seed=0), other).draw_warning().startswith("C and the")
    )


def test_changes_from_the_baseline_and_missing_figures():
    compared = comparison(Scenario(), Scenario(sinr_target_db=8), Scenario(sinr_target_db=30))
    base, pending, higher, _, infeasible, _ = compared.rows()
    step_w = higher["total_power_w"] - base["total_power_w"]
    assert higher["change_w"] == step_w > 0
    assert higher["change_percent"] == pytest.approx(100 * step_w / base["total_power_w"])
    assert higher["change_kwh_per_year"] == pytest.approx(8.76 * step_w)
    assert (infeasible["verdict"], infeasible["total_power_w"], infeasible["change_w"]) == (
        "Infeasible",
        None,
        None,
    )
    assert result_texts(infeasible)[0] == result_texts(pending)[0] == "–"


def test_links_are_matched_by_who_they_join_and_not_by_position():
    compared = comparison(Scenario(), remove(Scenario(), "users", [1]))
    before, after = (entry.plans["optimal"].links for entry in compared.entries)
    gained, lost = compared.link_changes(compared.entries[1])
    assert len(gained) == (after & ~before[1:]).sum()
    assert len(lost) == (before[1:] & ~after).sum() + before[0].sum()
    drawn_lost = (
        map_drawing(compared, compared.entries[1]).split('class="lost"')[1].split("</g>")[0]
    )
    assert drawn_lost.count("<path") == len(lost)


def test_names_stay_text_in_every_export():
    compared = comparison(Scenario(), change(Scenario(), "users", 1, name=AWKWARD + "\x01"))
    page = report(compared, "2030-01-01").decode()
    assert "<b>é</b>" not in page
    assert "=Nord &lt;b&gt;é&lt;/b&gt;" in page
    assert not any(word in page for word in ("<script", "src=", "url("))
    book = openpyxl.load_workbook(io.BytesIO(workbook(compared)))
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells if cell.value == AWKWARD} == {"s"}
    assert book["Results"]["E2"].value == pytest.approx(compared.rows()[0]["total_power_w"])
    rows = csv.DictReader(to_csv(compared.rows()).decode("utf-8-sig").splitlines())
    assert next(rows)["scenario"] == "'" + AWKWARD
