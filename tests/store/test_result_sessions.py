import io

import pandas as pd
import pytest

import engine
from dashboard.jobs.services import Services
from dashboard.settings import Settings
from dashboard.store import purge, saved_work, tables
from dashboard.store.analysis_kinds import SCHEDULE
from dashboard.store.bundles.merging import merge
from dashboard.store.bundles.reading import Bundle
from dashboard.store.bundles.writing import write_bundle
from engine.common.errors import InputError
from engine.operate.schedule.request import day_request
from engine.optimise.power import POWER_PARTS
from engine.reports.wording import adding_up, part_texts
from engine.studies.session.exports import STANDINGS_EXPORTS
from tests.support.databases import save
from tests.support.traffic import small_town


def test_a_session_of_schedules_ranks_them_travels_whole_and_outlasts_a_purge(tmp_path):
    here, there = (Services(Settings(tmp_path / name)) for name in "ab")
    for services in (here, there):
        services.database.migrate()
    town, ids, days = engine.load_scenario(sites=small_town(), live=True), [], []
    for name, hours in (("=Night", "2-4"), ("<b>All day", None)):
        asked = {"only": "conventional", "sleep_hours": hours, "currency": "£"}
        ids.append(here.analyses.start(SCHEDULE, name, town, day_request(town, **asked)))
        days.append(engine.schedule(town, jobs=1, **asked))
    with pytest.raises(InputError, match="unfinished"):
        here.sessions.save("Early", "", ids, ids[0])
    for each, day in zip(ids, days, strict=True):
        here.analyses.finish(here.analyses.load(each), day)
    with pytest.raises(InputError, match="another kind"):
        here.sessions.save("Mixed", "", [*ids, save(here, "Plan")], ids[0])
    session_id = here.sessions.save("Windows", "", ids, ids[0])

    write_bundle(here.database, file := io.BytesIO(), [session_id])
    assert merge(there.database, Bundle(file)) == "Imported 2 schedules and 1 session."
    there.analyses.set_deleted(ids, True)
    assert not purge.preview(there.database).keys
    assert saved_work.listed(there.database, tables.analyses) == []

    compared = there.sessions.load(session_id).comparison()
    best = days[1].foremost
    share = 100 * (1 - best.energy_kwh_per_day / best.always_on_kwh_per_day)
    assert f"“<b>All day” (B) has the highest saving: {share:.1f} %" in compared.conclusion()
    assert list(compared.differences()) == ["Hours of sleep"]
    assert b"<b>All day" not in STANDINGS_EXPORTS["html"](compared)
    book = io.BytesIO(STANDINGS_EXPORTS["xlsx"](compared))
    figures = pd.read_excel(book, "Side by side", index_col=0, engine="openpyxl")["A: =Night"]
    before, after, saved = (
        float(figures[label].removesuffix(" kWh"))
        for label in ("Without it, a day", "With it, a day", "Energy saved a day")
    )
    assert before - after == pytest.approx(saved)


def test_parts_are_shown_so_that_they_add_up():
    assert adding_up([95.66, 1.17, 22.47], 1) == [95.6, 1.2, 22.5]
    assert adding_up([49.87, -28.64, -1.62, 1.98], 1) == [49.9, -28.7, -1.6, 2.0]
    assert adding_up([], 0) == []
    parts_w = dict(zip(POWER_PARTS, [120.04, 332.16, 0.004, 29.66], strict=True))
    assert [*part_texts(parts_w).values()] == ["120.0 W", "332.2 W", "4.0 mW", "29.7 W"]
    parts_w = dict(zip(POWER_PARTS, [120.0, 332.17, 2344.76, 29.68], strict=True))
    assert [*part_texts(parts_w).values()] == ["120.0 W", "332.2 W", "2344.7 W", "29.7 W"]
