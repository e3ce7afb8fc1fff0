"""What a person meets on any page: reading it, typing in it, and using it on a phone."""

import json
import re

import pytest
from playwright.sync_api import expect

from dashboard.jobs.services import Services
from dashboard.settings import Settings
from dashboard.store.analysis_kinds import SCHEDULE
from engine import Scenario
from engine.operate.schedule.request import DayRequest
from engine.studies.sweep.study import Study
from tests.support.browser import click, downloaded, expect_total, violations
from tests.support.databases import save

pytestmark = pytest.mark.browser


@pytest.fixture(scope="module")
def pages(server):
    """Each page's address, and what shows once it is whole."""
    services, small = (
        Services(Settings(server.data_dir)),
        Scenario(user_count=3).with_radio("micro"),
    )
    members = [save(services, name, small.replace(seed=n)) for n, name in enumerate("AB")]
    study = Study(
        scenario=Scenario(), varied="sinr_target_db", values=[0, 14], trials=6, methods=["sca"]
    )
    day = services.analyses.start(SCHEDULE, "Day", small, DayRequest(loads=[1.0] * 24))
    return {
        "plan": ("/", "text=from 200 draws"),
        "new day": ("/day", "#day-preview .main-svg"),
        "day": (f"/day/{day}", "#day-map .point"),
        "energy": ("/energy", "#energy-start"),
        "new study": ("/studies", "#study-cost:not(:empty)"),
        "study": (
            f"/studies/{services.studies.start('S', '', study)}",
            "text=at one point only",
        ),
        "scenarios": ("/scenarios", ".ag-row"),
        "session": (f"/sessions/{services.sessions.save('M', '', members, members[0])}", ".bars"),
    }


# Such a rule makes the browser work out many styles again for each label that Plotly measures.
RULES_THAT_WATCH_A_CHART = r"""() => [...document.styleSheets]
    .filter((sheet) => sheet.href?.includes("/assets/"))
    .flatMap((sheet) => [...sheet.cssRules].map((rule) => rule.selectorText ?? ""))
    .flatMap((text) => [...text.matchAll(/([\w#.-]+)(?::not\()?:has\((?![>~+])/g)])
    .map((match) => match[1])
    .filter((holder) => document.querySelector(`${holder} .js-plotly-plot`))"""


@pytest.mark.parametrize(
    "name", ["plan", "new day", "day", "energy", "new study", "study", "scenarios", "session"]
)
def test_a_page_is_accessible_and_fits_a_phone(open_page, server, pages, name):
    path, whole = pages[name]
    page = open_page(server.url + path)
    page.locator(whole).first.wait_for(state="attached")
    assert violations(page) == []
    assert page.evaluate(RULES_THAT_WATCH_A_CHART) == []
    page.locator("#theme").click()
    page.wait_for_function("() => !document.getAnimations().some((it) => it.transitionProperty)")
    assert violations(page) == []
    page.set_viewport_size({"width": 390, "height": 800})
    page.wait_for_function("() => document.documentElement.scrollWidth <= 390")
    if name == "plan":
        expect(page.locator("#total-power")).to_be_in_viewport()
    page.wait_for_function(
        """() => [...document.querySelectorAll(".scrolls:has(> .split-chart)")]
            .every((charts) => charts.scrollWidth <= charts.clientWidth)"""
    )


def test_a_number_field_reads_a_decimal_comma_and_steps(open_page, server):
    page = open_page(f"{server.url}/?user_count=3")
    cap = page.get_by_role("spinbutton", name="Power cap")
    cap.fill("1,500")
    expect(page.locator("#fault-max_power_w")).to_contain_text("may be 1500 or 1.5")
    cap.clear()
    cap.press_sequentially("0,5")
    expect(page).to_have_url(re.compile(r"max_power_w=0\.5"))
    cap.press("ArrowUp")
    expect(page).to_have_url(re.compile(r"max_power_w=0\.6"))


def test_a_picked_method_shows_in_sight_with_one_figure_and_the_comparison_exports(
    open_page, server
):
    page = open_page(server.url)
    expect_total(page, Scenario())
    expect(page.locator("#compare-status")).to_contain_text("Done")
    page.locator("#power-by-method").get_by_text("SCFA").click(force=True)
    expect(page.locator("#activity")).to_contain_text("ShowingSCFA")
    expect(page.locator("#map")).to_be_in_viewport(ratio=1)
    click(page, "Details")
    for shown in ("#headline", "#power-by-method", "tr[data-method=scfa]"):
        expect(page.locator(shown)).to_contain_text("11.2")
        expect(page.locator(shown)).not_to_contain_text("10.1")
    assert violations(page) == []
    click(page, "Export")
    exported = json.loads(downloaded(page, page.get_by_text("Whole plan")).path().read_text())
    assert round(exported["gap"], 3) == 0.101
    click(page, "Download")
    chart = downloaded(page, page.get_by_text("Chart (PDF)"))
    assert chart.path().read_bytes().startswith(b"%PDF")


def test_the_key_names_only_what_the_map_shows(open_page, server):
    page = open_page(server.url)
    expect(page.locator("#map-key > span")).to_have_text(["User", "RRH", "Load", "Beam power"])
    page.get_by_label("SINR target").fill("14")
    expect(page.locator("#map-key > span")).to_have_text(["User", "Unserved", "RRH"])


def expect_clear_labels(page, name, count):
    page.wait_for_function(
        """([name, count]) => {
            const boxes = (selector) => [...document.querySelectorAll(`#${name} ${selector}`)]
                .filter((each) => each.style.visibility !== "hidden" && each.style.opacity !== "0")
                .map((each) => each.getBoundingClientRect());
            const labels = boxes(".textpoint text"), all = [...labels, ...boxes(".point")];
            const apart = (a, b) => a === b || a.left >= b.right || b.left >= a.right
                || a.top >= b.bottom || b.top >= a.bottom;
            return labels.length >= count && labels.every((a) => all.every((b) => apart(a, b)));
        }""",
        arg=[name, count],
    )


def test_a_busy_map_keeps_labels_clear_and_brings_links_forward(open_page, server):
    places = [{"number": 1, "x_m": 0, "y_m": 0}, {"number": 2, "x_m": 12, "y_m": 0}]
    page = open_page(f"{server.url}/?user_count=3&rrhs={json.dumps(places)}")
    expect(page.locator("#map").get_by_text("RRH 1")).to_be_visible()
    expect(page.locator("#map").get_by_text("RRH 2")).to_be_visible()
    expect_clear_labels(page, "map", 5)
    page.locator("#map .trace:has-text('User 1') .point").first.hover(force=True)
    expect(page.locator("#map .forward-links")).to_have_count(1)
    click(page, "Rank sites")
    expect_clear_labels(page, "sites-map", 4)


def test_a_click_right_after_typing_acts_on_what_was_typed(open_page, server):
    page = open_page(f"{server.url}/?user_count=2&rrh_count=2")
    expect_total(page, Scenario(user_count=2, rrh_count=2))
    page.get_by_label("SINR target").fill("2.5")
    page.get_by_role("link", name="Schedule", exact=True).click()
    expect(page).to_have_url(re.compile(r"/day\?.*sinr_target_db=2\.5"))
    page.get_by_role("link", name="Micro").click()
    expect(page.get_by_role("link", name="Micro")).to_have_count(0)
    page.get_by_label("Sleep only in these hours").fill("1-5")
    click(page, "Plan the day")
    expect(page.locator("h1")).to_contain_text("sleep 01:00–05:00")
