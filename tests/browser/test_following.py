"""How a page follows a job, through each way in which Dash's background callbacks can fail."""

import re

import pytest
from playwright.sync_api import expect

import engine
from dashboard.jobs.services import Services
from dashboard.settings import Settings
from dashboard.store.job_records import alive, newest
from dashboard.store.tables import jobs
from tests.support.browser import click, expect_total
from tests.support.client import Client

pytestmark = pytest.mark.browser

# `optimal` lasts to its time limit: the gap is too narrow to give up on, and too wide to close.
SLOW = "user_count=40&rrh_count=16&antennas_per_rrh=4"
POLLS = re.compile("cacheKey=")


def is_comparison(request):
    return (request.post_data or "").startswith('{"output":"compare-ended.data"')


def living_comparisons(server):
    database = Services(Settings(server.data_dir)).database
    with database.reading() as connection:
        found = newest(connection, alive(), jobs.c.kind == "compare")
    database.engine.dispose()
    return found


def test_each_background_callback_declares_one_output_that_nothing_reads(server):
    """Dash would hold a reader back until the job ends, and confuse callbacks with no output."""
    callbacks = Client(server.url).get("/_dash-dependencies").json()
    outputs = {each["output"] for each in callbacks if each["background"]}
    read = {"{id}.{property}".format_map(it) for each in callbacks for it in each["inputs"]}
    assert len(outputs) >= 8
    assert all(re.fullmatch(r"[\w-]+-ended\.data", output) for output in outputs)
    assert not outputs & read


def test_results_are_drawn_in_the_poll_and_sent_once(server):
    """A view that `progress` triggered would starve if it were slower than the polls."""
    comparing = Client(server.url).after_edit("seed=31", ["sca", "mm"]).finish()
    assert "power-by-method.figure" in comparing.shown
    assert comparing.poll().changed == {}


def test_a_time_from_the_cache_says_so(server):
    first, second = (
        Client(server.url).after_edit("seed=32", ["sca"]).finish().shown for _ in range(2)
    )
    assert "from the cache" not in str(first["time-by-method.figure"])
    assert "from the cache" in str(second["time-by-method.figure"])


def test_a_body_that_refuses_is_answered_once_with_its_reason(server):
    refused = Client(server.url).start_comparison("", [])
    assert "at least one method" in refused.poll().status
    assert not refused.working


def test_a_slow_comparison_waits_to_be_asked_for(server):
    assert "more than a few seconds" in Client(server.url).after_edit(SLOW, ["sca"]).poll().status
    assert not living_comparisons(server)


def test_a_cancel_outlasts_a_new_firing(server):
    client = Client(server.url)
    client.start_comparison(SLOW, ["optimal"], 100).cancel()
    assert "Cancelled after 0 of 1." in client.after_edit(SLOW, ["optimal"]).poll().status


def test_the_last_comparison_stays_dimmed_and_lost_polls_do_not_stop_the_next(open_page, server):
    page = open_page(f"{server.url}/?seed=33")
    results, lost = page.locator("#compare-results"), []
    expect(page.locator("#compare-status")).to_have_text("Done: 11 of 11.")
    expect(results).to_have_css("opacity", "1")
    before = page.locator("#power-by-method").text_content()

    def lose(route):
        if not is_comparison(route.request):
            return route.continue_()
        lost.append(route.request)
        return route.abort() if len(lost) == 1 else route.fulfill(status=502)

    page.route(POLLS, lose)
    page.get_by_label("SINR target").fill("3")
    scenario = engine.Scenario(seed=33, sinr_target_db=3)
    expect_total(page, scenario)
    expect(page.locator("#notice")).to_contain_text("502")
    expect(results).to_have_css("opacity", "0.35")
    assert page.locator("#power-by-method").text_content() == before

    page.unroute(POLLS)
    total_w = engine.solve(scenario.problem(), "mm").total_power_w
    expect(page.locator("#power-by-method")).to_contain_text(f"{total_w:.1f}")
    expect(results).to_have_css("opacity", "1")
    page.errors.clear()


def test_a_job_outlasts_a_new_firing_and_a_change_of_page_which_ends_the_polls(open_page, server):
    page = open_page(f"{server.url}/?{SLOW}")
    click(page, "Options")
    page.get_by_label("Time limit").fill("120")
    click(page, "Compare methods")
    expect(page.locator("#compare-status")).to_contain_text("running Optimal")
    (job,) = living_comparisons(server)
    page.get_by_text("Radio and power").click()
    # A new tariff fires the callback again, for the same problem.
    with page.expect_request(lambda sent: is_comparison(sent) and "oldJob" in sent.url):
        page.locator("#field-tariff_per_kwh").fill("0.5")
    expect(page.locator("#compare-status")).to_contain_text("running Optimal")

    page.get_by_role("link", name="Saved work").click()
    expect(page.get_by_role("heading", name="Saved work")).to_be_visible()
    polls = []
    page.on("request", lambda sent: is_comparison(sent) and polls.append(sent))
    page.wait_for_timeout(2000)
    assert not polls
    assert [each.id for each in living_comparisons(server)] == [job.id]

    page.go_back()
    expect(page.locator("#compare-status")).to_contain_text("running Optimal")
    page.locator("#compare-cancel").click()
    expect(page.locator("#compare-status")).to_have_text("Cancelled after 0 of 11.")
