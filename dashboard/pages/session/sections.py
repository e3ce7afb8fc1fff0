"""A session's figures, differences, charts and maps."""

from typing import Any
from urllib.parse import quote

from dash import html

from dashboard.components.basics import alert, badge, card, graph, link, table
from dashboard.components.methods import status_badge
from dashboard.figures.sessions import power_by_scenario, time_by_scenario
from dashboard.store.sessions import Session
from engine.io.contrast import FIGURE_HEADERS, Contrast, figure_texts
from engine.io.report import map_caption, map_drawing


def sections(session: Session) -> list[Any]:
    contrast = session.contrast()
    charts = [
        graph("power-by-scenario", power_by_scenario(contrast), 280),
        graph("time-by-scenario", time_by_scenario(contrast), 280),
    ]
    by_method = None
    if len(contrast.methods) > 1:
        rows = (
            [
                f"{row['letter']} · {row['method']}",
                status_badge(row["status"], row["verdict"]),
                *figure_texts(row),
            ]
            for row in contrast.rows()
        )
        by_method = html.Details(
            [html.Summary("The figures"), table(("", "Status", *FIGURE_HEADERS), rows, 2)]
        )
    return [
        alert(warning) if (warning := contrast.draw_warning()) else None,
        card("The best plan of each scenario", _headline(session, contrast), id="session-headline"),
        card("What differs", _differences(contrast), id="session-differences"),
        card("Power and run time by method", html.Div(charts, className="pair"), by_method),
        card("Links", _maps(contrast), tools=_map_key()),
    ]


def _headline(session: Session, contrast: Contrast) -> html.Div:
    rows = []
    for saved, row in zip(session.members, contrast.rows(contrast.methods[:1]), strict=True):
        name = [
            html.B(row["letter"], className="letter"),
            link(saved.name, f"/?saved={saved.id}", title=saved.notes),
            badge("deleted", "plain") if saved.deleted else None,
        ]
        texts = figure_texts(row)
        tone = "" if not row["change_w"] else "change up" if row["change_w"] > 0 else "change down"
        rows.append(
            [
                html.Td(name, className="wraps"),
                status_badge(row["status"], row["verdict"]),
                html.B(texts[0]),
                *texts[1:-3],
                *(html.Td(text, className=tone) for text in texts[-3:]),
            ]
        )
    return table(("Scenario", "Status", *FIGURE_HEADERS), rows, 2)


def _differences(contrast: Contrast) -> Any:
    rows = [
        [
            label,
            *(html.Td(text, className="same" if text == texts[0] else "other") for text in texts),
        ]
        for label, texts in contrast.differences().items()
    ]
    if not rows:
        return html.Small("Nothing: the scenarios are the same.")
    return table(["", *(letter for letter, _ in contrast.lettered)], rows, "all")


def _maps(contrast: Contrast) -> html.Div:
    figures = []
    for letter, entry in contrast.lettered:
        caption = map_caption(contrast, entry)
        title = [html.B(letter, className="letter"), entry.name, html.Small(caption)]
        source = "data:image/svg+xml," + quote(map_drawing(contrast, entry), safe=" =/:")
        figures.append(html.Figure([html.Figcaption(title), html.Img(src=source, alt=caption)]))
    return html.Div(figures, className="maps")


def _map_key() -> html.Div:
    marks = (("key-kept", "As in the baseline"), ("key-gained", "Gained"), ("key-lost", "Lost"))
    return html.Div(
        [html.Span([html.I(className=mark), text]) for mark, text in marks], className="key"
    )
