"""How the import dialog looks: the file's first rows with their roles, and what needs an answer."""

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import dash_bootstrap_components as dbc
from dash import dcc, html

from dashboard.components.basics import alert, button, graph, labelled, sets, table
from dashboard.components.notices import for_page
from dashboard.figures.patterns import pattern_cuts
from dashboard.pages.plan import export_reader
from engine.common.errors import InputError, Remedy
from engine.common.notes import WarningNote
from engine.common.phrases import counted, shortened
from engine.io.kinds import InputKind
from engine.io.readers.channels import describe
from engine.io.readers.columns import ROLES
from engine.io.readers.filters import choices, network_columns
from engine.io.readers.hints import OPTIONS, Option
from engine.io.readers.source import Reading
from engine.io.readers.tables import Table
from engine.io.readers.traffic.options import COLUMNS
from engine.network.patterns import PatternSet

AUTOMATIC, _UNUSED = "auto", "none"
_PREVIEW_ROWS, _MOST_COLUMNS, _MOST_CUTS = 4, 150, 6
# In a wider table, those that have a role come first.
_COLUMNS_IN_SIGHT = 12


def layout(form: dict[str, str] | None = None) -> html.Div:
    """form: the path and the query of the page, unless that is the Plan page."""

    def tick(name: str, label: str) -> dbc.Checkbox:
        return dbc.Checkbox(id=f"import-{name}", label=label)

    def rows(controls: dict[str, Any], style: str) -> html.Div:
        each = [html.Div(control, id=f"import-row-{name}") for name, control in controls.items()]
        return html.Div(each, className=style)

    networks = dcc.Dropdown([], [], multi=True, id="import-where", placeholder="Every row")
    first = {
        "where": labelled("Operator, technology or carrier to keep", networks),
        "sectors": tick("sectors", "Plan each sector as an RRH"),
        "typical": tick("typical", "Guess typical traffic, neighbours and radios"),
        "fit": tick("fit", "Suit my unchanged settings to this file"),
    }
    folded = {name: _control(option) for name, option in OPTIONS.items()}
    body = [
        html.Div(id="import-preview"),
        export_reader.status(),
        html.Div(id="import-verdict", role="status"),
        rows(first, "mapping first"),
        html.Details(
            [html.Summary("How the file is read"), rows(folded, "mapping")], "import-more"
        ),
    ]
    buttons = [
        button("Cancel", "quiet", **{"data-close": "import-dialog"}),
        button("Apply", "primary", id="import-apply", disabled=True),
    ]
    parts = [
        dbc.ModalHeader(dbc.ModalTitle(id="import-title")),
        dbc.ModalBody(body),
        dbc.ModalFooter(buttons),
    ]
    dialog = dbc.Modal(
        parts, id="import-dialog", size="xl", scrollable=True, fade=False, is_open=False
    )
    stores = (dcc.Store(f"import-{name}") for name in ("file", "columns", "action"))
    return html.Div(
        [dialog, *stores, dcc.Store("import-form", data=form), export_reader.layout()], hidden=True
    )


def _control(option: Option) -> Any:
    name = f"import-{option.name}"
    if option.is_switch:
        return dbc.Checkbox(id=name, label=option.label)
    if option.choices:
        menu = _options({AUTOMATIC: "As the file suggests", **option.choices})
        return labelled(option.label, dbc.Select(menu, id=name, size="sm"))
    field = dbc.Input(id=name, size="sm", debounce=500, placeholder=f"Such as {option.example}")
    return labelled(option.label, field, option.help)


def _options(labels: Mapping[str, str]) -> list[Any]:
    return [{"label": label, "value": value} for value, label in labels.items()]


def preview(kind: InputKind, reading: Reading, data: Any) -> Any:
    """What the file holds, as far as it was read."""
    if reading.table:
        return _first_rows(reading.table, kind.roles, reading.hints.columns)
    if isinstance(data, PatternSet):
        return graph("import-cuts", pattern_cuts(data.patterns[:_MOST_CUTS]), 330)
    if "axes" in kind.options:
        with suppress(InputError):
            return html.P(f"Arrays: {'; '.join(describe(reading.source.arrays))}")
    return None


def _first_rows(rows: Table, roles: Sequence[str], chosen: Mapping[str, str]) -> html.Div:
    """Under each column's title is its role. `assets/importing.js` reports a change to one."""
    role_of = {column: role for role, column in rows.roles.items()}
    shown = [each for each in range(len(rows.header)) if each < _MOST_COLUMNS or each in role_of]
    if len(shown) > _COLUMNS_IN_SIGHT:
        shown.sort(key=lambda each: each not in role_of)
    labels = {role: (ROLES.get(role) or COLUMNS[role]).label for role in (*roles, *rows.roles)}

    def heading(column: int) -> html.Label:
        role = role_of.get(column, _UNUSED)
        # Such as the columns of a wide table, which hold one cell each.
        without_role = "Read as data" if column in rows.also_used else "Not used"
        menu = dbc.Select(
            _options({_UNUSED: without_role, **labels}),
            role,
            size="sm",
            class_name="" if role == _UNUSED else "has-role",
            key=f"{column}-{role}-{len(chosen)}",
        )
        title = html.Span(shortened(rows.header[column], 28), title=rows.header[column])
        return html.Label([title, menu], **{"data-column": column + 1, "data-role": role})

    cells = (
        [shortened(row[column], 32) if column < len(row) else "" for column in shown]
        for row in rows.rows[:_PREVIEW_ROWS]
    )
    grid = table(list(map(heading, shown)), cells, "all")
    return html.Div(grid, **{"data-chosen": json.dumps(dict(chosen))})


def verdict(notes: Sequence[str]) -> list[Any]:
    """Warnings and the first note stand open. The rest need no answer, and are folded away."""
    texts = dict.fromkeys(for_page(note) for note in notes if isinstance(note, WarningNote))
    warnings = list(map(alert, texts))
    plain = [for_page(note) for note in notes if not isinstance(note, WarningNote)]
    parts: list[Any] = [*warnings, *map(html.P, plain[:1])]
    if rest := plain[1:]:
        title = html.Summary(f"{counted(len(rest), 'more note')} on what was read and guessed")
        parts.append(html.Details([title, html.Ul(list(map(html.Li, rest)))]))
    return parts


def refusal(error: Exception, reading: Reading | None, kept: Sequence[str]) -> html.Div:
    """What is wrong with the file, or a question with a button for each answer."""
    if not (reading and isinstance(error, InputError) and error.answers):
        return alert(for_page(error), "danger")
    buttons = [
        button(shortened(label, 60), "outline-primary", **_answering(answer, reading, kept))
        for label, answer in error.answers.items()
    ]
    return alert([html.P(for_page(error)), html.Div(buttons, className="answers")], "info")


def _answering(answer: Remedy, reading: Reading, kept: Sequence[str]) -> dict[str, str]:
    if answer.option == "column":
        return sets("import-columns", data={**reading.hints.columns, answer.key: answer.value})
    if answer.option == "where" and reading.table:
        column = reading.table.header.index(answer.key)
        return sets("import-where", value=[*kept, _kept(column, str(answer.value))])
    return sets(f"import-{answer.option}", value=answer.value)


def network_options(rows: Table) -> list[dict[str, str]]:
    return [
        {"label": f"{rows.header[column]}: {value} ({count:,})", "value": _kept(column, value)}
        for column in network_columns(rows)
        if len(found := choices(rows.text(column))) > 1
        for value, count in found.items()
    ]


def _kept(column: int, value: str) -> str:
    return json.dumps([f"#{column + 1}", value])
