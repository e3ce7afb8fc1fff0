import json
import re
from urllib.parse import parse_qsl, urlsplit

import pytest
from playwright.sync_api import expect

import engine
from engine import Scenario
from engine.optimise.methods.registry import METHODS
from engine.reports.wording import watts
from engine.scenario.changing.editing import add, change, remove
from engine.scenario.starting.presets import PRESETS
from engine.studies.assessment.wording import headline
from tests.support.browser import click, downloaded, expect_total

pytestmark = pytest.mark.browser

# A run lasts to its time limit: the gap is too narrow to give up on, and far too wide to close.
SLOW = "/?user_count=40&rrh_count=16&antennas_per_rrh=4"


@pytest.fixture
def page(open_page, server):
    page = open_page(server.url)
    expect_total(page, Scenario())
    return page


def scenario_in_address(page):
    pairs = parse_qsl(urlsplit(page.url).query)
    return Scenario(**{name: json.loads(text) for name, text in pairs})


def test_tune_compare_and_check_the_table_against_the_engine(page):
    page.get_by_label("SINR target").fill("7")
    scenario = Scenario(sinr_target_db=7)
    expect_total(page, scenario)
    plans = {method: engine.solve(scenario.problem(), method) for method in METHODS}
    best_w = plans["optimal"].total_power_w
    step_w = best_w - engine.solve(Scenario().problem()).total_power_w
    expect(page.locator("#power-change")).to_have_text(watts(step_w, signed=True))

    # With no click, the first screen has the targets, the map and every method.
    expect(page.locator("#power-by-method")).to_contain_text(f"{plans['ilr'].total_power_w:.1f}")
    expect(page.locator("#compare-status")).to_have_text("Done: 11 of 11.")
    for part in ("#map", "#power-by-method", "#time-by-method", "#field-max_power_w"):
        expect(page.locator(part)).to_be_in_viewport(ratio=1)
    click(page, "Details")
    for method, plan in plans.items():
        row = page.locator(f"tr[data-method={method}] td")
        expect(row.nth(2)).to_have_text(
            watts(plan.total_power_w) if plan.links is not None else plan.reason
        )
    excess_w = plans["ilr"].total_power_w - best_w
    ilr = page.locator("tr[data-method=ilr]")
    expect(ilr).to_contain_text(f"+{excess_w:.1f} W{100 * excess_w / best_w:.1f} %")
    expect(ilr).not_to_contain_text("cached")
    first_time = ilr.locator("td").nth(7).inner_text()

    ilr.click()
    expect(page.locator("#total-power")).to_have_text(watts(plans["ilr"].total_power_w))
    expect(page.locator("#convergence")).to_contain_text("ILR")
    click(page, "Compare methods")
    expect(ilr.locator("td").nth(7)).to_have_text(f"cached{first_time}")


def test_a_run_survives_a_reload_is_private_and_can_be_cancelled(open_page, server):
    def compare_within(limit_s):
        click(page, "Options")
        page.get_by_label("Time limit").fill(limit_s)
        click(page, "Compare methods")

    page = open_page(server.url + SLOW)
    compare_within("120")
    expect(page.locator("#compare-status")).to_contain_text("0 of 11, running Optimal")
    # A window opened from the page inherits its storage, as a duplicated tab does.
    with page.expect_popup() as popup:
        page.evaluate("window.open(location.href)")
    other = popup.value
    expect(other.locator("#total-power")).to_contain_text("W")
    expect(other.locator("#compare-status")).to_contain_text(
        re.compile("once the plan is final|a few seconds")
    )
    other.close()

    page.reload()
    expect(page.locator("#compare-status")).to_contain_text("0 of 11")
    click(page, "Cancel")
    expect(page.locator("#compare-status")).to_have_text("Cancelled after 0 of 11.")
    expect(page.locator("#compare-cancel")).to_be_hidden()
    compare_within("0.01")
    click(page, "Details")
    expect(page.locator("tr[data-method=optimal]")).to_contain_text("timed out")


def test_a_bad_option_of_a_comparison_is_named(page):
    click(page, "Options")
    page.get_by_label("Time limit").fill("9999")
    click(page, "Compare methods")
    expect(page.locator("#compare-status")).to_contain_text("up to 120 s")


