"""How methods and their results look, on any page."""

from collections.abc import Iterable

import dash_bootstrap_components as dbc
from dash import html

from dashboard.components.basics import badge
from engine.optimise.beamforming.backends import BACKENDS
from engine.optimise.methods.registry import METHODS
from engine.optimise.plan import Plan
from engine.reports.palette import method_colour, method_label
from engine.reports.wording import verdict

_TONES = {"optimal": "good", "feasible": "fair", "infeasible": "bad"}
_BACKEND_LABELS = {
    "dual": "Duality (fast)",
    "socp": ("Cone program (SOCP)"),
    "sdp": "SDP, as in the paper",
}


def method_name(method: str) -> html.Span:
    dot = html.Span(className="dot", style={"background": method_colour(method)})
    known = METHODS.get(method)
    return html.Span([dot, method_label(method)], title=known.help if known else None)


def status_badge(status: str, text: str, reason: str | None = None) -> html.Span:
    return badge(text, _TONES.get(status, "plain"), title=reason)


def verdict_badge(plan: Plan) -> html.Span:
    return status_badge(plan.status if plan.bound_verified else "", verdict(plan), plan.reason)


def method_checklist(name: str, chosen: Iterable[str], *, with_help: bool = False) -> dbc.Checklist:
    options = [
        {
            "label": [method_name(key), html.Small(method.help)] if with_help else method_name(key),
            "value": key,
        }
        for key, method in METHODS.items()
    ]
    return dbc.Checklist(options, list(chosen), id=name, inline=not with_help, className="methods")


def backend_select(name: str, chosen: str = "dual") -> dbc.Select:
    options = [{"label": _BACKEND_LABELS.get(key, key), "value": key} for key in BACKENDS]
    return dbc.Select(options, chosen, id=name, size="sm")
