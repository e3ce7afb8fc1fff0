import json
import re

import pytest
from playwright.sync_api import expect

from dashboard.resources import EXAMPLES
from engine import Scenario, load_scenario, read_counters
from engine.io.applying import with_imports
from tests.support.browser import click, downloaded, expect_total, save_as
from tests.support.files import read
from tests.support.servers import Server

pytestmark = pytest.mark.browser

UNTIDY = """Nos sites, été 2030;;;;

;Nom;Col A;Longitude;Puissance
0;=Café <b>Nord</b>;47,2012;9,1031;40 dBm
1;Tour;47,2041;9,1002;10 W
2;Tour, secteur 2;47,2041;9,1002;10 W
3;Gare;47°11'56,04"N;9,0984;5 W
4;École;47,1996;9,1072;
5;Port;47,2148;9,1169;
""".encode("cp1252")


def upload(page, field, name, content, fit=False, typical=False):
    file = {"name": name, "mimeType": "application/octet-stream", "buffer": content}
    page.locator(f"[data-upload=upload-{field}] input").set_input_files(file)
    expect(page.locator("#import-title")).to_contain_text(name)
    if field != "patterns":
        page.locator("#import-fit").set_checked(fit)
    if field == "site_list":
        page.locator("#import-typical").set_checked(typical)


def test_upload_an_untidy_list_correct_a_column_plan_and_save(open_page, server):
    page = open_page(server.url)
    expect_total(page, Scenario())
    upload(page, "site_list", "sites.csv", UNTIDY)
    expect(page.locator("#import-verdict")).to_contain_text("no columns that name a position")
    expect(page.locator("#import-apply")).to_be_disabled()
    page.get_by_role("dialog").get_by_label("Col A").select_option(label="Latitude")
    expect(page.locator("#import-verdict")).to_contain_text("Read 5 places from 6 rows")
    click(page, "Apply")
    sites = read(UNTIDY, "site_list", columns={"latitude": "Col A"}).data
    scenario = with_imports(Scenario(), {"site_list": sites})
    expect_total(page, scenario)
    expect(page.locator("#load")).to_contain_text("=Café <b>N")
    expect(page.locator("#load").get_by_title("=Café <b>Nord</b>")).to_have_text("=Café <b>Nord</…")
    expect(page.locator("#source-site_list")).to_contain_text("sites.csv (5 places)")

    address = page.url
    upload(page, "user_list", "broken.kmz", b"PK\x03\x04 and no more")
    expect(page.locator("#import-verdict")).to_contain_text("damaged")
    click(page, "Cancel")
    assert page.url == address

    click(page, "Use your own network")
    # Plotly drops a click that falls in the resize after its first drawing.
    with page.expect_response(lambda reply: "autosize" in (reply.request.post_data or "")):
        click(page, "Choose the cluster's sites")
    page.locator("#site-map .scatterlayer .trace").first.locator(".point").last.hover(force=True)
    expect(page.locator("#site-map .hovertext")).to_have_text("Port")
    page.mouse.down()
    page.mouse.up()
    expect(page).to_have_url(re.compile("centre_latitude=47.2148"))
    scenario = scenario.replace(centre_latitude=47.2148, centre_longitude=9.1169, sinr_target_db=-5)
    page.get_by_label("SINR target").fill("-5")
    expect_total(page, scenario)
    save_as(page, "Harbour")
    again = open_page(page.url.partition("&")[0])
    expect_total(again, scenario)
    click(again, "Export")
    exported = json.loads(downloaded(again, again.get_by_text("Map (GeoJSON)")).path().read_text())
    assert exported["features"][0]["geometry"]["coordinates"] == [9.1169, 47.2148]


def test_an_import_replaces_what_was_fitted_and_keeps_what_was_typed(open_page, server):
    def grid(step_deg):
        rows = (f"{47 + n // 2 * step_deg},{9 + n % 2 * step_deg}\n" for n in range(4))
        return ("latitude,longitude\n" + "".join(rows)).encode()

    page = open_page(f"{server.url}/?user_count=2")
    for step_deg, model in ((0.001, "umi"), (0.03, "rma")):
        upload(page, "site_list", f"{model}.csv", grid(step_deg), fit=True)
        expect(page.locator("#import-verdict")).to_contain_text(f"Model = {model}")
        click(page, "Apply")
        expect(page).to_have_url(re.compile(f"user_count=2&.*={model}&.*antenna_gain_dbi"))
    upload(page, "patterns", "pattern.msi", (EXAMPLES / "pattern.msi").read_bytes())
    expect(page.locator("#import-verdict")).to_contain_text("replaces the fitted antenna gain")
    click(page, "Apply")
    expect(page.locator("#field-antenna_gain_dbi")).to_have_value("0")


def test_levels_and_channels_and_their_removal(open_page, server):
    page = open_page(server.url)
    page.get_by_text("Other data").click()
    for field, name, hints in (
        ("level_table", "levels.csv", {}),
        ("channel_data", "channels.npy", {"axes": "user,rrh,antenna"}),
    ):
        content = downloaded(page, page.locator(f"#source-{field} a")).path().read_bytes()
        upload(page, field, name, content)
        if hints:
            expect(page.locator("#import-verdict")).to_contain_text("Give its axes")
            page.locator("#import-axes").fill(hints["axes"])
        click(page, "Apply")
        expect_total(page, with_imports(Scenario(), {field: read(content, field, **hints).data}))
    expect(page.locator("#row-seed")).to_have_attribute("hidden", "")
    page.locator("#source-channel_data").get_by_text("Remove").click()
    expect_total(page, Scenario(user_count=4, rrh_count=3, antennas_per_rrh=4))


