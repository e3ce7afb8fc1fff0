import csv
import re
import zipfile

import pytest
from playwright.sync_api import expect

import engine
from tests.support.browser import click, downloaded

pytestmark = pytest.mark.browser


def start_study(open_page, server, trials):
    page = open_page(f"{server.url}/?user_count=3&rrh_count=3")
    expect(page.locator("#total-power")).to_contain_text("W")
    page.get_by_role("link", name="Studies").click()
    page.get_by_label("Values").fill("0, 10")
    page.get_by_label("Trials", exact=True).fill(str(trials))
    expect(page.locator("#study-cost")).to_contain_text(
        f"2 points × 6 methods × {trials:,} draws: {12 * trials:,} runs"
    )
    page.get_by_role("button", name="Start the study").dblclick()
    return page, page.locator("#study-progress")


def test_a_study_survives_a_reload_and_can_be_cancelled_and_resumed(open_page, server):
    """The study is far too long to end, and each step waits for one trial at most."""
    page, progress = start_study(open_page, server, 80_000)
    expect(progress).to_contain_text(re.compile(r"Running[1-9][\d,]* of 80,000 trials. About"))
    page.reload()
    expect(progress).to_contain_text("Running")
    other = open_page(f"{server.url}/scenarios")
    other.locator(".ag-row", has_text="80,000").get_by_role("link").click()
    click(other, "Cancel")
    expect(progress).to_contain_text("Cancelled")
    expect(page.locator("#chart-power")).to_contain_text("Lower bound")
    before = re.search(r"[\d,]+ of", progress.inner_text())[0]
    click(page, "Resume")
    expect(progress).to_contain_text(re.compile(rf"Running(?!{before})"))
    other.go_back()
    other.locator(".ag-row", has_text="80,000").get_by_role("checkbox").check()
    click(other, "Delete")
    expect(progress).to_contain_text("Cancelled")
    expect(page.get_by_role("button", name="Resume")).to_have_count(0)


def test_the_form_outlives_a_reload_and_a_visit_to_another_page(open_page, server):
    page = open_page(f"{server.url}/studies")
    page.get_by_label("Vary").select_option("user_count")
    page.get_by_label("Values").fill("2, 3")
    page.get_by_text("ILR", exact=True).click()
    page.get_by_label("Trials", exact=True).fill("7")
    for name in ("Saved work", "Studies"):
        page.get_by_role("link", name=name, exact=True).click()
        expect(page.locator("[aria-current=page]")).to_have_text(name)
    page.reload()
    expect(page.locator("#study-cost")).to_contain_text("2 points × 5 methods × 7 draws")
    expect(page.get_by_label("Vary")).to_have_value("user_count")


def test_a_rename_shows_what_another_wrote_and_keeps_what_was_typed(open_page, server):
    first, progress = start_study(open_page, server, 2)
    expect(progress).to_contain_text("Done")
    second = open_page(first.url)
    for page, name in ((first, "Hers"), (second, "His")):
        click(page, "Rename")
        page.get_by_label("Name", exact=True).fill(name)
        page.get_by_label("Notes").fill(f"{name} notes")
    click(first, "Confirm")
    expect(first.locator("h1")).to_have_text("Hers")
    click(second, "Confirm")
    expect(second.get_by_role("dialog")).to_contain_text("Its notes are now “Hers notes”")
    click(second, "Replace")
    expect(second.locator("h1")).to_have_text("His")
    click(first, "Rename")
    expect(first.get_by_label("Notes")).to_have_value("His notes")
    click(first, "Confirm")
    expect(first.locator("h1")).to_have_text("His")


def test_run_a_study_and_download_it(open_page, server):
    page, progress = start_study(open_page, server, 20)
    expect(progress).to_contain_text("Done20 of 20 trials")
    expect(page.locator("#study-sample")).to_contain_text("of 20 draws that are feasible at every")
    expect(page.locator("#study-conclusion")).to_contain_text("Optimal uses a mean of")
    expect(page.locator("#panel-static")).to_be_hidden()
    page.get_by_text("Each point's own draws").click()
    expect(page.locator("#study-sample")).to_contain_text("its own feasible draws")

    click(page, "Export")
    rows = list(
        csv.DictReader(
            downloaded(page, page.get_by_text("Rows (CSV)")).path().read_text().splitlines()
        )
    )
    assert [int(row["trial"]) for row in rows[::12]] == list(range(20))
    problem = engine.Scenario(user_count=3, rrh_count=3, seed=19, sinr_target_db=0).problem()
    assert float(rows[-12]["total_power_w"]) == engine.solve(problem).total_power_w
    click(page, "Export")
    with zipfile.ZipFile(downloaded(page, page.get_by_text("Charts (PNG)")).path()) as charts:
        # Under the paper's model, the static power and the baseband are always zero.
        assert " ".join(charts.namelist()).replace(".png", "") == (
            "power distribution fronthaul amplifier rrh time relative-time feasible"
        )


def test_a_bad_study_is_named_and_does_not_start(open_page, server):
    page = open_page(f"{server.url}/studies")
    page.get_by_label("Values").fill("9..1")
    expect(page.locator("#study-cost")).to_contain_text("SINR target has the value '9..1'")
    click(page, "Start the study")
    expect(page.locator("#notice")).to_contain_text("'9..1'")
    page.get_by_label("Values").fill("5")
    page.get_by_text("ES", exact=True).click()
    expect(page.locator("#study-cost")).to_contain_text("Leave out es")


def test_an_experiment_at_one_click_and_its_deletion(open_page, server):
    page = open_page(f"{server.url}/studies")
    page.get_by_role("button", name=re.compile("Run time 3 users, 3 RRHs")).click()
    expect(page.locator("#study-progress")).to_contain_text("Done40 of 40")
    expect(page.locator("#chart-relative-time .bars")).to_have_count(7)
    page.get_by_role("link", name="Saved work").click()
    row = page.locator(".ag-row", has_text="Figure 11")
    row.get_by_role("checkbox").check()
    click(page, "Delete")
    expect(row).to_have_count(0)
    click(page, "Undo")
    expect(row).to_have_count(1)
