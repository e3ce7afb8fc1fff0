"""Beyond the one draw: how often the design works, its remedies, and the curves by the sliders."""

from typing import Any

import dash
from dash import Input, Output, State, ctx, dcc, html, no_update

from dashboard.components.basics import badge, button, card, graph, opens, sends, spinner, table
from dashboard.components.poller import Poller
from dashboard.figures.outlook import draw_map, power_curve, power_spread, unserved_map
from dashboard.jobs.dispatch import Dispatcher, JobState
from dashboard.jobs.outlook import Outlook, Remedies
from dashboard.pages.plan.form import CURVED
from dashboard.store import links
from engine.assessment import wording as words
from engine.assessment.assessment import RELIABLE_SHARE, Assessment
from engine.phrases import counted, unbroken
from engine.reports.wording import decibels, percent, percent_range, watts
from engine.study.study import draw_of

# No job starts until a scenario has stood for one such pause, so a drag of a slider starts none.
_POLLER = Poller("outlook-poller", pause_ms=300)
# A share of fewer would say nothing.
_FEWEST_DRAWS = 5
_CHART_PX = 230
_OUTPUTS = {
    "line": Output("reliability", "children"),
    "closed": Output("outlook", "hidden"),
    "numbers": Output("outlook-numbers", "children"),
    "charts": Output("outlook-charts", "children"),
    "offers": Output("outlook-remedies", "children"),
    "urgent": Output("remedies", "children"),
    **{name: Output(f"curve-{name}", "figure") for name in CURVED},
    **{f"{name}-state": Output(f"curve-frame-{name}", "className") for name in CURVED},
    "shown": Output("outlook-shown", "data"),
    "settled": Output("outlook-settled", "data"),
    "poll": _POLLER.output,
}


def line() -> html.Div:
    more = button("Over many draws", "quiet dropdown-toggle", id="outlook-toggle")
    return html.Div([html.Div(id="reliability", role="status"), more], className="reliability")


def panel() -> html.Section:
    return html.Section(
        [
            html.Div(
                [html.Div(id="outlook-numbers"), html.Div(id="outlook-remedies")], className="pair"
            ),
            html.Div(id="outlook-charts"),
            dcc.Store("outlook-shown", data={}),
            dcc.Store("outlook-retry"),
            # Changes once a new scenario is shown, for parts of the page that can wait until then.
            dcc.Store("outlook-settled"),
            _POLLER.layout(),
        ],
        id="outlook",
        className="panel",
        hidden=True,
    )


def register(app: dash.Dash, dispatcher: Dispatcher) -> None:
    _POLLER.register(app)
    services = dispatcher.services

    # It follows the plan that is shown, so as never to compete with it.
    @app.callback(
        output=_OUTPUTS,
        inputs=[
            Input("plan-shown", "data"),
            Input("outlook-toggle", "n_clicks"),
            Input("outlook-retry", "data"),
            _POLLER.tick,
            State("outlook-shown", "data"),
            State("owner", "data"),
        ],
        prevent_initial_call=True,
    )
    def show(plan: Any, clicks: Any, _retry: Any, _tick: Any, shown: Any, owner: str) -> Any:
        if not plan:
            return dict.fromkeys(_OUTPUTS, no_update)
        outlook = Outlook(services, plan["query"])
        before = services.jobs.latest("assess", owner, outlook.key)
        view = _View(outlook, plan, is_open=bool((clicks or 0) % 2))
        job = JobState(working=not view.complete)
        awaits_plan = plan["total_w"] is None and not plan["no_plan"]
        if view.complete or awaits_plan or outlook.key != shown.get("key"):
            if not (before and before.active):
                services.jobs.cancel("assess", owner)
        else:
            outlook.watch()
            request, retry = {"query": outlook.query}, ctx.triggered_id == "outlook-retry"
            job = dispatcher.ensure_cached("assess", owner, outlook.key, request, before, retry)
        _keep_with_saved(outlook)
        reply = {
            **dict.fromkeys(_OUTPUTS, no_update),
            "line": view.line(job),
            "poll": _POLLER.again(job.working),
            "shown": {"key": outlook.key, "query": plan["query"]},
        }
        if plan["query"] != shown.get("query"):
            reply["settled"] = plan["query"]
        for name, (edition, outputs) in view.parts().items():
            reply["shown"][name] = edition = [plan["query"], *edition]
            if edition != shown.get(name):
                reply.update(outputs())
        return reply


def _keep_with_saved(outlook: Outlook) -> None:
    """A scenario that was saved with no assessment gets the one that opening it has made."""
    saved = outlook.services.saved(outlook.query)
    lacks = (
        saved
        and saved.scenario == outlook.scenario
        and saved.scenario.seed not in saved.assessments
    )
    if saved and lacks and (final := outlook.final_assessment()):
        outlook.services.scenarios.add_assessment(saved, final)


