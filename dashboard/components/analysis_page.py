"""A saved analysis's own page: its progress, its result and its files."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import dash
import flask
from dash import Input, State, ctx, dcc, html

from dashboard.components import basics, navigation
from dashboard.components.basics import badge, button, icon
from dashboard.components.dialogs import NamingDialog
from dashboard.components.files import bundle_download, download
from dashboard.components.follower import Follower
from dashboard.jobs.background import Look, Ticket
from dashboard.jobs.dispatch import Dispatcher, JobState
from dashboard.jobs.services import Services
from dashboard.store.analyses import AnalysisStore, SavedAnalysis
from dashboard.store.analysis_kinds import AnalysisKind, Results
from engine.common.errors import InputError

Saved = SavedAnalysis[Any, Any]
_LABELS = {
    "html": "Report (HTML)",
    "xlsx": "Workbook (Excel)",
    "zip": "Bundle, for another installation",
}


@dataclass(frozen=True)
class AnalysisPage:
    name: str
    """Its route, and the start of its ids."""
    kind: AnalysisKind[Any, Any]
    body: Callable[[Saved], Any]
    write: Callable[[Saved, str], bytes]
    """As that type of file. Both take one that has its result."""
    task: str
    """What is said while it runs."""
    more_exports: Mapping[str, str] = field(default_factory=dict)
    """Labels, by file type."""
    early_parts: Callable[[Any], Sequence[str]] = lambda _request: ()
    early: Callable[[Any, Results], Any] = lambda _work, _done: None
    """What is shown as soon as those parts are done."""
    lasting: Callable[[Saved], Any] = lambda _saved: None
    """Controls that outlive a result. The store `<name>-drawn` tells them of each."""

    def layout(self, services: Services, saved: Saved) -> html.Div:
        name, query = self.name, services.query(saved.scenario)
        labels = _LABELS | dict(self.more_exports)
        exports = {label: f"/downloads/{name}/{saved.id}.{it}" for it, label in labels.items()}
        rename = button([icon("pencil"), "Rename"], id=f"{name}-edit")
        again = button("Set it up again", "quiet", id=f"{name}-again")
        files = html.Div(basics.download_menu(exports), f"{name}-files", hidden=True)
        status = [html.Div(id=f"{name}-status", role="status"), Follower(name).cancel_button()]
        return html.Div(
            [
                navigation.strip(saved.scenario, query, f"/{name}", is_result=True),
                html.Div(
                    [html.H1(saved.name), again, rename, files],
                    className="card-head",
                ),
                html.P(saved.notes or None, className="notes"),
                basics.deleted_alert(saved.deleted),
                html.Div(status, className="controls panel job-line"),
                html.Div(id=f"{name}-body", className="sections"),
                self.lasting(saved),
                NamingDialog(f"{name}-rename").layout("Rename", "Confirm"),
                dcc.Store(f"{name}-shown", data={"id": saved.id}),
                dcc.Store(f"{name}-order"),
                dcc.Store(f"{name}-drawn"),
                Follower(name).layout(),
            ],
            className="sheet",
        )

    def so_far(self, store: AnalysisStore, item: str) -> Saved:
        """With its result, or else its early one."""
        saved = store.load(item, self.kind)
        if saved.result is None and (done := self._early_results(store, saved)):
            work = self.kind.work(saved.scenario, saved.request)
            return replace(saved, result=self.early(work, done))
        # It may finish, and lose its parts, between these reads.
        if saved.result is None and (saved := store.load(item, self.kind)).result is None:
            raise InputError("There is no result yet.")
        return saved

    def _early_results(self, store: AnalysisStore, saved: Saved) -> Results:
        names = self.early_parts(saved.request)
        done = store.results(saved.id, *names) if names else {}
        return done if len(done) == len(names) else {}

    def _status(self, job: JobState, saved: Saved) -> list[Any]:
        if job.working:
            return [basics.progress_bar(job.done, job.total), job.message or self.task]
        again = button("Run it again", **basics.sends(f"{self.name}-order"), hidden=saved.deleted)
        if job.status == "failed":
            return [badge("Failed", "bad"), job.message, again]
        return [badge("Cancelled", "plain"), "It is unfinished.", again]

    def register(self, app: dash.Dash, dispatcher: Dispatcher) -> None:
        name, store = self.name, dispatcher.services.analyses
        database = store.database
        NamingDialog(f"{name}-rename").register_renaming(
            app, database, f"{name}-edit", f"{name}-shown", f"/{name}"
        )

        def start(_order: Any, shown: dict[str, Any]) -> Ticket:
            if f"{name}-order.data" in ctx.triggered_prop_ids:
                store.resume(shown["id"])
            return Ticket({"id": shown["id"]}, cancels=store.load(shown["id"], self.kind).id)

        def look(watched: dict[str, Any]) -> Look:
            job = dispatcher.state_of_work(store, watched["id"])
            # Read after the job, so that one which has ended has left its result.
            saved = store.load(watched["id"], self.kind)
            stage = "early" if saved.result is None else "done"

            def drawn() -> dict[str, Any]:
                body = self.body(self.so_far(store, saved.id))
                return {
                    f"{name}-body.children": body,
                    f"{name}-drawn.data": stage,
                    f"{name}-files.hidden": False,
                }

            if stage == "done":
                return Look(False, [None, True], stage, drawn)
            progress = [self._status(job, saved), not job.working]
            if self._early_results(store, saved):
                return Look(job.working, progress, stage, drawn)
            return Look(job.working, progress)

        inputs = [Input(f"{name}-order", "data"), State(f"{name}-shown", "data")]
        Follower(name).register(app, inputs, start, look, store.cancel)

        @app.server.get(f"/downloads/{name}/<item>.<kind>", endpoint=f"download_{name}")
        def download_one(item: str, kind: str) -> flask.Response:
            saved = store.load(item, self.kind)
            if kind == "zip":
                return bundle_download(f"{saved.name}.zip", database, [saved.id])
            return download(f"{saved.name}.{kind}", self.write(self.so_far(store, item), kind))
