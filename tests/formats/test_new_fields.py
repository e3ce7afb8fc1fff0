"""Stored work must survive a field that did not exist when it was stored."""

from tests.support.sources import ChangedSource

_SCRIPT = """
import dataclasses, io, shutil
from pathlib import Path
import engine
from dashboard.jobs.services import Services
from dashboard.settings import Settings
from dashboard.store import saved_work, tables
from dashboard.store.bundles.merging import merge
from dashboard.store.bundles.reading import Bundle
from dashboard.store.bundles.writing import write_bundle
from engine.studies.sweep.metrics import column
from engine.studies.sweep.trials import csv_chunks, run_trial
from tests.formats.test_format_1 import FILES, check_contents

def opened(name):
    services = Services(Settings(Path(name)))
    services.database.migrate()
    return services

Path("old").mkdir()
shutil.copy(FILES / "cranplan.sqlite", "old")
old, new, newer = opened("old"), opened("new"), opened("newer")
check_contents(old)
with (FILES / "bundle.zip").open("rb") as file:
    merge(new.database, Bundle(file))
    assert "nothing new" in merge(old.database, Bundle(file))
check_contents(new)

# A study that is resumed has trials from before the change, and from after it.
saved = old.studies.load(saved_work.listed(old.database, tables.studies)[0].id)
with old.database.writing() as connection:
    metrics = run_trial(saved.study, 0).metrics.tobytes()
    first = tables.trials.update().where(tables.trials.c.trial == 0)
    connection.execute(first.values(metrics=metrics))
write_bundle(old.database, file := io.BytesIO())
merge(newer.database, Bundle(file))
for services in (old, newer):
    check_contents(services)
    assert set(column(services.studies.metrics(saved), "fan_power_w")[0]) == {3.0}
    assert set(column(services.studies.metrics(saved), "fan_power_w")[1:].ravel()) == {7.0}
    assert "fan_power_w" in next(csv_chunks(saved.study, services.studies.trials(saved)))

problem = engine.Scenario().problem()
assert dataclasses.replace(problem, fans=1.0).fingerprint != problem.fingerprint
site = engine.Scenario(rrhs=[{"number": 1, "fan_count": 2}]).layout().sites[0]
from engine.io.kinds import KINDS
from engine.io.readers.source import Reading, Source
listed = KINDS["sites"].read(Reading(Source("sites.csv", b"lat,lon,Fans\\n1,1,4")))
print(site.attributes["fan_count"], *listed.fan_count)
"""


def test_format_1_opens_whole_after_a_field_is_added_to_everything(tmp_path):
    source = ChangedSource(tmp_path)
    for file, before, added in (
        ("optimise/problem.py", "    def __init__(", "    fans: float\n\n"),
        (
            "optimise/problem.py",
            "    ) -> None:\n        estimates",
            "        fans: float = 0.0,\n",
        ),
        (
            "optimise/problem.py",
            '            ("noise_power_w", ',
            '            ("fans", fans, (), (0, 9)),\n',
        ),
        ("optimise/plan.py", "    def __repr__", "    fan_power_w: float = 3.0\n\n"),
        ("studies/sweep/metrics.py", "\nMETRICS =", '_ADDED["fan_power_w"] = lambda run: 7.0'),
        ("studies/sweep/study.py", "    backend: str", "    fans: int = 0\n"),
        ("scenario/parameters.py", "    rrhs: tuple", '    fans: int = parameter(0, "Fans", "")\n'),
        (
            "network/attributes.py",
            "    max_power_w: float",
            '    fan_count: int | None = parameter(None, "Fans", "", (0, 9))\n',
        ),
    ):
        source.replace(f"engine/{file}", before, added + before)
    assert source.run(_SCRIPT) == "2 4"
