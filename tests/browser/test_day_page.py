import re

import pandas as pd
import pytest
from playwright.sync_api import expect

import engine
from dashboard.jobs.services import Services
from dashboard.settings import Settings
from engine import Scenario
from engine.reports.wording import rounded
from tests.support.browser import click, downloaded, expect_total, violations

pytestmark = pytest.mark.browser

LOADS = [50] * 7 + [100] * 17
WINDOW = "Sat-Sun 2-5"


def test_from_an_export_to_a_saved_schedule(open_page, server, tmp_path):
    page = open_page(f"{server.url}/day?user_count=4&antennas_per_rrh=4")
    expect(page.locator(".side")).to_contain_text("nothing to save")
    page.get_by_role("link", name="Micro").click()
    expect(page.locator(".side")).not_to_contain_text("nothing to save")

    rows = "".join(
        f"{hour}:00,{'NIL' if hour == 3 else load},{0.5 + load}\n"
        for hour, load in enumerate(LOADS)
    )
    (tmp_path / "export.csv").write_text(f"Time,DL load,Users\n{rows}")
    page.locator("[data-upload=upload-profile] input").set_input_files(tmp_path / "export.csv")
    expect(page.locator("#import-verdict")).to_contain_text("could each be the load")
    click(page, "DL load")
    expect(page.locator("#import-verdict")).to_contain_text("peaks at 07:00")
    menus = page.locator("#import-preview th select")
    menus.nth(2).select_option("time")
    expect(page.locator("#import-verdict")).to_contain_text("no column with the time of day")
    expect(page.locator("#import-apply")).to_be_disabled()
    menus.nth(0).select_option("time")
    expect(page.locator("#import-verdict")).to_contain_text("peaks at 07:00")
    click(page, "Apply")
    expect(page.locator("#day-fault")).to_contain_text("no load for 03:00")
    page.get_by_label("03:00").fill("50")
    expect(page.locator("#day-fault")).to_be_empty()
    expect(page.get_by_label("Load profile")).to_have_value("own")
    click(page, "Plan the day")

    day = engine.schedule(Scenario(user_count=4, antennas_per_rrh=4).with_radio("micro"), LOADS)
    expect(page.locator("#day-body")).to_contain_text(f"{rounded(day.saving_kwh_per_day)} kWh")
    page.reload()
    expect(page.locator("#day-body")).to_contain_text("The load follows “export.csv, edited”")
    expect(page.locator("#day-facts")).to_contain_text("for 2 users")
    page.locator("#day-power .bars .point").nth(20).click(force=True)
    expect(page.locator("#day-hour")).to_have_value("20")
    expect(page.locator("#day-facts")).to_contain_text(
        f"{sum(day.hours[20].active_rrhs)} of 4 RRHs"
    )
    click(page, "Export")
    assert downloaded(page, page.get_by_text("Sleep windows (CSV)")).suggested_filename.endswith(
        ".csv"
    )

    click(page, "Rename")
    page.get_by_label("Name", exact=True).fill("Winter")
    page.keyboard.press("Enter")
    expect(page.locator("h1")).to_have_text("Winter")


