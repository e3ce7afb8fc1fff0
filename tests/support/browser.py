"""Fixtures for tests in real Chromium. A console error or an outside request fails the test."""

import os
from collections import defaultdict
from contextlib import contextmanager
from urllib.parse import urljoin, urlsplit

import diskcache
import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

from dashboard.jobs.services import Services
from dashboard.settings import Settings
from dashboard.store import tables
from dashboard.store.job_records import alive, cancellation, newest
from engine.optimise.solve import solve
from engine.reports.wording import watts
from tests.support.servers import Server, program

# Every wait is for a small, fixed amount of work, so this limit only ends a hang.
PATIENCE_MS = int(os.environ.get("CRANPLAN_TEST_PATIENCE_MS", 300_000))
expect.set_options(timeout=PATIENCE_MS)
LAPTOP = {"width": 1366, "height": 768}
# A test's page lives for seconds, which repays little optimising. A larger heap would pass 1 GB.
_SHORT_LIVED = (
    "--js-flags=--no-turbofan --invocation-count-for-maglev=5000 --no-script-streaming "
    "--no-flush-bytecode --min-semi-space-size=32 --max-semi-space-size=32 "
    "--initial-old-space-size=128"
)


@contextmanager
def chromium(*flags):
    # The headless shell is the same engine without the browser's own pages, and takes less time.
    path = program("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=flags)


class _Profile:
    """One person's browser. Tests take turns with it, so that it compiles each script only once."""

    def __init__(self, browser):
        self.context = browser.new_context(viewport=LAPTOP)
        # The compiled scripts last as long as their process, which this tab keeps alive.
        self.idle_tab = self.context.new_page()

    def new_page(self, address):
        health = urljoin(address, "/healthz")
        if self.idle_tab.url != health:
            self.idle_tab.goto(health)
        return self.context.new_page()

    def forget(self):
        """All but the scripts."""
        for page in set(self.context.pages) - {self.idle_tab}:
            page.close()
        self.idle_tab.evaluate("localStorage.clear()")
        self.context.clear_cookies()
        self.context.set_offline(False)


@pytest.fixture(scope="session")
def profiles():
    """By the number of the person in a test."""
    with chromium(_SHORT_LIVED, "--process-per-site") as browser:
        yield defaultdict(lambda: _Profile(browser))


@pytest.fixture(scope="session")
def shared_server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("server")) as running:
        yield running


@pytest.fixture(scope="module")
def server(shared_server):
    """Each file of tests finds it with no saved work, no jobs and no results."""
    earlier = len(shared_server.log)
    yield shared_server
    log = shared_server.log[earlier:]
    database = Services(Settings(shared_server.data_dir)).database
    with database.writing() as connection:
        for table in reversed(tables.metadata.sorted_tables):
            if table not in (tables.keys, tables.attachments):
                connection.execute(table.delete())
    database.engine.dispose()
    with diskcache.Cache(shared_server.data_dir / "cache") as cache:
        cache.clear(retry=True)
    assert "Traceback" not in log


@pytest.fixture
def open_page(profiles, request):
    """Opens an address as a new person would. A test that expects errors clears `page.errors`."""
    pages = []

    def opened(address, viewport=LAPTOP):
        page = profiles[len(pages)].new_page(address)
        page.set_viewport_size(viewport)
        page.set_default_timeout(PATIENCE_MS)
        page.errors = errors = []
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.on("dialog", lambda dialog: errors.append(f"dialog: {dialog.message}"))

        def note_outside(sent):
            if urlsplit(sent.url).hostname not in (None, "127.0.0.1"):
                errors.append(f"outside request: {sent.url}")

        page.on("request", note_outside)
        pages.append(page)
        page.goto(address)
        return page

    yield opened
    errors = [error for page in pages for error in page.errors]
    for person in range(len(pages)):
        profiles[person].forget()
    if "server" in request.fixturenames:
        _end_background_work(request.getfixturevalue("server"))
    assert not errors


def _end_background_work(server):
    """A closed page's jobs would run on for a while, and slow the tests after it."""
    database = Services(Settings(server.data_dir)).database
    with database.writing() as connection:
        for job in newest(connection, alive()):
            if job.kind in ("assess", "refine"):
                connection.execute(cancellation(job.kind, job.owner))
    database.engine.dispose()


def expect_total(page, scenario):
    """Wait until the headline is the engine's own answer for the scenario."""
    expect(page.locator("#total-power")).to_have_text(
        watts(solve(scenario.problem()).total_power_w)
    )


def click(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def type_in(field, text):
    """Replace a field's text, key by key."""
    field.click(click_count=3)
    field.press_sequentially(text, delay=20)


def opened_on(server, scenario, path="/"):
    """The address of a page on this scenario."""
    services = Services(Settings(server.data_dir))
    query = services.query(scenario)
    services.database.engine.dispose()
    return f"{server.url}{path}?{query}"


def downloaded(page, locator):
    with page.expect_download() as download:
        locator.click()
    return download.value


def save_as(page, name):
    click(page, "Save")
    page.get_by_label("Name", exact=True).fill(name)
    page.keyboard.press("Enter")
    expect(page.locator("#saved-title")).to_have_text(f"{name}saved")


def tick(page, *names):
    """Rows of the list of saved work."""
    for name in names:
        row = page.locator(".ag-row").filter(has=page.get_by_role("link", name=name, exact=True))
        row.get_by_role("checkbox").check()
    expect(page.locator("#selection-count")).to_contain_text("selected")


def violations(page):
    found = Axe().run(page).response["violations"]
    return [(each["id"], [node["html"][:150] for node in each["nodes"][:3]]) for each in found]
