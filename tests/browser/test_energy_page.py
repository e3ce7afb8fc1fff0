import pytest
from playwright.sync_api import expect

import engine
from engine.operate.energy import wording
from tests.support.browser import click, downloaded, violations
from tests.support.meters import made_up

pytestmark = pytest.mark.browser


def test_from_two_exports_to_a_verified_trial(open_page, server, tmp_path):
    truth = made_up(sites=3, growth=1.2)
    truth.loads.assign(**{"Deep sleep time (s)": 0}).to_csv(tmp_path / "loads.csv", index=False)
    truth.energy.to_csv(tmp_path / "energy.csv", index=False)
    page = open_page(f"{server.url}/energy")
    expect(page.locator("#energy-start")).to_be_disabled()
    page.get_by_label("Trial from").fill(truth.trial_from)

    page.locator("input[type=file]").set_input_files(tmp_path / "loads.csv")
    expect(page.locator("#import-verdict")).to_contain_text("could each be the time asleep")
    click(page, "Sleep time (s)")
    click(page, "Apply")
    expect(page.locator(".work")).to_contain_text("Block use")
    expect(page.locator("#energy-fault")).to_contain_text("has no energy")
    page.locator("input[type=file]").set_input_files(tmp_path / "energy.csv")
    click(page, "Apply")
    expect(page.locator(".work")).to_contain_text("loads.csv, energy.csv")
    assert not violations(page)

    click(page, "Fit the meters")
    result = engine.energy(counters=truth.files, trial_from=truth.trial_from)
    expect(page.locator("#energy-body")).to_contain_text(wording.conclusion(result))
    page.reload()
    expect(page.locator("#energy-power .scatterlayer .trace")).to_have_count(2)
    assert not violations(page)
    click(page, "Export")
    assert downloaded(page, page.get_by_text("Workbook")).suggested_filename.endswith(".xlsx")
    page.get_by_role("link", name="Saved work").click()
    expect(page.locator(".ag-row")).to_contain_text(wording.in_brief(result))
