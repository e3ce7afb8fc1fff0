import re

from playwright.sync_api import expect

from engine.reports.wording import watts
from tests.support.browser import click, downloaded


def test_the_conventional_network_follows_a_data_sheet_and_stands_beside_cran(open_page, server):
    page = open_page(f"{server.url}/?busy_load=0.25&rrh_count=2&antennas_per_rrh=4")
    page.locator("summary", has_text="Radio and power").click()
    for name, text in {"asleep": "50", "idle": "100,5", "full": "300,5", "cap": "20"}.items():
        page.locator(f"#sheet-{name}").fill(text)
    click(page, "Use this radio")
    expect(page.locator("#conventional-figures")).to_contain_text(watts(2 * (100.5 + 0.25 * 200)))
    expect(page.locator("#headline")).to_contain_text(re.compile("One time slot.*Idle"))
    expect(page.locator("#cran-figures")).to_contain_text("at α = 1")
    assert b"RRH 2,0.2" in downloaded(page, page.get_by_text("Cells as CSV")).path().read_bytes()