def test_the_address_holds_the_scenario(page, open_page):
    page.get_by_label("Slide the target").press("ArrowRight")
    expect(page.get_by_label("SINR target")).to_have_value("5.5")
    expect_total(page, Scenario(sinr_target_db=5.5))
    expect_total(open_page(page.url), Scenario(sinr_target_db=5.5))
    page.go_back()
    expect_total(page, Scenario())
    expect(page.get_by_label("SINR target")).to_have_value("5")
    page.go_forward()
    expect_total(page, Scenario(sinr_target_db=5.5))
    page.reload()
    expect_total(page, Scenario(sinr_target_db=5.5))


def test_a_mistyped_link_keeps_its_good_part(open_page, server):
    page = open_page(f"{server.url}/?seed=3&user_cont=5&max_power_w=-1")
    expect_total(page, Scenario(seed=3))
    expect(page.locator(".work")).to_contain_text("Did you mean 'user_count'?")


def test_a_late_reply_never_overwrites_a_newer_one(page):
    held = []

    def hold_the_first(route):
        body = route.request.post_data
        if not held and "headline" in body and "sinr_target_db=2" in body:
            held.append(route)
        else:
            route.continue_()

    page.route("**/_dash-update-component*", hold_the_first)
    page.get_by_label("SINR target").fill("2")
    while not held:
        page.wait_for_timeout(50)
    page.get_by_label("SINR target").fill("8")
    expect_total(page, Scenario(sinr_target_db=8))
    with page.expect_request_finished(lambda request: request == held[0].request):
        held[0].continue_()
    page.wait_for_timeout(500)
    assert page.locator("#total-power").inner_text() == watts(
        engine.solve(Scenario(sinr_target_db=8).problem()).total_power_w
    )


def test_a_bad_field_gets_a_message_and_loses_nothing_else(page):
    page.get_by_label("Power cap").fill("")
    expect(page.locator("#fault-max_power_w")).to_contain_text("Power cap is empty")
    page.get_by_label("CSI error", exact=True).fill("7")
    expect(page.locator("#fault-csi_nmse")).to_have_text("CSI error is 7; allowed: 0 to 1.")
    page.get_by_label("SINR target").fill("0")
    expect_total(page, Scenario(sinr_target_db=0))
    expect(page.get_by_label("CSI error", exact=True)).to_have_value("7")
    page.get_by_label("Power cap").fill("0.3")
    expect(page.locator("#fault-max_power_w")).to_be_hidden()
    page.locator("summary", has_text="Sites and users").click()
    page.get_by_label("Site seed").fill("0")
    expect(page).to_have_url(re.compile("site_seed=0"))
    page.get_by_label("Users", exact=True).first.fill("100000")
    expect(page.locator("#fault-user_count")).to_contain_text("1 to 1,000")


def test_infeasible_and_back_by_a_remedy(page):
    page.get_by_label("SINR target").fill("14")
    expect(page.locator("#total-power")).to_have_text("Infeasible")
    offer = page.locator("#remedies tr").filter(has_text="Serve 5 of")
    expect(page.locator("#remedies")).to_contain_text("Served is the share")
    offer.wait_for()
    _, total, _, share = offer.locator("td").all_text_contents()
    offer.get_by_role("button").click()
    expect(page.locator("#total-power")).to_have_text(total)
    expect_total(page, scenario_in_address(page))
    expect(page.locator("#reliability")).to_contain_text(re.compile(f"in {share} .* 200 draws"))


def test_the_assessment_fills_in_follows_an_edit_and_opens_its_worst_draw(page):
    expect(page.locator("#reliability")).to_contain_text("Serves everyone")
    page.get_by_label("Power cap").fill("0.15")
    assessment = engine.assess(Scenario(max_power_w=0.15))
    expect(page.locator("#reliability")).to_contain_text(
        re.compile(f"{headline(assessment)}.* 200 draws")
    )
    click(page, "Over many draws")
    expect(page.locator("#outlook-numbers")).to_contain_text(watts(assessment.mean_power_w))
    expect(page.locator("#outlook-unserved .trace").first.locator(".point")).to_have_count(
        int((8 - assessment.served_users).sum())
    )
    expect(page.locator("#curve-max_power_w .js-line")).to_have_count(1)
    expect(page.locator("#curve-frame-max_power_w")).to_have_attribute("data-drawn", "true")
    expect(page.locator("#outlook-remedies")).to_contain_text("Raise every cap")
    click(page, "Open it")
    expect(page.locator("#total-power")).to_have_text("Infeasible")
    assert scenario_in_address(page).seed == assessment.worst_draw


