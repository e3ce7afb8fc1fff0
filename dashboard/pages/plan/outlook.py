"""Beyond the one draw: how often the design works, its remedies, and the curves by the sliders."""

import time
from typing import Any

import dash
from dash import Input, State, ctx, dcc, html

from dashboard.components.basics import badge, button, card, graph, sends, spinner, table
from dashboard.components.follower import Follower
from dashboard.figures.outlook import draw_map, power_curve, power_spread, unserved_map
from dashboard.jobs.background import Look, Ticket
from dashboard.jobs.dispatch import Dispatcher, JobState
from dashboard.jobs.outlook import CURVES, KEPT_ASLEEP, REMEDIES, WATCHED_AT, WORST_DRAW, Remedies
from dashboard.jobs.scenario_results import ScenarioResults
from dashboard.pages.plan import conventional
from dashboard.pages.plan.editing import offer
from dashboard.pages.plan.form import CURVED
from dashboard.store.result_kinds import ASSESSMENT
from engine.common.phrases import counted, unbroken
from engine.demand.service import Measure
from engine.reports.wording import decibels, percent, watts
from engine.scenario.draws import draw_of
from engine.studies.assessment import wording as words
from engine.studies.assessment.assess import affordable_draws
from engine.studies.assessment.assessment import Assessment

# No job starts until a scenario has stood until the first poll, so a drag starts none.
FOLLOWER = Follower("outlook", interval_ms=300)
# A share of fewer would say nothing.
_FEWEST_DRAWS = 5
_CHART_PX = 230
_REMEDIES_TITLE = "Remedies for most draws"


def line() -> html.Div:
    more = button("Over many draws", "quiet dropdown-toggle", id="outlook-toggle")
    status = html.Div(html.Div(id="outlook-status", role="status"), id="reliability")
    return html.Div([status, more], className="reliability")


def panel() -> html.Section:
    return html.Section(
        [
            html.Div(
                [html.Div(id="outlook-numbers"), html.Div(id="outlook-remedies")], className="pair"
            ),
            html.Div(id="outlook-charts"),
            dcc.Store("outlook-retry"),
            # Changes once a new scenario is shown, for parts of the page that can wait until then.
            dcc.Store("outlook-settled"),
        ],
        id="outlook",
        className="panel",
        hidden=True,
    )


def register(app: dash.Dash, dispatcher: Dispatcher) -> None:
    services = dispatcher.services

    def start(plan: Any, clicks: Any, _retry: Any, owner: str) -> Ticket:
        if not plan:
            return Ticket({})
        query = plan["query"]
        digest = services.digest(query)
        if ctx.triggered_id == "outlook-retry":
            dispatcher.ensure("assess", owner, digest, {"query": query}, retry=True)
        elif not dispatcher.state("assess", owner, digest).working:
            services.jobs.cancel("assess", owner)
        shown = {name: plan[name] for name in ("query", "total_w", "no_plan")}
        return Ticket({**shown, "owner": owner, "is_open": bool((clicks or 0) % 2)})

    def look(subject: dict[str, Any]) -> Look:
        if not subject:
            return Look(False, [None])
        results, owner = ScenarioResults(services, subject["query"]), subject["owner"]
        before = services.jobs.latest("assess", owner, results.digest)
        view, job = _View(results, subject), JobState()
        awaits_plan = subject["total_w"] is None and not subject["no_plan"]
        if not (view.complete or awaits_plan):
            results.put(WATCHED_AT, time.time())
            request = {"query": results.query}
            job = dispatcher.ensure_cached("assess", owner, results.digest, request, before, False)
        return Look(job.working, [view.line(job)], view.steps, view.draw)

    # It follows the plan that is shown, so as never to compete with it.
    inputs = [
        Input("plan-shown", "data"),
        Input("outlook-toggle", "n_clicks"),
        Input("outlook-retry", "data"),
        State("owner", "data"),
    ]
    FOLLOWER.register(app, inputs, start, look, on_load=False)


