"""A session's results, differences, charts and maps."""

from typing import Any
from urllib.parse import quote

from dash import html

from dashboard.components.basics import alert, badge, card, deleted_alert, graph, link, table
from dashboard.components.headline import headline
from dashboard.components.methods import status_badge
from dashboard.components.navigation import ANALYSIS_PATHS
from dashboard.figures.methods import power_split, run_times, split_height_px
from dashboard.store.sessions import ResultSession, Session
from engine.common.phrases import unbroken
from engine.studies.session import design_table
from engine.studies.session.comparison import (
    ScenarioComparison,
    result_headers,
    result_parts,
    result_texts,
    split_chart,
)
from engine.studies.session.conclusion import conclusion
from engine.studies.session.report import map_caption, map_drawing, site_key, standing


def sections(session: Session | ResultSession) -> list[Any]:
    if isinstance(session, ResultSession):
        return _standings(session)
    comparison = session.comparison()
    by_method, parts = None, result_parts(comparison)
    if len(comparison.methods) > 1:
        rows = (
            [
                f"{row['letter']} · {row['method']}",
                status_badge(row["status"], row["verdict"]),
                *result_texts(row, parts),
            ]
            for row in comparison.rows()
        )
        by_method = html.Details(
            [html.Summary("The numbers"), table(("", "Status", *result_headers(parts)), rows, 2)]
        )
    return [
        deleted_alert(session.deleted),
        *map(alert, comparison.warnings()),
        card(
            "Conclusion",
            *map(html.P, map(unbroken, conclusion(comparison))),
            id="session-conclusion",
        ),
        card("Over many draws", *_designs(session, comparison), id="session-designs"),
        _differences(comparison.differences(), [letter for letter, _ in comparison.lettered]),
        alert(warning) if (warning := comparison.draw_warning()) else None,
        card("One draw: the best plan", _headline(comparison), id="session-headline"),
        card("Power and run time by method", _split(comparison), by_method),
        card("Links", _maps(comparison), html.Small(site_key(comparison)), tools=_map_key()),
    ]


def _standings(session: ResultSession) -> list[Any]:
    comparison = session.comparison()
    names = [
        [
            html.B(letter, className="letter"),
            link(saved.name, f"{ANALYSIS_PATHS[saved.kind.name]}/{saved.id}", title=saved.notes),
            badge("deleted", "plain") if saved.deleted else None,
        ]
        for letter, saved in zip(comparison.letters, session.members, strict=True)
    ]
    figures = table(["", *names], ([label, *it] for label, it in comparison.figures().items()))
    return [
        deleted_alert(session.deleted),
        headline(comparison.conclusion(), [], comparison.cautions()),
        card("Side by side", figures, id="session-figures"),
        _differences(comparison.differences(), comparison.letters),
    ]


def _split(comparison: ScenarioComparison) -> html.Div:
    chart = split_chart(comparison)
    height_px = split_height_px(len(chart.rows))
    charts = [
        graph("power-by-scenario", power_split(chart, name_width=0.24), height_px),
        graph("time-by-scenario", run_times(chart), height_px),
    ]
    return html.Div(html.Div(charts, className="split-chart wide"), className="scrolls", tabIndex=0)


def _designs(session: Session, comparison: ScenarioComparison) -> list[Any]:
    rows = []
    for saved, (letter, entry) in zip(session.members, comparison.lettered, strict=True):
        name = [
            html.B(letter, className="letter"),
            link(saved.name, f"/?saved={saved.id}", title=saved.notes),
            badge("deleted", "plain") if saved.deleted else None,
        ]
        cells = [
            html.Td([html.Span(text), html.Small(detail, className="below")], className=tone)
            for text, detail, tone in design_table.cells(comparison, entry)
        ]
        rows.append([html.Td(name, className="wraps"), *cells])
    notes = " ".join([design_table.LEGEND, *design_table.basis(comparison)])
    return [
        table(("Scenario", *design_table.headers(comparison)), rows, 2),
        html.Small(unbroken(notes)),
    ]


def _headline(comparison: ScenarioComparison) -> html.Div:
    """No change here is coloured as a saving, since one draw can reverse what many show."""
    rows, parts = [], result_parts(comparison)
    for row in comparison.rows(comparison.methods[:1]):
        name = [html.B(row["letter"], className="letter"), row["scenario"]]
        if row["less_service"]:
            name.append(badge("less service", "fair", title=row["less_service"]))
        total, *others = result_texts(row, parts)
        status = status_badge(row["status"], row["verdict"])
        rows.append([html.Td(name, className="wraps"), status, html.B(total), *others])
    return table(("Scenario", "Status", *result_headers(parts)), rows, 2)


def _differences(differences: dict[str, list[str]], letters: list[str]) -> html.Section:
    rows = [
        [
            label,
            *(html.Td(text, className="same" if text == texts[0] else "other") for text in texts),
        ]
        for label, texts in differences.items()
    ]
    body = table(["", *letters], rows, "all") if rows else html.Small("Nothing: they are the same.")
    return card("What differs", body, id="session-differences")


def _maps(comparison: ScenarioComparison) -> html.Div:
    figures = []
    for letter, entry in comparison.lettered:
        caption = map_caption(comparison, entry)
        title = [html.B(letter, className="letter"), entry.name, html.Small(caption)]
        title.append(html.Small(standing(comparison, entry)))
        source = "data:image/svg+xml," + quote(map_drawing(comparison, entry), safe=" =/:")
        figures.append(html.Figure([html.Figcaption(title), html.Img(src=source, alt=caption)]))
    return html.Div(figures, className="maps")


def _map_key() -> html.Div:
    marks = (("key-kept", "As in the baseline"), ("key-gained", "Gained"), ("key-lost", "Lost"))
    return html.Div(
        [html.Span([html.I(className=mark), text]) for mark, text in marks], className="key"
    )
