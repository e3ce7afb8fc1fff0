"""The Centralise page, from its form to a cluster on the Plan page."""

import re

import pytest
from playwright.sync_api import expect

import engine
from tests.support.browser import LAPTOP, click, downloaded, opened_on, type_in, violations
from tests.support.traffic import small_town

pytestmark = pytest.mark.browser


@pytest.fixture(scope="module")
def address(server):
    return opened_on(server, engine.load_scenario(sites=small_town()), "/centralise")


def make_case(page):
    click(page, "Make the case")
    expect(page.locator("#case-power")).to_contain_text("The last step saves")
    expect(page.locator("#case-headline")).to_contain_text("Centralising")


def upload(page, zone, name, content):
    file = {"name": name, "mimeType": "text/csv", "buffer": content}
    page.locator(f'[data-upload="{zone}"] input').set_input_files(file)


def test_a_case_is_made_priced_compared_and_opened_on_the_plan_page(open_page, address):
    page = open_page(address)
    type_in(page.get_by_label("Hubs", exact=True), "7")
    expect(page.locator("#centralise-fault")).to_contain_text("Hubs is 7")
    type_in(page.get_by_label("Hubs", exact=True), "1")
    expect(page.locator("#centralise-fault")).to_be_empty()
    upload(page, "case-file", "exchanges.csv", b"Name,Latitude,Longitude\n<b>Mill,50.003,0.01\n")
    expect(page.locator("#case-source")).to_contain_text("exchanges.csv")
    page.reload()
    expect(page.locator("#case-source")).to_contain_text("exchanges.csv")
    assert violations(page) == []
    make_case(page)
    expect(page.locator("#case-headline")).to_contain_text("in 1 hub does not pay")
    expect(page.locator("#case-hubs")).to_contain_text("<b>Mill")

    type_in(page.locator("#cost-trench_per_m"), "-1")
    expect(page.locator("#cost-fault")).to_contain_text("Trench is -1")
    expect(page.locator("#case-headline")).to_contain_text("The money is out of date")
    other = open_page(page.url)
    expect(other.locator("#case-headline")).to_contain_text("does not pay")
    upload(page, "cost-file", "costs.csv", b"Name,Value\ntrench_per_m,0\nrent_saved_share,0.5\n")
    expect(page.locator("#case-headline")).to_contain_text("pays back in")
    type_in(other.locator("#cost-years"), "12")
    expect(other.locator("#cost-trench_per_m")).to_have_value("0")
    expect(other.locator("#case-headline")).to_contain_text("over 12 years")
    expect(page.locator("#cost-years")).to_have_value("12")
    table = downloaded(page, page.get_by_role("link", name="Download")).path().read_text()
    assert "rent_saved_share,0.5,yours" in table and "years,12" in table

    click(page, "Export")
    assert downloaded(page, page.get_by_text("Map (GeoJSON)")).path().read_text().startswith("{")

    # In the browser that did not set it up.
    page = other
    click(page, "Set it up again")
    expect(page.get_by_label("Hubs", exact=True)).to_have_value("1")
    expect(page.locator("#case-source")).to_contain_text("exchanges.csv")
    expect(page.locator("#case-stated")).to_contain_text("trench")
    click(page, "Use the guesses")
    page.get_by_label("Split").select_option("8")
    make_case(page)
    page.get_by_role("link", name="Saved work").click()
    first = "A case: the data frame, exchanges.csv, split 7.2x, 1 hub"
    expect(page.locator(".ag-row")).to_contain_text(["Net present value"] * 2)
    page.locator(".ag-header").get_by_role("checkbox").check()
    click(page, "Compare")
    expect(page.get_by_label("Name", exact=True)).to_have_value(
        re.compile("1 hub against split 7.2x")
    )
    click(page, "Start the session")
    expect(page.locator(".opening")).to_contain_text(f"“{first}” (A) has the highest net present")
    expect(page.locator("#session-figures tbody tr").first).to_have_text("Split7.2x8")
    expect(page.locator("#session-differences")).to_contain_text("Rent saved (share)0.50.1")
    assert violations(page) == []
    page.get_by_role("link", name=first, exact=True).click()
    expect(page.locator("#case-headline")).to_contain_text("pays back in")

    assert violations(page) == []
    page.set_viewport_size({"width": 390, "height": 800})
    page.wait_for_function("() => document.documentElement.scrollWidth <= 390")
    page.set_viewport_size(LAPTOP)

    wedge = page.locator("#case-map .scatterlayer .trace").nth(-2).locator(".point").first
    wedge.click(force=True)
    expect(page.locator("#total-power")).to_contain_text("W")
    assert "site_numbers" in page.url