def test_a_plan_at_the_edge_says_so(page):
    edge_db = 5 + engine.diagnose(Scenario().problem()).sinr_headroom_db
    page.get_by_label("SINR target").fill(f"{edge_db - 0.1:.2f}")
    expect(page.locator("#headline")).to_contain_text("Almost no headroom")


def test_a_radio_fills_in_its_figures_and_rrhs_sleep(page):
    page.get_by_label("Preset").select_option("paper-large")
    expect_total(page, PRESETS["paper-large"].scenario)
    page.get_by_text("Radio and power").click()
    page.get_by_label("Radio", exact=True).select_option("micro")
    expect(page.get_by_label("Power cap")).to_have_value("50.4")
    expect(page.locator("#radio-help")).to_contain_text("8 antennas draws 448 W awake")
    scenario = PRESETS["paper-large"].scenario.with_radio("micro")
    expect_total(page, scenario)
    asleep = 4 - engine.solve(scenario.problem()).active_rrhs.sum()
    expect(page.locator("#asleep")).to_contain_text(f"{asleep} of 4saves")
    page.locator("summary", has_text="Carrier and antennas").click()
    page.get_by_label("Antennas per RRH").fill("4")
    expect(page.get_by_label("Power cap")).to_have_value("25.2")
    scenario = scenario.replace(antennas_per_rrh=4).with_radio("micro")
    page.locator("#field-sleep_w_per_antenna").fill("57")
    expect(page.locator("#fault-sleep_w_per_antenna")).to_contain_text("at most Active per antenna")
    page.locator("#field-sleep_w_per_antenna").fill("20")
    page.locator("#field-fronthaul_capacity_mbps").fill("45")
    expect(page.locator("#radio")).to_have_value("custom")
    expect(page.locator("#load")).to_contain_text("41 of 45 Mbit/s")
    page.locator("#field-fronthaul_capacity_mbps").fill("")
    page.get_by_role("tab", name="RRHs").click()
    page.locator('#rrhs-grid [row-index="0"] [col-id="always_on"] input').check()
    always_on = [{"number": 1, "always_on": True}]
    expect_total(page, scenario.replace(sleep_w_per_antenna=20, rrhs=always_on))


def pixel(page, position_m):
    return page.evaluate(
        """([x, y]) => {
            const plot = document.querySelector("#map .js-plotly-plot");
            const {xaxis, yaxis} = plot._fullLayout, box = plot.getBoundingClientRect();
            const along = (axis, metres) => axis._offset + axis.d2p(metres);
            return [box.left + along(xaxis, x), box.top + along(yaxis, y)];
        }""",
        [position_m.real, position_m.imag],
    )


def test_editing_on_the_map(page):
    def use(tool, position_m):
        before = page.url
        page.locator(f"[data-tool={tool}]").click()
        page.mouse.click(*pixel(page, position_m))
        expect(page).not_to_have_url(before)
        expect_total(page, scenario_in_address(page))
        return scenario_in_address(page).layout()

    expect(page.locator("#map")).to_contain_text("User 8")
    start = Scenario().layout()
    page.mouse.move(*pixel(page, start.users[5].position_m))
    expect(page.locator("#map .hovertext")).to_contain_text("Served by RRH")
    page.mouse.down()
    page.mouse.move(*pixel(page, -100 + 200j), steps=4)
    page.mouse.up()
    expect(page).to_have_url(re.compile("users="))
    expect_total(page, scenario_in_address(page))
    assert scenario_in_address(page).layout().users[5].position_m == pytest.approx(
        -100 + 200j, abs=4
    )

    assert use("rrhs", 100 - 200j).sites[4].position_m == pytest.approx(100 - 200j, abs=4)
    assert not use("toggle", start.sites[0].position_m).sites[0].enabled
    assert [user.number for user in use("remove", start.users[6].position_m).users] == [
        1,
        2,
        3,
        4,
        5,
        6,
        8,
    ]
    assert len(use("users", -200 + 100j).users) == 8


