"""When a comparison that nobody asked for gives way."""

from dashboard.jobs import comparisons, recent_tabs
from dashboard.jobs.dispatch import Dispatcher
from dashboard.jobs.services import Services
from dashboard.settings import Settings
from dashboard.store.solve_settings import SolveSettings


def test_none_starts_while_many_people_tune_but_one_that_is_asked_for_does(tmp_path, monkeypatch):
    services = Services(Settings(tmp_path))
    services.database.migrate()
    dispatcher, clock_s = Dispatcher(services), [0.0]
    monkeypatch.setattr(recent_tabs, "monotonic", lambda: clock_s[0])

    def note_after_edit(tab):
        note = comparisons.after_edit(dispatcher, "seed=1", tab, ["sca"], "").note
        services.jobs.cancel("compare", tab)
        return note

    assert [note_after_edit(tab) for tab in "aabbccddee"] == [""] * 10
    assert "server is busy" in note_after_edit("f")
    comparisons.start(dispatcher, "seed=1", "f", [SolveSettings("sca")])
    assert services.jobs.others_active("compare", "a") == 1
    clock_s[0] = 6.0
    assert note_after_edit("a") == ""
    services.database.close()
