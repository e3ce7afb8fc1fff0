import re
from html import unescape

import pytest
from playwright.sync_api import expect

import engine
from dashboard.jobs.services import Services
from dashboard.settings import Settings
from dashboard.store.solve_settings import SolveSettings
from engine import Scenario
from engine.reports.wording import watts
from tests.support.browser import click, downloaded, expect_total, save_as, tick
from tests.support.databases import AWKWARD, save
from tests.support.servers import Server, wait_until

pytestmark = pytest.mark.browser

# Saving assesses 200 draws, which is quick for so few users.
SMALL, SMALL_QUERY = Scenario(user_count=4, rrh_count=2), "/?user_count=4&rrh_count=2"


def test_save_three_compare_them_and_find_them_after_a_kill(open_page, tmp_path):
    targets = {"Today": 5, AWKWARD: 8, "Too much": 20}
    with Server(tmp_path) as server:
        page = open_page(server.url + SMALL_QUERY)
        for name, target_db in targets.items():
            page.get_by_label("SINR target").fill(str(target_db))
            total_w = engine.solve(SMALL.replace(sinr_target_db=target_db).problem()).total_power_w
            expect(page.locator("#total-power")).to_have_text(
                watts(total_w) if total_w else "Infeasible"
            )
            save_as(page, name)
        page.get_by_role("link", name="Saved work").click()
        tick(page, *targets)
        expect(page.locator("#selection-count")).to_have_text("3 selected")
        click(page, "Compare")
        page.get_by_role("dialog").get_by_text("ILR").click()
        name_field = page.get_by_label("Name", exact=True)
        expect(name_field).to_have_value(re.compile("against Today$"))
        name_field.fill("")
        name_field.press("Enter")
        expect(page.locator(".checked", has=name_field)).to_contain_text("The name is empty")
        name_field.fill(AWKWARD)
        page.keyboard.press("Enter")

        expect(page.locator("h1")).to_have_text(AWKWARD)
        ilr_w = engine.solve(SMALL.replace(sinr_target_db=8).problem(), "ilr").total_power_w
        expect(page.locator("#session-body details")).to_contain_text(watts(ilr_w))
        expect(page.locator("#session-body")).not_to_contain_text("Not run yet")
        page.locator("#power-by-scenario").get_by_text("B · ILR").hover(force=True)
        expect(page.locator("#power-by-scenario .hovertext")).to_contain_text(AWKWARD)
        expect(page.locator("#session-differences tbody tr")).to_have_text(
            ["SINR target5 dB8 dB20 dB"]
        )
        expect(page.locator("#session-headline tbody tr").last).to_contain_text("Infeasible–")
        expect(page.locator("#session-conclusion")).to_contain_text("Keep the baseline, “Today”")
        texts, address = page.locator("#session-body table").all_text_contents(), page.url
        click(page, "Export")
        report = downloaded(page, page.get_by_text("Report (HTML)"))
        assert re.fullmatch(r"Nord _b_é__b_ _3 dB_\.html", report.suggested_filename)
        click(page, "Export")
        downloaded(page, page.get_by_text("Bundle, for")).save_as(tmp_path / "bundle.zip")
        page.goto("about:blank")

        server.kill()
        for file in (server.data_dir / "cache").rglob("*.db*"):
            file.unlink()
        server.start()
        page.goto(address)
        expect(page.locator("#session-body table")).to_have_text(texts)
        page.get_by_role("link", name=AWKWARD).click()
        expect_total(page, SMALL.replace(sinr_target_db=8))
        page.get_by_label("SINR target").fill("7")
        expect_total(page, SMALL.replace(sinr_target_db=7))
        click(page, "Save")
        expect(page.locator("#save-hint")).to_contain_text(f"also changes the session “{AWKWARD}”")
        page.goto("about:blank")

    (elsewhere := tmp_path / "elsewhere").mkdir()
    with Server(elsewhere) as server:
        page = open_page(f"{server.url}/scenarios")
        expect(page.get_by_text("Nothing here yet")).to_be_visible()
        page.locator("input[type=file]").set_input_files(tmp_path / "bundle.zip")
        expect(page.locator("#notice")).to_contain_text("Imported 3 scenarios and 1 session.")
        page.locator(".ag-row", has_text="Compares 3").get_by_role("link").click()
        expect(page.locator("#session-body table")).to_have_text(texts)
        page.goto("about:blank")


def test_the_second_editor_is_told_and_can_save_a_copy(open_page, server):
    first = open_page(server.url + SMALL_QUERY)
    expect_total(first, SMALL)
    save_as(first, "Shared")
    second = open_page(first.url)
    for page, target_db in ((first, 6), (second, 7)):
        page.get_by_label("SINR target").fill(str(target_db))
        expect(page.locator("#saved-title")).to_have_text("Sharededited")
    save_as(first, "Shared")
    click(second, "Save")
    second.get_by_label("Name", exact=True).press("Enter")
    expect(second.get_by_role("dialog")).to_contain_text("Somebody has changed “Shared”")
    click(second, "Save a copy")
    expect(second.locator("#saved-title")).to_have_text("Shared (copy)saved")
    first.reload()
    expect_total(first, SMALL.replace(sinr_target_db=6))