def test_editing_in_the_tables_by_keyboard(page):
    def cell(kind, number, column):
        return page.locator(f"#{kind}-grid [row-id=row{number}] [col-id={column}]")

    def type_in(kind, number, column, text):
        cell(kind, number, column).click()
        page.keyboard.press("Enter")
        cell(kind, number, column).locator("input").fill(text)
        page.keyboard.press("Enter")

    type_in("users", 2, "rate_mbps", "30")
    scenario = change(Scenario(), "users", 2, rate_mbps=30)
    expect_total(page, scenario)
    expect(cell("users", 2, "sinr_target_db")).to_have_text("8.5")
    type_in("users", 3, "sinr_target_db", "high")
    expect(page.locator("#notice")).to_contain_text("'high'; allowed: -50 to 50 dB")
    expect(cell("users", 3, "sinr_target_db")).to_have_text("5.0")
    type_in("users", 1, "name", "<b>é</b>")
    expect(page.locator("#map")).to_contain_text("<b>é</b>")

    cell("users", 4, "served_by").click()
    page.keyboard.press("Space")
    page.get_by_role("button", name="Remove selected").first.click()
    scenario = remove(scenario, "users", [4])
    expect_total(page, scenario)
    page.get_by_role("tab", name="RRHs").click()
    click(page, "Add RRH")
    scenario = add(scenario, "rrhs", 0, 0)
    expect_total(page, scenario)
    type_in("rrhs", 1, "max_power_w", "0.01")
    scenario = change(scenario, "rrhs", 1, max_power_w=0.01)
    expect(cell("rrhs", 1, "max_power_w")).to_have_text("0.01")
    cell("rrhs", 3, "enabled").locator("input").click()
    expect_total(page, change(scenario, "rrhs", 3, enabled=False))


def test_export_and_themes(page):
    click(page, "Export")
    file = downloaded(page, page.get_by_text("Whole plan (JSON)"))
    expected_w = engine.solve(Scenario().problem()).total_power_w
    assert json.loads(file.path().read_text())["total_power_w"] == pytest.approx(expected_w)
    page.locator("#theme").click()
    page.reload()
    expect(page.locator("html")).to_have_attribute("data-bs-theme", "dark")


def test_a_long_search_improves_in_the_background(page):
    page.get_by_label("Preset").select_option("district")
    expect(page.locator("#activity")).to_contain_text("Improving the plan")
    expect(page.locator("#activity")).to_contain_text("Planned and checked")
    expect(page.locator("#limits")).to_contain_text("the targets could rise")
    expect(page.locator("#headline")).to_contain_text(
        re.compile("above the optimum|Best plan found")
    )


def test_a_tablet_needs_no_sideways_scrolling(open_page, server):
    page = open_page(server.url, viewport={"width": 768, "height": 1024})
    expect_total(page, Scenario())
    assert page.evaluate("document.documentElement.scrollWidth") <= 768


def test_a_cap_that_costs_power_says_so_with_no_rrh_at_it(open_page, server):
    page = open_page(f"{server.url}/?sinr_target_db=8&max_power_w=2")
    capped, free = (Scenario(sinr_target_db=8, max_power_w=cap).problem() for cap in (2, 1000))
    cost_w = engine.solve(capped).total_power_w - engine.solve(free).total_power_w
    expect(page.locator("#binding-limits")).to_contain_text(f"The caps cost {watts(cost_w)}")
    expect(page.locator("#limits")).to_be_hidden()
    click(page, "Limits and loads")
    expect(page.locator("#limits")).to_be_visible()


def test_on_a_phone_the_total_stays_in_view_beside_a_target(open_page, server):
    page = open_page(server.url, viewport={"width": 390, "height": 700})
    expect_total(page, Scenario())
    for control in (page.get_by_label("SINR target"), page.locator("#field-max_power_w")):
        control.evaluate("(it) => it.scrollIntoView({block: 'center'})")
        expect(page.locator("#total-power")).to_be_in_viewport(ratio=1)


def test_a_split_that_sends_samples_adds_baseband_and_the_rate(page):
    chart = page.locator("#power-by-method")
    expect(chart).to_contain_text("Fronthaul")
    expect(chart).not_to_contain_text("Baseband")
    page.get_by_text("Radio and power").click()
    page.get_by_label("Split", exact=True).select_option("8")
    expect_total(page, Scenario(split="8"))
    expect(chart).to_contain_text("Baseband")
    expect(page.locator("#compare-basis")).to_contain_text("1.23 Gbit/s")
