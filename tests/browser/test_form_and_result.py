"""A field shows the value that the result used, or the result is marked as out of date."""

import re
from dataclasses import replace
from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect

import engine
from dashboard.jobs.services import Services
from dashboard.settings import Settings
from dashboard.store.result_kinds import PLAN
from dashboard.store.solve_settings import SolveSettings
from engine import Scenario
from engine.optimise.plan import standing
from engine.optimise.solve import DEFAULT_TIME_LIMIT_S
from engine.reports.wording import watts
from tests.support.browser import click, expect_total, opened_on, type_in

pytestmark = pytest.mark.browser

SITES = "name,x,y,cell id,tx power (W)\nMill,0,0,7701,40\nQuay,400,0,7702,40\nPark,0,500,7703,20\n"


def total_w(scenario):
    return engine.solve(scenario.problem()).total_power_w


def listed(tmp_path, text=SITES, **settings):
    (tmp_path / "sites.csv").write_text(text)
    return engine.load_scenario(sites=tmp_path / "sites.csv", **settings)


def test_typed_traffic_stays_and_a_typed_guess_becomes_the_users(open_page, server, tmp_path):
    scenario = listed(tmp_path, typical=True)
    page = open_page(opened_on(server, scenario))
    page.locator("#step-traffic > summary").click()
    row = page.locator("#row-link_efficiency")
    expect(row).to_have_class(re.compile("from-guess"))
    type_in(page.locator("#field-link_efficiency"), f"{scenario.link_efficiency:g}")
    expect(row).to_have_class(re.compile("from-user"))

    type_in(page.locator("#field-traffic_mbps"), "25")
    expect(page.locator("#field-busy_load")).to_have_value("")
    type_in(page.locator("#field-least_rate_mbps"), "3")
    expect(page).to_have_url(re.compile("traffic_mbps=25&.*least_rate_mbps=3"))
    page.reload()
    expect(page.locator("#field-traffic_mbps")).to_have_value("25")
    expect(page.locator("#field-busy_load")).to_have_value("")


def test_an_edit_made_offline_is_marked_and_then_planned(open_page, server):
    page = open_page(server.url)
    expect_total(page, Scenario())
    page.context.set_offline(True)
    type_in(page.get_by_label("SINR target"), "7")
    expect(page.locator("#notice")).to_contain_text("not answering")
    expect(page.locator("#out-of-date")).to_be_visible()
    page.context.set_offline(False)
    expect_total(page, Scenario(sinr_target_db=7))
    expect(page.locator("#out-of-date")).to_be_hidden()
    expect(page.locator("#notice")).to_be_hidden()
    expect(page.locator("#exports a, [aria-labelledby=exports] a").first).to_have_attribute(
        "href", re.compile("sinr_target_db%3D7")
    )
    type_in(page.get_by_label("Power cap"), "-")
    expect(page.locator("#fault-max_power_w")).to_contain_text("allowed")
    expect(page.locator("#out-of-date")).to_be_visible()
    page.errors.clear()


def test_a_cap_that_the_list_overrides_says_so_and_can_take_over(open_page, server, tmp_path):
    page = open_page(opened_on(server, listed(tmp_path, user_count=2)))
    type_in(page.get_by_label("Power cap"), "80")
    row = page.locator("#row-max_power_w")
    expect(row).to_contain_text("All 3 RRHs use their own instead: 20 to 40 W.")
    expect(row).to_have_class(re.compile("from-unused"))
    row.get_by_role("button", name="Use this for all").click()
    expect(row).to_have_class(re.compile("from-user"))
    expect(page.locator("#load")).to_contain_text("of 80.0 W")
    expect(row.get_by_role("button", name="Use this for all")).to_be_hidden()


def test_a_data_sheet_outlasts_a_refusal_and_a_change_of_antennas(open_page, server):
    page = open_page(f"{server.url}/?busy_load=0.25&rrh_count=2&antennas_per_rrh=4")
    page.locator("summary", has_text="Radio and power").click()
    sheet = {"asleep": "50", "idle": "150", "full": "60", "cap": "80"}
    for name, text in sheet.items():
        type_in(page.locator(f"#sheet-{name}"), text)
    click(page, "Use this radio")
    expect(page.locator("#data-sheet")).to_contain_text("at least the idle power plus the cap")
    for name, text in sheet.items():
        expect(page.locator(f"#sheet-{name}")).to_have_value(text)
    type_in(page.locator("#sheet-full"), "600")
    page.keyboard.press("Enter")
    expect(page.locator("#radio-help")).to_contain_text("4 antennas draws 150 W idle")
    page.locator("summary", has_text="Carrier and antennas").click()
    type_in(page.get_by_label("Antennas per RRH"), "2")
    expect(page.locator("#radio-help")).to_contain_text(
        re.compile("2 antennas draws 150 W idle.* 600 W at its cap.* 50 W")
    )


