import pytest
from playwright.sync_api import expect

from dashboard.resources import EXAMPLES
from engine import load_scenario
from engine.scenario.wording.links_over_terrain import link_profile
from tests.support.browser import click, expect_total

pytestmark = pytest.mark.browser

_MIDDLE_OF_A_LINK = """() => {
    const plot = document.querySelector("#map .js-plotly-plot");
    const { xaxis, yaxis } = plot._fullLayout, box = plot.getBoundingClientRect();
    const { x, y, customdata } = plot.data.find((trace) => trace.meta === "links");
    return [box.left + xaxis._offset + xaxis.d2p(x[0]), box.top + yaxis._offset + yaxis.d2p(y[0]),
            customdata[0]];
}"""


def test_import_terrain_see_its_relief_and_pick_a_link(open_page, server):
    files = {"site_list": EXAMPLES / "sites.csv", "terrain": EXAMPLES / "terrain.asc"}
    settings = {"user_count": 3, "antenna_gain_dbi": 25}
    page = open_page(f"{server.url}?user_count=3&antenna_gain_dbi=25")
    click(page, "Use your own network")
    for field, path in files.items():
        page.locator(f"[data-upload=upload-{field}] input").set_input_files(path)
        expect(page.locator("#import-title")).to_contain_text(path.name)
        if field == "site_list":
            page.locator("#import-fit").uncheck()
            page.locator("#import-typical").uncheck()
        else:
            expect(page.locator("#import-verdict")).to_contain_text("Kept the terrain")
        click(page, "Apply")
        expect(page.locator(f"#source-{field}")).to_contain_text(path.name)
    scenario = load_scenario(sites=files["site_list"], terrain=files["terrain"], **settings)
    expect_total(page, scenario)
    expect(page.locator("#map .imagelayer image")).to_have_count(1)

    x, y, (user, rrh) = page.evaluate(_MIDDLE_OF_A_LINK)
    page.mouse.click(x, y)
    layout = scenario.layout()
    ends = next(it for it in layout.rrhs if it.number == rrh), layout.users[user - 1]
    expect(page.locator("#profile-verdict")).to_contain_text(
        f"Over {abs(ends[0].position_m - ends[1].position_m):,.0f} m at 3.5 GHz, diffraction costs "
        f"{link_profile(scenario, *ends).diffraction_db:.1f} dB"
    )
    expect(page.locator("#profile-chart .legendtext")).to_have_text(
        ["Ray", "First Fresnel zone", "Ground"]
    )