class _View:
    """The parts of an outlook that are known at one moment."""

    def __init__(self, results: ScenarioResults, subject: dict[str, Any]) -> None:
        self.results, self.is_open = results, subject["is_open"]
        self.total_w, self.no_plan = subject["total_w"], subject["no_plan"]
        self.assessment, self.curves = results.known(ASSESSMENT), results.known(CURVES)
        self.remedies, self.worst = results.known(REMEDIES), results.known(WORST_DRAW)
        self.kept_asleep = results.known(KEPT_ASLEEP)
        self.draws = self.assessment.draws if self.assessment else 0
        self.all_draws = affordable_draws(results.scenario)
        known = self.curves is not None and self.worst and self.remedies and self.remedies.final
        self.complete = bool(known and self.kept_asleep) and self.draws >= self.all_draws
        self.steps = [self.draws, self.curves is None, self.worst is None, self.remedies]

    def draw(self) -> dict[str, Any]:
        self.results.keep_with_saved()
        settled = {"outlook-settled.data": self.results.query}
        cran = {
            "cran-figures.children": conventional.cran_figures(
                self.results.scenario, self.assessment
            )
        }
        return {**cran, **self._curves(), **self._remedies(), **self._panel(), **settled}

    def line(self, job: JobState) -> list[Any]:
        parts: list[Any] = []
        it = self.assessment if self.draws >= min(_FEWEST_DRAWS, self.all_draws) else None
        if it:
            tone = "good" if it.works else "fair" if it.share >= 0.5 else "bad"
            noun = it.measure.draw_noun
            count = counted(it.draws, noun) if it.draws >= self.all_draws else f"{it.draws} so far"
            detail = f"{words.headline_range(it)}, from {count}"
            parts = [badge(words.headline(it), tone, title=words.basis(it))]
            parts += [] if it.single_draw else [html.Small(detail, title="The 95 % interval")]
            parts.append(self._beside_plan(it))
        if not job.working and job.message:
            return [*parts, html.Small(job.message), button("Retry", **sends("outlook-retry"))]
        if job.working and self.draws < self.all_draws:
            parts += [spinner(), None if it else html.Small(job.message or "Trying other draws…")]
        return parts

    def _beside_plan(self, it: Assessment) -> html.Small | None:
        """What keeps the share, and the one plan above it, from reading as one claim."""
        if self.kept_asleep and self.kept_asleep.rrh_count:
            count, share = self.kept_asleep
            hint = (
                "Each draw wakes the RRHs that it needs. This share is with the plan's kept asleep"
            )
            return html.Small(f"· {percent(share)} with those {count} off", title=hint)
        if it.measure.is_estimate:
            return html.Small(f"· mean {words.mean_power(it)}", title="Of all these time slots")
        return None

    def _curves(self) -> dict[str, Any]:
        if self.curves is None:
            return {f"curve-frame-{name}.className": "curve stale" for name in CURVED}
        outputs: dict[str, Any] = {
            f"curve-frame-{name}.className": "curve absent" for name in CURVED
        }
        scenario = self.results.scenario
        placed = scenario.layout()
        in_use = {
            "max_power_w": set(placed.of_rrhs("max_power_w")),
            "sinr_target_db": {user.sinr_target_db for user in placed.users},
        }
        for name, curve in self.curves.items():
            value = getattr(scenario, name) if in_use[name] == {getattr(scenario, name)} else None
            outputs[f"curve-{name}.figure"] = power_curve(name, curve, value, self.total_w)
            outputs[f"curve-frame-{name}.className"] = "curve" if curve.power_w else "curve none"
            outputs[f"curve-frame-{name}.data-drawn"] = bool(curve.power_w)
        return outputs

    def _remedies(self) -> dict[str, Any]:
        works = self.assessment and self.assessment.works
        needed = self.no_plan or not works
        measure = self.results.scenario.demand.measure
        offers = _offers(self.remedies, self.results.digest, needed, measure)
        if self.no_plan:
            return {
                "remedies.children": card(_REMEDIES_TITLE, *offers),
                "outlook-remedies.children": None,
            }
        return {
            "remedies.children": None,
            "outlook-remedies.children": [html.H2(_REMEDIES_TITLE), *offers],
        }

    def _panel(self) -> dict[str, Any]:
        if not self.is_open:
            return {"outlook.hidden": True}
        if (it := self.assessment) is None:
            return {
                "outlook.hidden": False,
                "outlook-numbers.children": html.Small("Trying other draws…"),
                "outlook-charts.children": None,
            }
        numbers = [
            html.H2("Over many draws"),
            table(("Figure", "Value", "95 % interval"), words.summary_rows(it)),
            html.Small(unbroken(words.basis(it))),
        ]
        charts = None if it.single_draw else self._charts(it)
        return {
            "outlook.hidden": False,
            "outlook-numbers.children": numbers,
            "outlook-charts.children": charts,
        }

    def _charts(self, it: Assessment) -> list[html.Div]:
        scenario = self.results.scenario
        unserved = int((it.asked_users - it.served_users).sum())
        shown = f"The first {len(it.unserved_m):,} of " if len(it.unserved_m) < unserved else ""
        unreached = ", and the places out of reach" if it.reachable_share < 1.0 else ""
        draws = counted(it.draws, it.measure.draw_noun)
        charts = [
            _chart(
                "The spread of power", "spread", power_spread(it), f"Mean {words.mean_power(it)}."
            ),
            _chart(
                "Where users go unserved",
                "unserved",
                unserved_map(scenario.layout(), it),
                f"{shown}{counted(unserved, 'user')} in {draws}{unreached}.",
            ),
        ]
        if self.worst and self.draws >= self.all_draws:
            number = it.worst_draw
            drawn = draw_of(scenario, number)
            served = f"{it.served_users[number]} of {it.asked_users[number]} served"
            caption = [
                f"{served}, for {watts(it.power_w[number])}.",
                button(
                    "Open it",
                    "quiet",
                    **offer(self.results.services.query(drawn), self.results.digest),
                ),
            ]
            charts.append(_chart("The worst draw", "worst", draw_map(drawn, *self.worst), caption))
        return charts