def test_an_oversized_file_is_refused_on_the_page(open_page, server, tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(201 * 2**20)
    page = open_page(server.url)
    page.locator("[data-upload=upload-site_list] input").set_input_files(tmp_path / "huge.csv")
    expect(page.locator("#notice")).to_contain_text("201 MiB; allowed: up to 200 MiB")


def test_the_base_map_loads_only_when_asked(open_page, tmp_path):
    asked = []

    def serve_tile(route):
        asked.append(route.request.url)
        route.fulfill(
            path=EXAMPLES.parent / "assets/favicon.svg",
            headers={"Access-Control-Allow-Origin": "*"},
        )

    # The browser answers these itself, so nothing need listen there.
    with Server(tmp_path, CRANPLAN_TILE_URL="http://127.0.0.1:8099/{z}/{x}/{y}") as server:
        page = open_page(server.url)
        page.route("http://127.0.0.1:8099/**", serve_tile)
        upload(page, "site_list", "sites.csv", (EXAMPLES / "sites.csv").read_bytes())
        click(page, "Apply")
        expect(page.locator("#map")).to_contain_text("Market Hall")
        assert not asked
        page.get_by_label("Base map").check()
        expect(page.locator("#map image")).to_have_count(35)
        page.wait_for_load_state("networkidle")
        # The tile that holds 47.2012° N, 9.1031° E.
        assert "http://127.0.0.1:8099/16/34425/22996" in asked
        page.goto("about:blank")


def test_one_operators_sectors_are_fitted_turned_and_mapped(open_page, server, tmp_path):
    rows = (
        f"{name},{47.2 + north},9.1,{azimuth},1617,{operator}\n"
        for name, north in (("Mill", 0), ("Quay", 0.003), ("Hill", 0.006))
        for azimuth, operator in ((0, "Bleu"), (120, "Bleu"), (240, "Bleu"), (60, "Vert"))
    )
    (path := tmp_path / "cells.csv").write_text("name,lat,lon,azimuth,EARFCN,MNO\n" + "".join(rows))
    page = open_page(f"{server.url}/?user_count=4")
    upload(page, "site_list", path.name, path.read_bytes(), fit=True)
    expect(page.locator("#import-verdict")).to_contain_text("mixes 2 operators")
    expect(page.locator("#import-apply")).to_be_disabled()
    page.get_by_role("button", name="Bleu").click()
    expect(page.locator("#import-verdict")).to_contain_text("Kept the 9 of 12")
    click(page, "Apply")
    keywords = {"where": {"MNO": "Bleu"}, "antenna_pattern": "38.901", "fit": True}
    expect_total(page, load_scenario(sites=path, user_count=4, **keywords))

    page.get_by_label("Coverage").select_option("level")
    expect(page.locator("#coverage-note")).to_contain_text("of the area has an RSRP above −100 dBm")
    assert (
        downloaded(page, page.get_by_role("link", name="GeoTIFF")).path().read_bytes()[:2] == b"II"
    )
    click(page, "Turn")
    east = page.evaluate(
        """() => {
          const plot = document.querySelector("#map .js-plotly-plot");
          const { xaxis, yaxis } = plot._fullLayout;
          const { x, y } = plot.data.find((trace) => trace.meta === "rrhs");
          const box = plot.getBoundingClientRect();
          const at = (axis, metres) => axis._offset + axis.d2p(metres);
          return [box.left + at(xaxis, x[0]), box.top + at(yaxis, y[0])];
        }"""
    )
    page.mouse.move(*east)
    page.mouse.down()
    page.mouse.move(east[0] + 200, east[1], steps=3)
    page.mouse.up()
    page.get_by_role("tab", name="Antennas").click()
    azimuth = page.locator("#rrhs-antennas-grid [row-index='0'] [col-id=azimuth_deg]")
    expect(azimuth).to_have_text(re.compile(r"8\d"))

    upload(page, "patterns", "pattern.msi", (EXAMPLES / "pattern.msi").read_bytes())
    expect(page.locator("#import-cuts")).to_contain_text("Vertical, from the side")
    click(page, "Apply")
    expect(page.locator("#source-patterns")).to_contain_text("Example panel")


def test_counters_are_read_in_a_job_asked_about_and_joined(open_page, server, tmp_path):
    page = open_page(server.url)
    expect_total(page, Scenario())
    stamps = [f"2030-03-14 {hour}:00" for hour in range(24)]
    loads = "".join(f"{at},A,{20 + n % 7},{n % 2},0\n" for n, at in enumerate(stamps))
    files = {
        "loads.csv": f"Time,Cell,DL PRB usage (%),ESMode1,ESMode2\n{loads}",
        "energy.csv": "Time,Cell,Energy (kWh)\n" + "".join(f"{at},A,0.2\n" for at in stamps),
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
        page.locator("[data-upload=upload-counters] input").set_input_files(tmp_path / name)
        if name == "loads.csv":
            expect(page.locator("#import-apply")).to_be_disabled()
            click(page, "ESMode1")
        expect(page.locator("#import-verdict")).to_contain_text(f"Read {name}")
        click(page, "Apply")
        expect(page.locator("#source-counters")).to_contain_text(name)
    page.reload()
    joined = read_counters([tmp_path / name for name in files], sleep_column="ESMode1")
    expect(page.locator("#source-counters")).to_contain_text(str(joined))
