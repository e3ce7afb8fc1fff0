import csv
import io
import re

import openpyxl
import pytest

import engine
from dashboard.resources import EXAMPLES
from engine import Scenario
from engine.reports.exports import to_csv
from engine.scenario.changing.editing import add, change, remove
from engine.studies.session import design_table
from engine.studies.session.comparison import ComparedScenario, ScenarioComparison, result_texts
from engine.studies.session.conclusion import conclusion
from engine.studies.session.report import entry_map, map_drawing, report
from engine.studies.session.workbook import workbook
from tests.support.databases import AWKWARD


def comparison(*scenarios, draws=3):
    entries = [
        ComparedScenario(
            AWKWARD,
            AWKWARD,
            each,
            each.layout(),
            {"optimal": engine.solve(each.problem())},
            engine.assess(each, draws),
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


def test_fewer_listed_sites_serve_a_smaller_area_and_switched_off_ones_do_not():
    whole = engine.load_scenario(sites=EXAMPLES / "sites.csv", rrh_count=6, user_count=2, fit=True)
    fewer, off = (
        whole.replace(rrh_count=3),
        change(whole, "rrhs", whole.layout().rrhs[-1].number, enabled=False),
    )
    compared = comparison(whole, fewer, off)
    assert ["a smaller area" in compared.shortfalls(it) for it in compared.entries] == [
        False,
        True,
        False,
    ]
    assert "(B) uses less" in " ".join(conclusion(compared))
    assert len(set(compared.differences()["Radius of the users' area"])) == 2


def test_the_sectors_of_a_site_are_drawn_apart():
    compared = comparison(Scenario(antenna_pattern="38.901", rrh_count=6, user_count=2))
    layers = entry_map(compared, compared.entries[0]).layers
    assert len({it.points_m[0] for layer in layers for it in layer.features if it.label}) == 6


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
    assert result_texts(infeasible, {})[0] == result_texts(pending, {})[0] == "–"


def test_links_are_matched_by_who_they_join_and_not_by_position():
    compared = comparison(Scenario(), remove(Scenario(), "users", [1]))
    before, after = (entry.plans["optimal"].links for entry in compared.entries)
    gained, lost = compared.link_changes(compared.entries[1])
    assert len(gained) == (after & ~before[1:]).sum()
    assert len(lost) == (before[1:] & ~after).sum() + before[0].sum()
    drawn_lost = map_drawing(compared, compared.entries[1]).split('id="lost"')[1].split("</g>")[0]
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


SMALL = Scenario(user_count=4, rrh_count=3, max_power_w=5)


@pytest.mark.slow
def test_less_service_is_marked_and_is_never_called_a_saving():
    lesser = [{"user_count": 2}, {"sinr_target_db": 2}, {"max_power_w": 1e-3}]
    compared = comparison(SMALL, *(SMALL.replace(**each) for each in lesser), draws=60)
    assert [compared.shortfalls(entry) for entry in compared.entries] == [
        [], ["2 fewer users"], ["lower targets"], ["more users unserved"],
    ]  # fmt: skip
    for entry in compared.entries[1:]:
        assert "good" not in {cell.tone for cell in design_table.cells(compared, entry)}
    text = " ".join(conclusion(compared))
    assert re.match(r"Keep the baseline, “.*” \(A\): no other scenario can give at least", text)
    assert "no saving" in text


def test_the_conclusion_says_why_a_dearer_variant_lost():
    compared = comparison(SMALL, SMALL.replace(sinr_target_db=14, max_power_w=0.5), draws=60)
    base, tight = (entry.assessment.mean_power_w for entry in compared.entries)
    assert tight > base
    assert f"(B) uses {tight:.1f} W, and it has more users unserved" in conclusion(compared)[-1]


def test_the_conclusion_names_the_least_power_with_its_saving_in_kwh_and_money():
    compared = comparison(SMALL, SMALL.replace(fronthaul_w_per_bps_hz=4), draws=60)
    base, cheaper = (entry.assessment for entry in compared.entries)
    saved_kwh = 8.76 * (base.mean_power_w - cheaper.mean_power_w)
    first, second = conclusion(compared)
    assert "(B) uses least power" in first
    assert "4 users at 20.6 Mbit/s" in first
    assert f"{saved_kwh:.3g} kWh less and ¤{0.25 * saved_kwh:.2f} less" in second
    row = design_table.rows(compared)[1]
    # On the same draws the difference is sure, though the two means' own intervals are wide.
    own_width_w = row["mean_power_w_high"] - row["mean_power_w_low"]
    assert row["mean_power_w_change_high"] - row["mean_power_w_change_low"] < 0.3 * own_width_w
    page = report(compared, "2030-01-01").decode()
    order = ['class="conclusion"', "Notes", "over many draws", "<svg", "Assumptions"]
    assert sorted(order, key=page.index) == order


@pytest.mark.slow
def test_a_design_that_often_fails_does_not_win_on_power():
    failing = SMALL.replace(max_power_w=1e-3)
    first, second, third = conclusion(comparison(failing, SMALL, failing, draws=60))
    assert first.startswith(f"Only “{AWKWARD}” (B) can")
    assert "A serves everyone in only" in second
    assert re.search(r"\(C\) uses .* and it cannot serve everyone in", third)
    assert "cannot tell its power" in conclusion(comparison(SMALL, SMALL, draws=60))[1]


def test_baseband_has_a_column_only_where_a_split_counts_it():
    paper, samples = Scenario(user_count=2), Scenario(user_count=2, split="8")
    assert b"Baseband</th>" not in report(comparison(paper, paper), "today")
    compared = comparison(paper, samples)
    page, plan = report(compared, "today").decode(), compared.entries[1].plans["optimal"]
    assert "Baseband</th>" in page
    assert f">{plan.baseband_power_w:.1f} W<" in page
    assert "counts no ports and no baseband" in compared.draw_warning()
