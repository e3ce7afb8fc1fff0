"""What a list of several carriers, its counters and its warnings look like on every door."""

import json

from playwright.sync_api import expect

import engine
from dashboard.resources import example_town
from engine.io.applying import as_live
from engine.reports.exports import PLAN_EXPORTS
from engine.studies.session.comparison import ComparedScenario, ScenarioComparison
from engine.studies.session.report import report
from tests.support.browser import opened_on, type_in

WARNING = "town_cells.csv: Some heights look like feet."


def town():
    scenario = as_live(example_town(), calibrate=False)
    sites = scenario.site_list.model_copy(update={"warnings": ("Some heights look like feet.",)})
    return scenario.replace(site_list=sites, rrh_count=3)


def test_the_form_chooses_a_carrier_and_takes_its_bandwidth(server, open_page):
    page = open_page(opened_on(server, town()))
    expect(page.locator("#layout-warnings")).to_contain_text(WARNING)
    expect(page.locator("#headline #warned")).to_have_attribute("title", WARNING)
    expect(page.locator("#step-traffic-result")).to_contain_text("Counters from town_counters")
    page.locator("#step-antennas > summary").click()
    carrier = page.get_by_label("Listed carrier")
    offered = carrier.locator("option:enabled").all_inner_texts()
    assert [text.split(" MHz")[0] for text in offered] == ["806", "1815", "2630"]
    carrier.select_option("2630")
    expect(page.locator("#field-carrier_ghz")).to_have_value("2.63")
    widths = page.get_by_label("Bandwidth by carrier")
    type_in(widths, "99999=5")
    expect(page.locator("#fault-carrier_bandwidths")).to_contain_text("the list's carriers are")
    type_in(widths, "2850=5")
    expect(page.locator("#fault-carrier_bandwidths")).to_be_empty()
    page.wait_for_url("**carrier_bandwidths=2850*")
    page.reload()
    expect(widths).to_have_value("2850=5")
    expect(carrier).to_have_value("2630")
    page.locator("#preset").select_option(index=1)
    expect(page.locator("#row-cluster_carrier_mhz")).to_have_attribute("hidden", "")
    page.go_back()
    expect(carrier).to_have_value("2630")


def test_a_plan_and_a_report_carry_the_warnings_of_their_imports():
    scenario = town()
    plan = engine.solve(problem := scenario.problem())
    assert WARNING in json.loads(PLAN_EXPORTS["json"](scenario, problem, plan))["warnings"]
    entry = ComparedScenario("Town", "", scenario, scenario.layout(), {"optimal": plan})
    page = report(ScenarioComparison("Two", "", ["optimal"], [entry, entry]), "today").decode()
    assert page.count(WARNING) == 1
