"""What was typed or chosen on the Plan and Schedule pages outlasts whatever happens meanwhile."""

import re

import pytest
from playwright.sync_api import expect

import engine
from dashboard.jobs.services import Services
from dashboard.resources import EXAMPLES
from dashboard.settings import Settings
from dashboard.store import purge, saved_work, tables
from engine import Scenario
from engine.jit.refusal import NotCompiled
from tests.support.browser import click, expect_total, opened_on, save_as, type_in
from tests.support.servers import Server

pytestmark = pytest.mark.browser


@pytest.fixture
def services(server):
    opened = Services(Settings(server.data_dir))
    yield opened
    opened.database.engine.dispose()


def test_notes_outlast_the_end_of_the_sign_in(open_page, tmp_path):
    def sign_in(password):
        page.get_by_label("Password").fill(password)
        page.keyboard.press("Enter")

    with Server(tmp_path, CRANPLAN_PASSWORD="a long password") as server:
        page = open_page(f"{server.url}/?user_count=2")
        sign_in("a long password")
        # Otherwise a poll may meet the end of the sign-in before the save does.
        expect(page.locator("#compare-status")).to_have_text("Done: 11 of 11.")
        page.route(re.compile("cacheKey="), lambda route: None)
        click(page, "Save")
        page.get_by_label("Name", exact=True).fill("Late")
        page.get_by_label("Notes").fill("An hour's thought")
        page.context.clear_cookies()
        page.get_by_label("Name", exact=True).press("Enter")
        sign_in("another")
        expect(page.get_by_text("That is not the password.")).to_be_visible()
        sign_in("a long password")
        expect(page.locator("#saved-title").get_by_title("An hour's thought")).to_have_text("Late")
        page.goto("about:blank")
    page.errors.clear()


def test_save_edit_save_back_save_and_then_a_purge(open_page, server, services):
    page = open_page(f"{server.url}/?user_count=3")
    save_as(page, "Mine")
    type_in(page.get_by_label("SINR target"), "3")
    expect(page.locator("#saved-title")).to_have_text("Mineedited")
    save_as(page, "Mine")
    page.go_back()
    expect(page.locator("#saved-title")).to_have_text("Mineedited")
    page.reload()
    save_as(page, "Mine")
    saved = services.saved(page.url.partition("?")[2])
    assert (saved.version, saved.scenario) == (3, Scenario(user_count=3))

    saved_work.set_deleted(services.database, tables.scenarios, [saved.id], True)
    purge.purge(services.database, {saved.id})
    type_in(page.get_by_label("SINR target"), "2")
    expect_total(page, Scenario(user_count=3, sinr_target_db=2))
    save_as(page, "Mine")
    assert services.saved(page.url.partition("?")[2]).scenario.sinr_target_db == 2


def test_edited_hours_and_the_choice_of_networks_stay(open_page, server, services, tmp_path):
    def expect_kept(**hours):
        for name, text in hours.items():
            expect(page.get_by_label(f"{name[1:]}:00")).to_have_value(text)
        expect(page.get_by_label("What to plan")).to_have_value("conventional")

    page = open_page(opened_on(server, Scenario(busy_load=0.2).with_radio("4t"), "/day"))
    page.get_by_label("What to plan").select_option("conventional")
    type_in(page.get_by_label("03:00"), "33")
    expect(page.get_by_label("Load profile")).to_have_value("own")
    page.reload()
    expect_kept(h03="33")

    rows = "".join(f"{hour}:00,{50 if hour < 20 else 100}\n" for hour in range(24))
    (tmp_path / "export.csv").write_text(f"Time,DL load\n{rows}")
    page.locator("[data-upload=upload-profile] input").set_input_files(tmp_path / "export.csv")
    click(page, "Apply")
    expect_kept(h03="50", h20="100")
    type_in(page.get_by_label("20:00"), "150")
    page.get_by_role("link", name="Saved work").click()
    expect(page.get_by_role("heading", name="Saved work")).to_be_visible()
    page.go_back()
    expect(page.locator("#day-notes")).to_contain_text("From export.csv")
    click(page, "Plan the day")
    expect(page).to_have_url(re.compile("/day/"))
    day = services.analyses.load(page.url.rpartition("/")[2])
    assert day.request.loads == (0.5,) * 20 + (1.5, 1, 1, 1)
    expect(page.get_by_text("kWh").first).to_be_visible()
    page.go_back()
    expect_kept(h03="50", h20="150")