def _chart(title: str, name: str, figure: Any, caption: Any) -> html.Div:
    drawn = graph(f"outlook-{name}", figure, _CHART_PX)
    return html.Div([html.H2(title), drawn, html.Small(caption)])


def _offers(remedies: Remedies | None, digest: str, needed: bool, measure: Measure) -> list[Any]:
    found, final = remedies or ([], False)
    rows = [
        [
            button(
                unbroken(remedy["action"]),
                "outline-primary",
                **offer(remedy["query"], digest),
            ),
            watts(remedy["total_power_w"]) if remedy["total_power_w"] else "No plan",
            decibels(remedy["sinr_headroom_db"]),
            html.Td(
                percent(remedy[measure.share_name], measure.digits),
                title=f"{percent(remedy['served_user_share'], 1)} of the {measure.served_noun}",
            ),
        ]
        for remedy in found
    ]
    offers: list[Any] = [table(("Change", "Total", "Headroom", "Served"), rows)] if rows else []
    if not final:
        return [*offers, html.Small([spinner(), " Working out how large each change must be…"])]
    if rows:
        note = (
            "Each change is sized to work in most draws, so it may be larger than this draw needs. "
            f"Total and Headroom are for this draw. Served is the share of "
            f"{measure.share_noun}, over {counted(found[0]['draws'], measure.draw_noun)}."
        )
    elif needed:
        note = f"No single change would serve enough of the {measure.served_noun}."
    else:
        enough = measure.share_phrase.format(f"at least {percent(measure.reliable_share)}")
        note = f"None is needed: this design serves {enough}."
    return [*offers, html.Small(note)]
