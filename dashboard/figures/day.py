"""Charts of a day or a week. A click on any of them picks an hour."""

from collections.abc import Sequence
from typing import Any

from dashboard.figures.theme import Figure, as_label, axis, figure
from engine.common.phrases import counted, distinct_labels
from engine.common.units import HOURS
from engine.operate.period import DAYS, clock
from engine.operate.schedule.exports import power_parts
from engine.operate.schedule.schedule import Hour, Timetable
from engine.reports.palette import ACCENT, DANGER, GREY
from engine.scenario.layout import Layout

_MOST_NAMED_RRHS = 40
# One margin for all, so that their hours line up.
_MARGIN = {"l": 118, "r": 8, "t": 24, "b": 22}


def _by_hour(
    traces: list[dict[str, Any]], y_axis: dict[str, Any], count: int, hour: int | None, **more: Any
) -> Figure:
    ticks = list(range(0, count, 6 if count == HOURS else HOURS))
    texts = list(map(clock, ticks)) if count == HOURS else DAYS
    x_axis = axis(range=[-0.5, count - 0.5], tickvals=ticks, ticktext=texts, showgrid=count > HOURS)
    box = {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "line": {"color": GREY, "width": 1.5}}
    shapes = [] if hour is None else [{**box, "x0": hour - 0.5, "x1": hour + 0.5}]
    return figure(
        traces, **{"xaxis": x_axis, "yaxis": y_axis, "shapes": shapes, "margin": _MARGIN, **more}
    )


def load_curve(timetable: Timetable, hour: int) -> Figure:
    """In Mbit/s, or else in users."""
    hours = timetable.hours
    if hours[0].traffic_mbps is None:
        counts = [each.user_count for each in hours if isinstance(each, Hour)]
        return _curve(counts, [counted(users, "user") for users in counts], "Users", hour)
    traffic_mbps = [each.traffic_mbps for each in hours]
    return _curve(traffic_mbps, [f"{each:,.0f} Mbit/s" for each in traffic_mbps], "Mbit/s", hour)


def profile_curve(shares: Sequence[float]) -> Figure:
    """The load as it was given, in % of the peak."""
    percents = [100.0 * share for share in shares]
    return _curve(percents, [f"{each:.0f} %" for each in percents], "%", None)


def _curve(
    values: Sequence[float | None], texts: Sequence[str], title: str, hour: int | None
) -> Figure:
    line = {
        "y": list(values),
        "mode": "lines+markers" if len(values) == HOURS else "lines",
        "fill": "tozeroy",
        "fillcolor": "rgba(0, 114, 178, 0.12)",
        "line": {"color": ACCENT},
        "hovertext": [f"{clock(at, len(texts))}: {text}" for at, text in enumerate(texts)],
        "hoverinfo": "text",
    }
    margin = {**_MARGIN, "t": 6, **({"l": 50} if hour is None else {})}
    y_axis = axis(title, rangemode="tozero", nticks=4)
    return _by_hour([line], y_axis, len(values), hour, hovermode="x", margin=margin)


def awake_chart(layout: Layout, day: Timetable, hour: int) -> Figure:
    """RRHs by hours, those that are awake longest at the top."""
    names, awake = [rrh.name for rrh in layout.rrhs], day.awake.T
    count = len(day.hours)
    labels = distinct_labels([rrh.cell for rrh in layout.rrhs], 16)
    order = sorted(range(len(names)), key=lambda index: -awake[index].sum())
    cells = {
        "type": "heatmap",
        "z": awake[order].astype(int).tolist(),
        "zmin": 0,
        "zmax": 1,
        "colorscale": [[0, "rgba(122, 132, 145, 0.16)"], [1, ACCENT]],
        "showscale": False,
        "xgap": 2 if count == HOURS else 0,
        "ygap": 2 if len(names) <= _MOST_NAMED_RRHS else 0,
        "hovertext": [
            [
                f"{as_label(names[n])}, {clock(at, count)}: {'awake' if awake[n, at] else 'asleep'}"
                for at in range(count)
            ]
            for n in order
        ],
        "hoverinfo": "text",
    }
    y_axis = axis(
        tickvals=list(range(len(order))),
        ticktext=[as_label(labels[index]) for index in order],
        tickfont={"size": 10},
        showticklabels=len(names) <= _MOST_NAMED_RRHS,
        ticks="",
        autorange="reversed",
        showgrid=False,
        automargin=False,
    )
    return _by_hour([cells], y_axis, count, hour, margin={**_MARGIN, "t": 2})


def awake_chart_height_px(rrh_count: int) -> int:
    row_px = 20 if rrh_count <= 10 else 14
    return 30 + row_px * rrh_count if rrh_count <= _MOST_NAMED_RRHS else 260


def power_by_hour(day: Timetable, hour: int | None) -> Figure:
    bars = [
        {
            "type": "bar",
            "y": [getattr(each, field) for each in day.hours],
            "name": name,
            "marker": {"color": colour},
            "hovertemplate": "%{y:,.1f} W",
        }
        for field, (name, colour) in power_parts(day).items()
    ]
    always_on = {
        "y": [each.always_on_power_w for each in day.hours],
        "name": "Without this schedule",
        "hovertext": [clock(each.hour, len(day.hours)) for each in day.hours],
        "mode": "lines",
        "line": {"color": DANGER, "width": 2},
        "hovertemplate": "%{y:,.1f} W at %{hovertext}",
    }
    return _by_hour(
        [*bars, always_on],
        axis("Power (W)", nticks=5, rangemode="tozero", tickformat=","),
        len(day.hours),
        hour,
        barmode="stack",
        hovermode="x unified",
        hoverlabel={},
    )
