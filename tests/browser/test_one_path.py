"""One network through the four questions, and its saved work in one list."""

import re

import pandas as pd
import pytest
from playwright.sync_api import expect

from dashboard.resources import EXAMPLES
from tests.support.browser import click, downloaded, tick, violations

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
    open_page, server, tmp_path
):
    cells = pd.read_csv(EXAMPLES / "town_cells.csv")[:27]
    cells.to_csv(tmp_path / "cells.csv", index=False)
    page = open_page(server.url)
    page.evaluate(COUNT_CLICKS)
    click(page, "Use your own network")
    import_file(page, "site_list", tmp_path / "cells.csv")
    page.get_by_role("link", name="Next: What can I save now?").click()
    expect(page.locator(".loaded")).to_contain_text("Cells: cells.csvNo counters")
    expect(page.locator("#day-account")).to_contain_text("27 cells")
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
    page.get_by_label("Sleep only in these hours").fill("2-4")
    click(page, "Plan the day")
    expect(page.locator(".opening > p")).to_contain_text("Carrier shutdown saves")
    second = page.locator("h1").inner_text()
    open_tab(page, "Saved work")
    tick(page, first, second)
    click(page, "Compare")
    click(page, "Start the session")
    expect(page.locator(".opening")).to_contain_text(f"(A) has the highest saving: {saving}")
    expect(page.locator("#session-differences tbody tr")).to_contain_text(["02:00–04:00"])
    assert not violations(page)


def test_the_example_town_opens_once_for_all_four_questions(open_page, server):
    page = open_page(f"{server.url}/energy")
    click(page, "Open the example town")
    loaded = re.compile("Cells: town_cells.csvCounters: town_counters")
    expect(page.locator(".loaded")).to_contain_text(loaded)
    for name, start in (("Schedule", "Plan the week"), ("Centralise", "Make the case")):
        open_tab(page, name)
        expect(page.locator(".loaded")).to_contain_text(loaded)
        expect(page.get_by_role("button", name=start)).to_be_enabled()
    open_tab(page, "Plan")
    expect(page.locator("#source-site_list")).to_contain_text("town_cells.csv")
    open_tab(page, "Energy")
    expect(page.get_by_role("button", name="Fit the meters")).to_be_enabled()
