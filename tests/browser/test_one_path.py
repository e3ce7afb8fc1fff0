"""One network through the four questions, and its saved work in one list."""

import json
import re

import pandas as pd
import pytest
from playwright.sync_api import expect

from dashboard.jobs.services import Services
from dashboard.resources import EXAMPLES
from dashboard.settings import Settings
from tests.support.browser import click, downloaded, tick, violations
from tests.support.commands import cranplan

pytestmark = pytest.mark.browser

COUNT_CLICKS = """() => {
    window.clicks = 0;
    addEventListener("mousedown", () => window.clicks++, true);
}"""


def import_file(page, field, path):
    with page.expect_file_chooser() as chooser:
        page.locator(f"[data-upload=upload-{field}] button").click()
    chooser.value.set_files(path)
    page.locator("#import-apply").click()
    expect(page).to_have_url(re.compile(f"{field}="))


def open_tab(page, name):
    page.locator("#tabs").get_by_role("link", name=name, exact=True).click()
    expect(page.locator("#tabs [aria-current=page]")).to_contain_text(name)


def test_from_a_sector_list_to_a_saved_workbook_of_rules_in_under_ten_clicks(
    open_page, server, tmp_path, capsys
):
    cells = pd.read_csv(EXAMPLES / "town_cells.csv")[:27]
    cells.drop(columns="Bandwidth (MHz)").to_csv(path := tmp_path / "cells.csv", index=False)
    page = open_page(server.url)
    page.evaluate(COUNT_CLICKS)
    click(page, "Use your own network")
    import_file(page, "site_list", path)
    page.get_by_role("link", name="Next: What can I save now?").click()
    expect(page.locator(".loaded")).to_contain_text("Cells: cells.csvNo counters")
    expect(page.locator("#day-account")).to_contain_text("27 cells")
    expect(page.locator("#day-account")).to_contain_text("Bandwidths are guessed")
    click(page, "Plan the day")
    expect(page.locator(".opening > p")).to_contain_text("Carrier shutdown saves")
    saving = re.search(r"[\d.]+\s%", page.locator(".opening > p").inner_text())[0]
    click(page, "Export")
    workbook = downloaded(page, page.get_by_text("Workbook (Excel)")).path()
    # One more chooses the file.
    assert page.evaluate("window.clicks") + 1 == 8
    rules = pd.read_excel(workbook, "Rules", engine="openpyxl")
    assert len(rules) and set(rules["cell"]) <= set(cells["Cell id"])

    page.keyboard.press("Escape")
    first = page.locator("h1").inner_text()
    click(page, "Set it up again")
    page.get_by_text("Carriers and cells").click()
    page.get_by_label("Bandwidth by carrier").fill("1300=15")
    expect(page.locator("#day-account")).to_contain_text("1815 MHz (1300)15 MHz")
    page.get_by_label("Sleep only in these hours").fill("2-4")
    click(page, "Plan the day")
    expect(page.locator(".opening > p")).to_contain_text("Carrier shutdown saves")
    second = page.locator("h1").inner_text()

    flags = "--only", "conventional", "--set", "carrier_bandwidths=1300=15", "--sleep-hours", "2-4"
    out = cranplan(capsys, "schedule", "--sites", path, *flags, "--jobs", "1", "--json").out
    day = Services(Settings(server.data_dir)).analyses.load(page.url.rpartition("/")[2]).result
    assert len(day.cells) == 27
    for name in ("carrier_shutdown", "conventional"):
        saving_kwh = getattr(day, name).saving_kwh_per_day
        assert 0 < saving_kwh == pytest.approx(json.loads(out)[name]["saving_kwh_per_day"])

    open_tab(page, "Saved work")
    tick(page, first, second)
    click(page, "Compare")
    click(page, "Start the session")
    expect(page.locator(".opening")).to_contain_text(f"(A) has the highest saving: {saving}")
    expect(page.locator("#session-differences")).to_contain_text("02:00–04:00")
    assert not violations(page)