def test_one_gesture_is_one_step(open_page, server):
    page = open_page(server.url)
    expect_total(page, Scenario())
    type_in(page.get_by_label("Power cap"), "0.2")
    expect_total(page, Scenario(max_power_w=0.2))
    page.wait_for_timeout(700)
    page.keyboard.type("5")
    expect_total(page, Scenario(max_power_w=0.25))
    step_w = total_w(Scenario(max_power_w=0.25)) - total_w(Scenario())
    expect(page.locator("#power-change")).to_have_text(watts(step_w, signed=True))
    page.go_back()
    expect(page.get_by_label("Power cap")).to_have_value("10")
    expect_total(page, Scenario())


def test_a_typed_cell_is_the_users_own_and_a_refused_one_is_named(open_page, server):
    def enter(grid, number, column, text):
        page.locator(f"#{grid}-grid [row-id=row{number}] [col-id={column}]").click()
        page.keyboard.type(text, delay=50)
        page.keyboard.press("Enter")

    page = open_page(f"{server.url}/?user_count=3")
    enter("users", 2, "sinr_target_db", "5")
    own = [{"number": 2, "sinr_target_db": 5}]
    expect(page).to_have_url(re.compile("users="))
    type_in(page.get_by_label("SINR target"), "1")
    expect_total(page, Scenario(user_count=3, sinr_target_db=1, users=own))
    expect(page.locator("#row-sinr_target_db")).to_contain_text("1 of 3 users uses its own")
    page.get_by_role("tab", name="RRHs").click()
    enter("rrhs", 3, "max_power_w", "-2")
    expect(page.locator("#notice")).to_contain_text("Cap of RRH 3 is -2; allowed")


def test_an_offer_for_an_earlier_scenario_never_drops_an_edit(open_page, server):
    page = open_page(f"{server.url}/?sinr_target_db=14")
    offer = page.locator("#remedies").get_by_role("button").first
    offer.wait_for()
    page.route(re.compile("cacheKey="), lambda route: None)
    type_in(page.get_by_label("Power cap"), "9")
    expect(page).to_have_url(re.compile("max_power_w=9"))
    offer.press("Enter")
    expect(page.locator("#notice")).to_contain_text("before your last edit")
    expect(page.get_by_label("Power cap")).to_have_value("9")


def test_a_picked_method_is_in_the_address(open_page, server):
    problem = Scenario(seed=4).problem()
    picked = watts(engine.solve(problem, "ilr").total_power_w)
    page = open_page(f"{server.url}/?seed=4")
    expect(page.locator("#compare-status")).to_have_text("Done: 11 of 11.")
    click(page, "Details")
    page.locator("tr[data-method=ilr]").click()
    expect(page).to_have_url(re.compile(r"\?seed=4&method=ilr$"))
    type_in(page.get_by_label("SINR target"), "4")
    expect(page).to_have_url(re.compile(r"\?sinr_target_db=4&seed=4$"))
    page.go_back()
    expect(page.locator("#total-power")).to_have_text(picked)
    # Nobody has solved this one yet.
    page.goto(f"{server.url}/?{urlencode({'seed': 5, 'method': 'mm'})}")
    expect(page.locator("#activity")).to_contain_text("ShowingMM")
    click(page, "Back to the best plan")
    expect(page).to_have_url(re.compile(r"\?seed=5$"))


def test_the_cluster_is_searched_by_cell_id_and_all_means_all(open_page, server, tmp_path):
    rows = (f"Site {n},{300 * (n % 9)},{300 * (n // 9)},{7700 + n}\n" for n in range(76))
    scenario = listed(tmp_path, "name,x,y,cell id\n" + "".join(rows), user_count=1, rrh_count=2)
    page = open_page(opened_on(server, scenario))
    page.locator("#step-sites > summary").click()
    click(page, "Choose the cluster's sites")
    page.locator("#cluster-sites").click()
    page.get_by_placeholder("Search").fill("7775")
    expect(page.get_by_role("option", name="Site 75")).to_be_visible()
    page.get_by_placeholder("Search").fill("")
    page.get_by_role("button", name="Select all 76").click()
    expect(page.locator("#cluster-sites")).to_contain_text("76 selected")


def test_the_headline_takes_a_comparisons_proof_and_its_chart_marks_time_outs(open_page, server):
    problem = Scenario(seed=11).problem()
    cache = Services(Settings(server.data_dir)).results
    for method, limit_s in (("optimal", DEFAULT_TIME_LIMIT_S), ("gsb", 20.0)):
        plan = engine.solve(problem, method)
        unproved = standing(plan.total_power_w, 0.5 * plan.lower_bound_w, 0.0, True)
        cut_short = replace(plan, timed_out=True, **unproved)
        cache.put(
            PLAN,
            problem.fingerprint,
            cut_short,
            SolveSettings(method)._replace(time_limit_s=limit_s),
        )
    page = open_page(f"{server.url}/?seed=11")
    expect(page.locator("#headline")).to_contain_text("no plan is below")
    click(page, "Options")
    type_in(page.get_by_label("Time limit"), "20")
    click(page, "Compare methods")
    for _ in ("as compared", "reloaded"):
        expect(page.locator("#headline")).to_contain_text("Proved optimal")
        expect(page.locator("#power-by-method").get_by_text("timed out")).to_have_count(1)
        page.reload()
