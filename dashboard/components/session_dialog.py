"""The dialog that starts a comparison session, or changes one."""

from typing import Any

import dash
import dash_bootstrap_components as dbc
from dash import ClientsideFunction, Input, Output, State, ctx, dcc, html, set_props

from dashboard.components.dialogs import NamingDialog
from dashboard.components.methods import method_checklist
from dashboard.components.notices import go_to
from dashboard.jobs.services import Services
from dashboard.store import saved_work, tables
from dashboard.store.saved_work import Conflict
from dashboard.store.sessions import FEWEST_MEMBERS, ResultSession, Session
from engine.common.errors import InputError
from engine.common.phrases import listed, shortened
from engine.optimise.methods.registry import DEFAULT_METHOD

_LONGEST_PART_OF_NAME = 32


def default_name(names: list[str]) -> str:
    """The baseline comes first. What the names have in common is said once."""
    baseline, first, *others = names

    def apart(name: str) -> str:
        own = [part for part in name.split(", ") if part not in first.split(", ")]
        return shortened(", ".join(own) or name, _LONGEST_PART_OF_NAME)

    compared = [shortened(first, 2 * _LONGEST_PART_OF_NAME), *map(apart, others)]
    return shortened(f"{listed(compared, 2)} against {apart(baseline)}", saved_work.MAX_NAME_LENGTH)


class SessionDialog:
    def __init__(self, key: str) -> None:
        self.key, self._naming = key, NamingDialog(key, ("members", "baseline"))

    def layout(self, title: str, confirm: str) -> html.Div:
        key = self.key
        methods = [html.Label("Methods"), method_checklist(f"{key}-methods", [DEFAULT_METHOD])]
        fields = [
            self._naming.field(
                "members",
                "Compared",
                dcc.Dropdown(id=f"{key}-members", multi=True, clearable=False),
            ),
            self._naming.field(
                "baseline",
                "Baseline",
                dbc.Select(id=f"{key}-baseline"),
                "The others are measured against it.",
            ),
            html.Div(
                [*methods, html.Small("The Optimal method always runs.")],
                className="stacked",
                id=f"{key}-solving",
            ),
        ]
        return self._naming.layout(title, confirm, *fields, other="Save a copy")

    def open(
        self, services: Services, members: list[str], session: Session | ResultSession | None = None
    ) -> None:
        """For a new session, the oldest of `members` is offered as the baseline."""
        names = services.sessions.candidates(members)
        if session:
            names.update({saved.id: saved.name for saved in session.members})
        else:
            members = [each for each in names if each in members]
            if len(members) < FEWEST_MEMBERS:
                raise InputError("Restore these before you compare them.")
        are_scenarios = saved_work.table_of(services.database, members[0]) is tables.scenarios
        options = [{"label": name, "value": each} for each, name in names.items()]
        baselines = [{"label": names[member], "value": member} for member in members]
        methods = session.methods if session else [DEFAULT_METHOD]
        # Every field is set, so that nothing is left of what was chosen and then cancelled.
        set_props(f"{self.key}-solving", {"hidden": not are_scenarios})
        set_props(f"{self.key}-methods", {"value": methods})
        set_props(f"{self.key}-baseline", {"options": baselines, "value": members[0]})
        set_props(f"{self.key}-members", {"options": options, "value": members})
        if session:
            self._naming.open(session.name, session.notes, (session.id, session.version))
        else:
            self._naming.open(default_name([names[member] for member in members]), "")

    def register(self, app: dash.Dash, services: Services) -> None:
        key = self.key
        app.clientside_callback(
            ClientsideFunction("lists", "offerBaselines"),
            Output(f"{key}-baseline", "options"),
            Output(f"{key}-baseline", "value"),
            Input(f"{key}-members", "value"),
            State(f"{key}-members", "options"),
            State(f"{key}-baseline", "value"),
        )
        choices = {
            name: State(f"{key}-{name}", "value") for name in ("members", "baseline", "methods")
        }

        @app.callback(
            inputs={
                **self._naming.answers,
                "choices": choices,
                "over": self._naming.over,
            },
            running=self._naming.busy,
            prevent_initial_call=True,
        )
        def save(
            _confirmed: Any, name: Any, notes: Any, choices: dict[str, Any], over: Any
        ) -> None:
            if ctx.triggered_id == f"{key}-other":
                name, over = saved_work.copy_name(name or ""), None
            try:
                session_id = services.sessions.save(name, notes, **choices, over=over)
            except InputError as error:
                self._naming.refuse(error, offer_other=isinstance(error, Conflict))
            else:
                self._naming.close()
                go_to(f"/sessions/{session_id}")