def test_from_the_example_town_to_a_workbook_of_rules(open_page, server):
    page = open_page(f"{server.url}/energy")
    click(page, "Open the example town")
    for tab, start in (("Centralise", "Fit the meters"), ("Schedule", "Make the case")):
        expect(page.locator(".loaded")).to_contain_text("Cells: town_cells.csvCounters: town_count")
        expect(page.get_by_role("button", name=start)).to_be_enabled()
        page.locator("#tabs").get_by_role("link", name=tab, exact=True).click()
    expect(page.locator("#day-account")).to_contain_text("126 of the list's 126 cells")
    expect(page.get_by_label("What to plan")).to_have_value("whole")
    page.get_by_label("Load profile").select_option("5g")
    expect(page.locator("#day-start")).to_have_text("Plan the day")
    page.get_by_label("Sleep only in these hours").fill(WINDOW)
    expect(page.locator("#day-fault")).to_contain_text("only a week has those")
    page.reload()
    expect(page.get_by_label("Load profile")).to_have_value("5g")
    page.get_by_label("Load profile").select_option("counters")
    expect(page.locator("#day-start")).to_have_text("Plan the week")

    page.get_by_text("Carriers and cells").click()
    page.get_by_label("Keep awake").fill("Nowhere")
    expect(page.locator("#day-fault")).to_contain_text("Keep awake names 'Nowhere'")
    page.get_by_label("Keep awake").fill("Station")
    for carrier in ("806 MHz", "1815 MHz"):
        page.get_by_label(carrier).check()
    expect(page.locator("#day-account tbody tr")).to_have_text(
        ["806 MHz (6300)10 MHz6000", "1815 MHz (1300)20 MHz4200", "2630 MHz (2850)20 MHz242421"]
    )
    page.get_by_text("Money, CO₂ and time").click()
    page.get_by_label("Currency").fill("£")
    page.get_by_label("Prices by hour").fill("0-7=0.1")
    click(page, "Plan the week")

    expect(page.locator(".opening > p")).to_contain_text("Carrier shutdown saves")
    expect(page.locator("#day-subject")).to_contain_text("Europe/London")
    expect(page.locator("#day-findings figcaption").last).to_contain_text("21 of 24 cells sleep")
    saturday = page.locator(".heat").first.locator("tbody tr").nth(5).locator("td")
    expect(saturday).to_have_text(["Sat", "0", "0", "21", "21", "21", *["0"] * 19])
    expect(page.locator("#day-tables")).to_contain_text("You keep it awake.")
    assert not violations(page)
    saved_kwh, saved = re.search(
        r"is ([\d.]+)\skWh or £([\d.]+)", page.locator(".opening > p").inner_text()
    ).groups()
    assert float(saved) == pytest.approx(0.1 * float(saved_kwh), abs=0.1)

    click(page, "Export")
    file = downloaded(page, page.get_by_text("Workbook (Excel)")).path()
    rules = pd.read_excel(file, "Rules", engine="openpyxl")
    assert len(rules) == 21 and set(rules["earfcn"]) == {2850} and "Station" not in {*rules["site"]}
    assert set(rules["windows (Europe/London)"]) == {"Sat–Sun 02:00–05:00"}
    assert rules["kWh saved a week"].sum() == pytest.approx(float(saved_kwh), abs=1)
    page.keyboard.press("Escape")
    page.get_by_label("Any cell").check()
    expect(page.locator("#day-tables")).to_contain_text("When each cell sleeps")

    first = page.url
    page.evaluate("sessionStorage.removeItem('forms')")
    click(page, "Set it up again")
    expect(page.get_by_label("Keep awake")).to_have_value("Station")
    expect(page.get_by_label("Currency")).to_have_value("£")
    click(page, "Plan the week")
    expect(page).to_have_url(re.compile("/day/"))
    store = Services(Settings(server.data_dir)).analyses
    asked, again = (store.load(url.rpartition("/")[2]) for url in (first, page.url))
    store.cancel(again.id)
    assert (asked.scenario, asked.request) == (again.scenario, again.request)


def test_a_long_day_survives_a_reload_and_anyone_cancels_it(open_page, server):
    size = "user_count=120&rrh_count=60&antennas_per_rrh=4&radius_m=2000&active_w_per_antenna=9"
    page = open_page(f"{server.url}/day?{size}")
    click(page, "Plan the day")
    expect(page.locator("#day-status")).to_contain_text("Choosing")
    page.reload()
    click(open_page(page.url), "Cancel")
    expect(page.locator("#day-status")).to_contain_text("Cancelled")


def test_rank_sites_and_apply_a_choice(open_page, server):
    off = '[{"number":2,"enabled":false}]'
    page = open_page(f"{server.url}/?user_count=3&rrh_count=3&rrhs={off}")
    click(page, "Rank sites")
    expect(page.locator("#sites-results tbody tr")).to_have_text(
        [re.compile(text) for text in ("A1RRH 2", "R1RRH", "R2RRH")]
    )
    assert downloaded(page, page.get_by_text("Download as CSV")).suggested_filename == "sites.csv"
    page.locator("#sites-results").get_by_role("button", name="Add").click()
    expect_total(page, Scenario(user_count=3, rrh_count=3))
    expect(page.locator("#sites-results")).to_be_empty()
