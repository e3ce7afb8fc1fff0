import re

import pytest
from playwright.sync_api import expect

import engine
from engine import Scenario
from engine.reports.wording import rounded
from tests.support.browser import click, downloaded, expect_total

pytestmark = pytest.mark.browser

LOADS = [50] * 7 + [100] * 17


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
    page.locator("input[type=file]").set_input_files(tmp_path / "export.csv")
    expect(page.locator("#day-start")).to_be_disabled()
    expect(page.locator("#day-notes")).to_contain_text("could each be the load")
    click(page, "DL load")
    expect(page.locator("#day-notes")).to_contain_text("peaks at 07:00")
    page.get_by_label("Time column").select_option("Users")
    expect(page.locator("#day-notes")).to_contain_text("no column with the time of day")
    page.get_by_label("Time column").select_option("Time")
    expect(page.locator("#day-notes")).to_contain_text("peaks at 07:00")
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
    page.get_by_role("link", name="Day", exact=True).click()
    click(page, "Delete")
    expect(page.locator("#days")).not_to_contain_text("Winter")
    click(page, "Undo")
    expect(page.locator("#days")).to_contain_text("Winter")


def test_a_long_day_survives_a_reload_and_anyone_cancels_it(open_page, server):
    size = "user_count=120&rrh_count=60&antennas_per_rrh=4&radius_m=2000&active_w_per_antenna=9"
    page = open_page(f"{server.url}/day?{size}")
    click(page, "Plan the day")
    expect(page.locator("#day-progress")).to_contain_text("Choosing")
    page.reload()
    click(open_page(page.url), "Cancel")
    expect(page.locator("#day-progress")).to_contain_text("Cancelled")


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