def test_search_duplicate_rename_delete_and_undo(open_page, server, tmp_path):
    page = open_page(f"{server.url}{SMALL_QUERY}&seed=2")
    expect_total(page, SMALL.replace(seed=2))
    save_as(page, "Harbour")
    page.get_by_role("link", name="Saved work").click()
    rows = page.locator(".ag-row a")
    page.get_by_placeholder("Search").fill("harb")
    expect(rows).to_have_text(["Harbour"])
    tick(page, "Harbour")
    click(page, "Duplicate")
    expect(rows).to_have_count(2)
    tick(page, "Harbour")
    click(page, "Rename")
    page.get_by_label("Name", exact=True).fill("Harbour east")
    page.keyboard.press("Enter")
    expect(page.get_by_role("link", name="Harbour east")).to_be_visible()
    tick(page, "Harbour east", "Harbour (copy)")
    page.get_by_placeholder("Search").fill("harbour east")
    expect(page.locator("#selection-count")).to_have_text("1 selected")
    assert downloaded(page, page.locator("#export")).suggested_filename.endswith(".zip")
    page.locator("#delete").click()
    expect(page.locator("#delete")).to_be_disabled()
    page.get_by_placeholder("Search").fill("harb")
    expect(rows).to_have_text(["Harbour (copy)"])
    click(page, "Undo")
    expect(rows).to_have_count(2)

    (tmp_path / "broken.zip").write_bytes(b"PK")
    page.locator("input[type=file]").set_input_files(tmp_path / "broken.zip")
    expect(page.locator("#notice")).to_contain_text("not a bundle")
    page.get_by_role("link", name="Plan", exact=True).click()
    expect_total(page, SMALL.replace(seed=2))


@pytest.fixture
def session(server, request):
    """The services, the ids of two scenarios, and the address of a session that compares them."""
    services, name = Services(Settings(server.data_dir)), request.node.name[5:20]
    ids = [
        save(services, f"{name} {cap_w} W", SMALL.replace(max_power_w=cap_w)) for cap_w in (10, 20)
    ]
    yield services, ids, f"{server.url}/sessions/{services.sessions.save(name, '', ids, ids[0])}"
    services.database.close()


def test_editing_a_session_saves_only_what_was_chosen(open_page, session):
    services, ids, address = session
    first, second = open_page(address), open_page(address)
    for page in (first, second):
        click(page, "Edit")
        expect(page.get_by_label("Baseline")).to_have_value(ids[0])
    first.get_by_label("Baseline").select_option(ids[1])
    click(first, "Confirm")
    expect(second.locator("#session-headline tbody tr").first).to_contain_text("20 W")
    second.get_by_label("Notes").fill("A note")
    click(second, "Confirm")
    expect(second.get_by_role("dialog")).to_contain_text("Somebody has changed")
    expect(second.get_by_label("Notes")).to_have_value("A note")
    for _ in range(2):
        second.get_by_label("Baseline").select_option(ids[0])
        second.get_by_role("dialog").get_by_text("ILR").click()
        click(second, "Cancel")
        click(second, "Edit")
        expect(second.get_by_label("Baseline")).to_have_value(ids[1])
    second.get_by_label("Notes").fill("A note")
    click(second, "Confirm")
    expect(first.locator("#session-notes")).to_have_text("A note")
    stored = services.sessions.load(address.rpartition("/")[2])
    assert ([saved.id for saved in stored.members], stored.methods) == (ids[::-1], ["optimal"])


def test_an_open_session_follows_its_members_and_agrees_with_its_report(open_page, session):
    services, ids, address = session
    page = open_page(address)
    conclusion = page.locator("#session-conclusion p").first
    expect(page.locator("#session-status")).to_be_empty()
    save(services, "Lean", SMALL.replace(fronthaul_w_per_bps_hz=1), over=(ids[1], 1))
    expect(conclusion).to_contain_text("“Lean” (B) uses least power")
    expect(page.locator("#session-status")).to_be_empty()
    report = page.request.get(address.replace("/sessions/", "/downloads/sessions/") + ".html")
    assert " ".join(conclusion.inner_text().split()) in " ".join(unescape(report.text()).split())


def test_a_link_to_nothing_says_so(open_page, server):
    expect(open_page(f"{server.url}/sessions/abc").locator(".empty")).to_contain_text(
        "names none of"
    )


def test_a_hasty_save_is_completed_and_a_second_enter_saves_nothing(open_page, server):
    page = open_page(f"{server.url}/?user_count=12&rrh_count=6&seed=2")
    expect(page.locator("#activity")).to_contain_text("Improving")
    held = []
    page.route(
        "**/_dash-update-component*",
        lambda route: (
            held.append(route)
            if "save-action" in route.request.post_data_json["output"]
            else route.continue_()
        ),
    )
    click(page, "Save")
    page.get_by_label("Name", exact=True).fill("Hasty")
    page.keyboard.press("Enter")
    expect(page.locator("#save-dialog-confirm")).to_be_disabled()
    page.keyboard.press("Enter")
    page.wait_for_timeout(500)
    (request,) = held
    request.continue_()
    expect(page.locator("#saved-title")).to_have_text("Hastysaved")
    store = Services(Settings(server.data_dir)).scenarios
    wait_until(
        lambda: list(store.load(re.search("saved=(\\w+)", page.url)[1]).plans) == [SolveSettings()]
    )
