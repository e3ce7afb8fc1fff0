"""A link's profile over the terrain."""

from typing import Any

import numpy as np

from dashboard.figures.theme import Figure, as_label, axis, figure
from engine.propagation.ground import Profile
from engine.reports.palette import ACCENT, DANGER, GREY

_GROUND, _GROUND_FILL = "#8A6D3B", "rgba(165, 140, 90, 0.45)"
_FRESNEL_FILL = "rgba(40, 140, 205, 0.2)"


def profile_chart(profile: Profile, rrh_name: str, user_name: str) -> Figure:
    distance_m, ground_m, ray_m, fresnel_m = profile[:4]
    lowest_m = min(np.nanmin(ground_m), (ray_m - fresnel_m).min())
    highest_m = max(np.nanmax(ground_m), (ray_m + fresnel_m).max())
    room_m = 0.12 * (highest_m - lowest_m)
    floor_m = lowest_m - room_m

    def line(name: str, altitudes_m: Any, **style: Any) -> dict[str, Any]:
        values = [None if np.isnan(each) else round(each, 2) for each in altitudes_m.tolist()]
        hover = {"hovertemplate": "%{y:,.1f} m", "mode": "lines"}
        return {"x": distance_m.round(1).tolist(), "y": values, "name": name, **hover, **style}

    unseen = {"line": {"width": 0}, "hoverinfo": "skip", "hovertemplate": None}
    ends_m = np.nan_to_num(ground_m[[0, -1]], nan=floor_m)
    antennas = {
        "x": [0, 0, None, distance_m[-1], distance_m[-1]],
        "y": [ends_m[0], ray_m[0], None, ends_m[1], ray_m[-1]],
        "mode": "lines+text",
        "text": ["", as_label(rrh_name), "", "", as_label(user_name)],
        "textposition": ["top right"] * 3 + ["top left"] * 2,
        "textfont": {"weight": 600},
        "line": {"color": GREY, "width": 3},
        "hoverinfo": "skip",
        "showlegend": False,
    }
    traces = [
        line("", np.full(len(ground_m), floor_m), showlegend=False, **unseen),
        line(
            "Ground",
            np.nan_to_num(ground_m, nan=floor_m),
            fill="tonexty",
            fillcolor=_GROUND_FILL,
            **unseen,
        ),
        line("Ground", ground_m, line={"color": _GROUND}, showlegend=False),
        line("", ray_m - fresnel_m, showlegend=False, **unseen),
        line(
            "First Fresnel zone",
            ray_m + fresnel_m,
            fill="tonexty",
            fillcolor=_FRESNEL_FILL,
            **unseen,
        ),
        line("Ray", ray_m, line={"color": DANGER if profile.blocked else ACCENT, "width": 1.5}),
        antennas,
    ]
    margin_m = 0.01 * distance_m[-1]
    return figure(
        traces,
        xaxis=axis(
            "Distance (m)", range=[-margin_m, distance_m[-1] + margin_m], hoverformat=",.0f"
        ),
        yaxis=axis("Altitude (m)", range=[floor_m, highest_m + room_m], exponentformat="none"),
        hovermode="x unified",
    )
