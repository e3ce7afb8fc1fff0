"""How a result opens: one sentence, its few figures, and what to beware of."""

from collections.abc import Iterable, Sequence

from dash import html

from dashboard.components.basics import alert, icon
from dashboard.components.notices import for_page
from engine.common.phrases import unbroken


def sentences(texts: Iterable[str]) -> html.Ul:
    return html.Ul([html.Li(unbroken(for_page(text))) for text in texts])


def headline(
    conclusion: str, answers: Iterable[tuple[str, str, str, Sequence[str]]], cautions: Iterable[str]
) -> html.Section:
    """answers: each with a title, a figure, a saving that may be empty, and details."""
    cards = [
        html.Div(
            [
                html.Small(title),
                html.Strong([unbroken(figure), saving and html.Em(unbroken(f" saves {saving}"))]),
                *(html.Small(unbroken(text)) for text in details),
            ]
        )
        for title, figure, saving, details in answers
    ]
    warned = [alert([icon("exclamation-triangle-fill"), unbroken(for_page(it))]) for it in cautions]
    return html.Section(
        [html.P(unbroken(conclusion)), html.Div(cards, className="figures"), *warned],
        className="panel opening",
    )
