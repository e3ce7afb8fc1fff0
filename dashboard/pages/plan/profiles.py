"""The dialog with a link's profile over the terrain. A click on a link opens it."""

from typing import Any

import dash
import dash_bootstrap_components as dbc
import numpy as np
from dash import Input, Output, State, dcc, html, set_props

from dashboard.components.basics import button, graph, icon, labelled
from dashboard.figures.terrain import profile_chart
from dashboard.figures.theme import EMPTY
from dashboard.jobs.services import Services
from dashboard.pages.plan.live import ShownPlan
from engine.propagation.ground import Profile
from engine.reports.geometry import drawn_links
from engine.scenario.wording.links_over_terrain import link_profile


def opener() -> html.Button:
    hint = "The profile of the ground along a link. A click on a link shows it too"
    label = {"aria-label": "Profile of a link"}
    return button(icon("graph-up"), "quiet", id="profile-open", title=hint, hidden=True, **label)


def layout() -> html.Div:
    ends = [
        labelled(label, dbc.Select(id=f"profile-{end}", size="sm"))
        for end, label in (("rrh", "From"), ("user", "To"))
    ]
    body = [
        html.Div(ends, className="mapping"),
        graph("profile-chart", height_px=340),
        html.P(id="profile-verdict", role="status"),
    ]
    parts = [dbc.ModalHeader(dbc.ModalTitle("Profile of a link")), dbc.ModalBody(body)]
    dialog = dbc.Modal(parts, id="profile-dialog", size="lg", fade=False, is_open=False)
    return html.Div([dialog, dcc.Store("profile-link")], hidden=True)


def _verdict(profile: Profile, carrier_ghz: float) -> str:
    if profile.blocked:
        state = "The ground blocks the ray, so there is no line of sight"
    elif (profile.ground_m > profile.ray_m - profile.fresnel_m)[1:-1].any():
        state = "The ray clears the ground, which reaches into its first Fresnel zone"
    else:
        state = "The ray and its first Fresnel zone clear the ground"
    text = (
        f"{state}. Over {profile.distance_m[-1]:,.0f} m at {carrier_ghz:g} GHz, diffraction costs "
        f"{profile.diffraction_db:.1f} dB more than on level ground."
    )
    if np.isnan(profile.ground_m).any():
        text += " Part of the path has no heights, and a hill there would be missed."
    return text


def register(app: dash.Dash, services: Services) -> None:
    @app.callback(
        Input("profile-link", "data"),
        Input("profile-open", "n_clicks"),
        State("plan-shown", "data"),
        prevent_initial_call=True,
    )
    def begin(clicked: dict[str, int] | None, _clicks: int, described: dict[str, Any]) -> None:
        """With the link that was clicked, or else the one with the strongest beam."""
        shown = ShownPlan.of(services, described["query"], described["pick"])
        placed = shown.resolved.layout
        numbers = {"rrh": placed.rrhs[0].number, "user": placed.users[0].number}
        if clicked and dash.ctx.triggered_id == "profile-link":
            numbers = clicked
        elif links := drawn_links(placed, shown.plan):
            strongest = max(links, key=lambda link: link.beam_w)
            numbers = {"rrh": strongest.rrh.number, "user": strongest.user.number}
        choices = {
            "rrh": [{"label": rrh.name, "value": str(rrh.number)} for rrh in placed.rrhs],
            "user": [{"label": user.name, "value": str(user.number)} for user in placed.users],
        }
        for end, options in choices.items():
            set_props(f"profile-{end}", {"options": options, "value": str(numbers[end])})
        set_props("profile-dialog", {"is_open": True})

    @app.callback(
        Output("profile-chart", "figure"),
        Output("profile-verdict", "children"),
        Input("profile-rrh", "value"),
        Input("profile-user", "value"),
        Input("profile-dialog", "is_open"),
        State("plan-shown", "data"),
        prevent_initial_call=True,
    )
    def show(rrh: str, user: str, is_open: bool, described: dict[str, Any]) -> tuple[Any, str]:
        if not is_open:
            return EMPTY, ""
        scenario, placed, *_ = services.resolve(described["query"])
        rrhs = [each for each in placed.rrhs if str(each.number) == rrh]
        users = [each for each in placed.users if str(each.number) == user]
        profile = link_profile(scenario, rrhs[0], users[0]) if rrhs and users else None
        if profile is None:
            return EMPTY, "The terrain has no heights along this link."
        chart = profile_chart(profile, rrhs[0].name, users[0].name)
        return chart, _verdict(profile, scenario.carrier_ghz)