def test_a_page_waits_for_the_compiler_and_says_so(open_page, server):
    page = open_page(f"{server.url}/scenarios")
    expect(page.get_by_role("heading", name="Saved work")).to_be_visible()
    refusal = {"status": 503, "content_type": "text/plain", "body": str(NotCompiled())}
    page.route(re.compile("_dash-update"), lambda route: route.fulfill(**refusal))
    page.get_by_role("link", name="Energy", exact=True).click()
    expect(page.locator("#notice")).to_contain_text("Preparing the solver")
    page.unroute_all()
    expect(page.locator("#energy-start")).to_be_visible()
    expect(page.locator("#notice")).to_be_hidden()
    page.errors.clear()


@pytest.mark.parametrize(
    ("path", "start"), [("/day", "Plan the day"), ("/studies", "Start the study")]
)
def test_work_waits_for_the_calibration(open_page, server, services, path, start):
    calibrated = engine.load_scenario(
        sites=EXAMPLES / "sites.csv", measured=EXAMPLES / "drive.csv", user_count=2
    ).with_radio("micro")
    page = open_page(opened_on(server, calibrated.replace(calibration=None), path))
    expect(page.locator("#day-account, #study-cost")).to_contain_text(re.compile("Planned|runs"))
    click(page, start)
    expect(page).to_have_url(re.compile(f"{path}/"))
    item = page.url.rpartition("/")[2]
    store = services.analyses if path == "/day" else services.studies
    store.cancel(item)
    saved = store.load(item)
    assert getattr(saved, "study", saved).scenario.calibration


def test_saving_waits_for_the_calibration_and_keeps_the_name(open_page, server):
    measured = engine.load_scenario(
        sites=EXAMPLES / "sites.csv", measured=EXAMPLES / "drive.csv", user_count=2
    )
    page = open_page(server.url)

    def hold(route):
        if "calibration-ended" not in route.request.post_data_json["output"]:
            route.continue_()

    page.route("**/_dash-update-component*", hold)
    page.goto(opened_on(server, measured.replace(calibration=None)))
    click(page, "Save")
    type_in(page.locator("#save-dialog-name"), "Driven")
    page.locator("#save-dialog-confirm").click()
    expect(page.get_by_text("Save once the model is calibrated")).to_be_visible()
    page.unroute("**/_dash-update-component*")
    expect(page.locator("#calibration-verdict")).to_contain_text("dB")
    page.locator("#save-dialog-confirm").click()
    expect(page.locator("#saved-title")).to_contain_text("Driven")


def test_the_options_and_the_finished_rows_of_a_comparison_stay(open_page, server):
    # Too large to be compared unasked.
    page = open_page(f"{server.url}/?user_count=40&rrh_count=16&antennas_per_rrh=4")
    click(page, "Options")
    for box in page.locator("#compare-methods input").all()[:-2]:
        box.uncheck()
    type_in(page.get_by_label("Time limit"), "2")
    page.get_by_label("Backend").select_option("socp")
    click(page, "Compare methods")

    def visit_another_page():
        page.get_by_role("link", name="Saved work").click()
        expect(page.get_by_role("heading", name="Saved work")).to_be_visible()
        page.get_by_role("link", name="Plan", exact=True).click()

    for leave in (lambda: None, page.reload, visit_another_page):
        leave()
        expect(page.locator("#compare-status")).to_have_text("Done: 2 of 2.")
        expect(page.locator("#power-by-method")).to_contain_text("Shi")
        expect(page.get_by_label("Time limit")).to_have_value("2")
        expect(page.get_by_label("Backend")).to_have_value("socp")
