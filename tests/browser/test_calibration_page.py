import pytest
from playwright.sync_api import expect

import engine
from dashboard.jobs.services import Services
from dashboard.resources import EXAMPLES
from dashboard.settings import Settings
from engine.common.phrases import unbroken
from engine.scenario.calibrating.wording import headline
from tests.support.browser import click, expect_total

pytestmark = pytest.mark.browser


def test_a_drive_test_is_calibrated_in_the_background_and_then_serves_the_plan(open_page, server):
    files, settings = {"sites": EXAMPLES / "sites.csv"}, {"user_count": 2}
    before = engine.load_scenario(**files, **settings)
    page = open_page(f"{server.url}/?{Services(Settings(server.data_dir)).query(before)}")
    expect(page.locator("#layout-notes")).to_contain_text("uncalibrated")
    page.locator("#step-drive-test > summary").click()
    upload = page.locator("[data-upload=upload-drive_test] input")

    unknown = {
        "name": "x.csv",
        "mimeType": "text/csv",
        "buffer": b"lat,lon,pci,rsrp\n47.2,9.1,7,-90",
    }
    upload.set_input_files(unknown)
    expect(page.locator("#import-verdict")).to_contain_text("No reading of x.csv matches")
    expect(page.locator("#import-apply")).to_be_disabled()
    click(page, "Cancel")

    upload.set_input_files(EXAMPLES / "drive.csv")
    expect(page.locator("#import-verdict")).to_contain_text("8 of 8 cells")
    click(page, "Apply")
    after = engine.load_scenario(**files, measured=EXAMPLES / "drive.csv", **settings)
    expect(page.locator("#calibration-line")).to_contain_text(unbroken(headline(after.calibration)))
    expect_total(page, after)
    page.locator("#calibration-verdict").get_by_role("button", name="Evidence").click()
    expect(page.locator("#calibration-panel .js-plotly-plot")).to_have_count(3)
    page.locator("#coverage").select_option("uncertainty")
    expect(page.locator("#coverage-note")).to_contain_text("error of the predicted RSRP")

    page.locator("#source-drive_test").get_by_role("button", name="Remove").click()
    expect_total(page, before)
    expect(page.locator("#calibration-line")).to_be_hidden()
    expect(page.locator("#calibration-panel")).to_be_hidden()
