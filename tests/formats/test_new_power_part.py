"""The recipe for a part of the power in CONTRIBUTING.md, followed on a copy of the source."""

from tests.support.sources import ChangedSource

# For each file, what is put in before which text. Each link costs `precoding_w`.
_RECIPE = {
    "scenario/parameters.py": {
        "    tariff_per_kwh:": '    precoding_w: float = parameter(0.0, "Precoding", "", (0, 9))\n'
    },
    "scenario/problems.py": {"amplifier_factor=": "precoding_w=scenario.precoding_w, "},
    "problem.py": {
        "    def __init__(": "    precoding_w: float\n",
        "    ) -> None:\n        estimates": "        precoding_w: float = 0.0,\n",
        '("noise_power_w", ': '("precoding_w", precoding_w, (), (0.0, LARGEST)), ',
    },
    "power.py": {
        "}\n# Those that": '    "precoding_power_w": "Precoding",\n',
        "problem.fronthaul_w_per_bps_hz * rate_bps_hz": "problem.precoding_w + ",
    },
    "audit.py": {
        "    active_rrhs: Bools": "    precoding_power_w: float\n",
        "self.fronthaul_power_w + ": "self.precoding_power_w + ",
        '"active_rrhs": ': '"precoding_power_w": self.precoding_power_w, ',
        "active_rrhs=active": "precoding_power_w=problem.precoding_w * int(links.sum()), ",
    },
    "plan.py": {"    def __repr__": "    precoding_power_w: float | None = None\n"},
}

_SCRIPT = """
import math, shutil
from pathlib import Path
import engine
from dashboard.figures.day import power_by_hour
from dashboard.figures.methods import power_split
from dashboard.jobs.services import Services
from dashboard.pages.plan.summary import blank_headline
from dashboard.pages.studies import results as study_page
from dashboard.settings import Settings
from dashboard.store.bundles.merging import merge
from dashboard.store.bundles.reading import Bundle
from engine.optimise.analysis.comparison import compare_plans
from engine.cli.printing import print_plan
from engine.operate.schedule import counted_users, tables
from engine.io.archive import check_plan, pack, unpack_plan
from engine.optimise.power import POWER_PARTS
from engine.reports import method_comparison
from engine.studies.sweep.charts import charts
from tests.formats import test_format_1, test_format_2

def adds_up(result, total_w):
    return math.isclose(sum(getattr(result, part) for part in POWER_PARTS), total_w)

scenario = engine.Scenario(user_count=1, rrh_count=2, precoding_w=3).with_radio("micro")
plan = engine.solve(problem := scenario.problem())
assert plan.status == "optimal" and plan.precoding_power_w == 3 * plan.links.sum()
assert adds_up(plan, plan.total_power_w) and "Precoding" in plan._repr_html_()
check_plan(problem, unpack_plan(pack(plan)))
print_plan(scenario, problem, plan)
assert "Precoding" in str(blank_headline())

compared = compare_plans([plan], 0.0)
chart = method_comparison.split_chart(compared, 0.0)
assert method_comparison.rows(compared)[0]["precoding_power_w"] == 3
bars = {trace.get("name"): trace["x"] for trace in power_split(chart)["data"]}
assert chart.columns()["Precoding"] == ["3.0"] and bars["Precoding"] == [3]

sweep = engine.sweep(scenario, "precoding_w", [1, 2], trials=1, methods=["strongest"])
assert [row["precoding_power_w"] for row in sweep.rows + sweep.means] == [1, 2, 1, 2]
assert list(charts(sweep._statistics)["precoding"].series[0].y) == [1, 2]
assert "precoding" in study_page._CHARTS

counted_users.draws_for = lambda *_: 2
day = engine.schedule(scenario, [1] * 24)
hour = day.hours[0]
assert hour.precoding_power_w > 0 and adds_up(hour, hour.mean_power_w)
assert tables.hour_rows(scenario, day)[0]["precoding_power_w"] == hour.precoding_power_w
assert power_by_hour(day, 0)["data"][0]["name"] == "Precoding"

for stored in (test_format_1, test_format_2):
    Path(stored.__name__).mkdir()
    shutil.copy(stored.FILES / "cranplan.sqlite", stored.__name__)
    services = Services(Settings(Path(stored.__name__)))
    services.database.migrate()
    stored.check_contents(services)
    with (stored.FILES / "bundle.zip").open("rb") as file:
        assert "nothing new" in merge(services.database, Bundle(file))
"""


def test_a_fourth_part_reaches_plans_hours_charts_studies_and_stored_work(tmp_path):
    source = ChangedSource(tmp_path)
    for file, additions in _RECIPE.items():
        for before, added in additions.items():
            source.replace(f"engine/{file}", before, added + before)
    assert "precoding 3.0 W, 1 link." in source.run(_SCRIPT)