class _View:
    """The parts of an outlook that are known at one moment."""

    def __init__(self, outlook: Outlook, plan: dict[str, Any], *, is_open: bool) -> None:
        self.outlook, self.is_open = outlook, is_open
        self.total_w, self.no_plan = plan["total_w"], plan["no_plan"]
        self.assessment, self.curves = outlook.assessment(), outlook.curves()
        self.remedies, self.worst = outlook.remedies(), outlook.worst_draw()
        self.draws = self.assessment.draws if self.assessment else 0
        known = self.curves is not None and self.worst and self.remedies and self.remedies.final
        self.complete = bool(known) and self.draws >= outlook.draws

    def parts(self) -> dict[str, tuple[list[Any], Any]]:
        """For each part, what it depends on, and a function that makes its outputs."""
        offered = self.remedies and [len(self.remedies.found), self.remedies.final]
        return {
            "curves": ([self.curves is None, self.total_w], self._curves),
            "remedies": ([offered, self.no_plan], self._remedies),
            "panel": ([self.is_open and [self.draws, bool(self.worst)]], self._panel),
        }

    def line(self, job: JobState) -> list[Any]:
        parts: list[Any] = []
        it = self.assessment if self.draws >= min(_FEWEST_DRAWS, self.outlook.draws) else None
        if it:
            share = it.all_served_share
            tone = "good" if share >= RELIABLE_SHARE else "fair" if share >= 0.5 else "bad"
            count = f"{it.draws} draws" if it.draws >= self.outlook.draws else f"{it.draws} so far"
            detail = f"{percent_range(it.all_served_share_interval)}, from {count}"
            parts = [badge(words.headline(it), tone, title=words.basis(it))]
            parts += [] if it.single_draw else [html.Small(detail, title="The 95 % interval")]
        if not job.working and job.message:
            return [*parts, html.Small(job.message), button("Retry", **sends("outlook-retry"))]
        if job.working and self.draws < self.outlook.draws:
            parts += [spinner(), None if it else html.Small(job.message or "Trying other draws…")]
        return parts

    def _curves(self) -> dict[str, Any]:
        if self.curves is None:
            return {f"{name}-state": "curve stale" for name in CURVED}
        outputs: dict[str, Any] = {f"{name}-state": "curve absent" for name in CURVED}
        scenario = self.outlook.scenario
        placed = scenario.layout()
        in_use = {
            "max_power_w": set(placed.of_rrhs("max_power_w")),
            "sinr_target_db": {user.sinr_target_db for user in placed.users},
        }
        for name, curve in self.curves.items():
            value = getattr(scenario, name) if in_use[name] == {getattr(scenario, name)} else None
            outputs[name] = power_curve(name, curve, value, self.total_w)
            outputs[f"{name}-state"] = "curve" if curve.power_w else "curve none"
        return outputs

    def _remedies(self) -> dict[str, Any]:
        works = self.assessment and self.assessment.all_served_share >= RELIABLE_SHARE
        needed = self.no_plan or not works
        offers = _offers(self.remedies, links.page_values(self.outlook.query), needed)
        if self.no_plan:
            return {"urgent": card("Remedies", *offers), "offers": None}
        return {"urgent": None, "offers": [html.H2("Remedies"), *offers]}

    def _panel(self) -> dict[str, Any]:
        if not self.is_open:
            return {"closed": True}
        if (it := self.assessment) is None:
            return {"closed": False, "numbers": html.Small("Trying other draws…"), "charts": None}
        numbers = [
            html.H2("Over many draws"),
            table(("Measure", "Value", "95 % interval"), words.summary_rows(it)),
            html.Small(unbroken(words.basis(it))),
        ]
        charts = None if it.single_draw else self._charts(it)
        return {"closed": False, "numbers": numbers, "charts": charts}

    def _charts(self, it: Assessment) -> list[html.Div]:
        scenario = self.outlook.scenario
        unserved = int((it.user_count - it.served_users).sum())
        shown = f"The first {len(it.unserved_m):,} of " if len(it.unserved_m) < unserved else ""
        charts = [
            _chart(
                "The spread of power", "spread", power_spread(it), f"Mean {watts(it.mean_power_w)}."
            ),
            _chart(
                "Where users go unserved",
                "unserved",
                unserved_map(scenario.layout(), it),
                f"{shown}{counted(unserved, 'user')} in {counted(it.draws, 'draw')}.",
            ),
        ]
        if self.worst and self.draws >= self.outlook.draws:
            number = it.worst_draw
            drawn = draw_of(scenario, number)
            served = f"{it.served_users[number]} of {it.user_count} served"
            caption = [
                f"{served}, for {watts(it.power_w[number])}.",
                button("Open it", "quiet", **opens(self.outlook.services.query(drawn))),
            ]
            charts.append(_chart("The worst draw", "worst", draw_map(drawn, *self.worst), caption))
        return charts


def _chart(title: str, name: str, figure: Any, caption: Any) -> html.Div:
    drawn = graph(f"outlook-{name}", figure, _CHART_PX)
    return html.Div([html.H2(title), drawn, html.Small(caption)])


def _offers(remedies: Remedies | None, page_values: dict[str, str], needed: bool) -> list[Any]:
    found, final = remedies or ([], False)
    rows = [
        [
            button(
                unbroken(remedy["action"]),
                "outline-primary",
                **opens(links.with_page_values(remedy["query"], page_values)),
            ),
            watts(remedy["total_power_w"]) if remedy["total_power_w"] else "No plan",
            decibels(remedy["sinr_headroom_db"]),
            html.Td(
                percent(remedy["all_served_share"]),
                title=f"{percent(remedy['served_user_share'], 1)} of users",
            ),
        ]
        for remedy in found
    ]
    offers: list[Any] = [table(("Change", "Total", "Headroom", "Served"), rows)] if rows else []
    if not final:
        return [*offers, html.Small([spinner(), " Sizing changes over many draws…"])]
    if rows:
        note = f"the share of {counted(found[0]['draws'], 'draw')} that serve everyone"
        return [*offers, html.Small(f"Total and headroom are of this draw. Served is {note}.")]
    if needed:
        return [html.Small("No single change would serve most draws.")]
    return [html.Small("None is needed: this design works in most draws.")]
