"""A file as a table: its header found, and its columns given roles."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from operator import itemgetter

from engine.common.errors import InputError, Remedy, choose_column, question, shown, unknown_name
from engine.common.notes import Note, WarningNote
from engine.common.phrases import listed
from engine.io.readers import columns, numbers
from engine.io.readers.grids import Grid, check_table_size
from engine.io.readers.headers import HEADER_WITHIN, header_above_values, is_unit
from engine.io.readers.hints import Hints
from engine.io.readers.missing import OVERFLOWS, as_id, is_missing, unwrapped
from engine.io.readers.plausibility import objection
from engine.io.readers.title_words import fold, parse_title

_OPENCELLID = (
    "radio,mcc,net,area,cell,unit,lon,lat,range,samples,changeable,created,updated,averageSignal"
)
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?"
_COMPLEX = re.compile(rf"\(?\s*([+-]?{_NUMBER})\s*([+-]\s*{_NUMBER})\s*[ij]\s*\)?", re.IGNORECASE)
_SAMPLED_ROWS, _MOST_LISTED = 200, 300
_UNIT_WORDS = {"unit", "units", "uom", "einheit", "unite", "unidad", "eenheid", "单位"}


@dataclass
class Table:
    name: str
    header: list[str]
    rows: list[list[str]]
    """None is shorter than the header."""
    numbers: list[int]
    grid: Grid
    roles: dict[str, int] = field(default_factory=dict)
    side: str = ""
    """Whose position is wanted, if the file has both a transmitter's and a receiver's."""
    chosen: frozenset[str] = frozenset()
    """The roles that the user set, which no reader second-guesses."""
    units: dict[int, int] = field(default_factory=dict)
    """For a column whose unit stands in another, that other."""
    also_used: set[int] = field(default_factory=set)
    """Columns that a reader used, though they have no role."""
    objections: dict[int, tuple[str, str]] = field(default_factory=dict)
    """For a column whose values belie its title: the role, and what is wrong with them."""

    def where(self, index: int) -> str:
        return f"{self.name}, {self.grid.row_noun} {self.numbers[index]}"

    def which(self, indices: Sequence[int]) -> str:
        """Such as "2 rows (7, 9)"."""
        first = ", ".join(str(self.numbers[index]) for index in indices[:5])
        noun = self.grid.row_noun
        if len(indices) != 1:
            noun = f"{noun}s".replace("ys", "ies")
        return f"{len(indices):,} {noun} ({first}{', …' if len(indices) > 5 else ''})"

    def left_out(self, column: int, rows: Sequence[int]) -> WarningNote:
        """The warning about values that could not be read."""
        title, example = shown(self.header[column]), shown(self.text(column)[rows[0]], 20)
        return WarningNote(f"Left out {title} in {self.which(rows)}, such as {example}.")

    def title(self, role: str) -> str:
        return self.header[self.roles[role]]

    def described(self) -> str:
        """Its columns, for a question. Those with no title are shown by a value."""
        untitled = re.compile(r"Column \d+")
        if sum(bool(untitled.fullmatch(title)) for title in self.header) <= len(self.header) // 2:
            return shown(self.header, 200)
        values = (
            f"{number}: {shown(cell, 16)}" for number, cell in enumerate(self.rows[0][:40], 1)
        )
        return f"no titles, and a first row of {', '.join(values)}"

    def keep(self, indices: Sequence[int]) -> None:
        """Drop all other rows."""
        self.rows = [self.rows[index] for index in indices]
        self.numbers = [self.numbers[index] for index in indices]

    def copy_cells(self, source: int, target: int, columns: Sequence[int]) -> None:
        """From one row into the blanks of another, which is replaced, since a grid is shared."""
        self.rows[target] = [
            self.rows[source][column] if column in columns and is_missing(cell) else cell
            for column, cell in enumerate(self.rows[target])
        ]

    def text(self, column: int) -> list[str]:
        return list(map(itemgetter(column), self.rows))

    def has(self, column: int, test: Callable[[str], bool] = bool) -> bool:
        """Whether any of its cells passes the test."""
        return any(test(row[column]) for row in self.rows)

    def ids(self, column: int) -> list[str]:
        """A column of ids, with an empty one for each that is missing."""
        return list(map(cache(as_id), self.text(column)))

    def position_sample(self) -> list[str]:
        """Some cells of one coordinate, which show the file's decimal mark."""
        top = replace(self, rows=self.rows[:200])
        found = (self.roles[role] for role in ("latitude", "x") if role in self.roles)
        return [cell for column in found for cell in top.values(column)]

    def sample(self, column: int) -> list[str]:
        """Some of the `values` that are not empty, from all over the column."""
        spread = replace(self, rows=self.rows[:: len(self.rows) // _SAMPLED_ROWS + 1])
        found = list(filter(None, spread.values(column)))
        if found or not self.has(column):
            return found
        return list(filter(None, self.values(column)))[:_SAMPLED_ROWS]

    def values(self, column: int) -> list[str]:
        """A column meant as numbers, less what spreadsheets wrap them in and put for none."""
        cells = self.text(column)
        if not (numbers.are_bare(cells) and OVERFLOWS.isdisjoint(cells)):
            cells = list(map(cache(unwrapped), cells))
        if parse_title(self.header[column]).in_tenths:
            cells = [f"{int(c) / 10:g}" if re.fullmatch(r"-?[0-9]{1,6}", c) else c for c in cells]
        if column in self.units:
            pairs = zip(cells, self.text(self.units[column]), strict=True)
            cells = [f"{cell} {unit}".strip() if cell else "" for cell, unit in pairs]
        return cells

    def unused(self) -> list[int]:
        """The columns that have a title or a value, and that nothing was read from."""
        used = {*self.roles.values(), *self.also_used}
        used |= {self.units[column] for column in used & self.units.keys()}
        return [
            column
            for column, title in enumerate(self.header)
            if column not in used and (title != f"Column {column + 1}" or self.has(column))
        ]


def _has_digit(cell: str) -> bool:
    return any(map(str.isdigit, cell))


def _is_bearing(cell: str) -> bool:
    return _has_digit(cell) or bool(re.fullmatch("[NSEW]{1,3}", cell))


def _is_value(cell: str) -> bool:
    return bool(re.match(r"[-−+(\[]?\d+[.,°]\d|[-−]\d|[NSEW]?\s?\d+[NSEW°]\s?\d+['′]", cell))


def _header_row(grid: Grid) -> int | None:
    """The first row that names a position or a level, and holds no value itself."""
    for index, row in enumerate(grid.rows[:HEADER_WITHIN]):
        if any(map(_is_value, row)):
            continue
        titles = {column: cell for column, cell in enumerate(row) if not cell.isdecimal()}
        found = {
            role: {[*titles][each] for each in columns.candidates(role, titles.values())}
            for role in (*columns.POSITION_ROLES, "cell", "level")
        }
        pairs = (("latitude", "longitude"), ("x", "y"), ("cell", "level"))
        paired = any(found[a] and found[b] and len(found[a] | found[b]) > 1 for a, b in pairs)
        below = next(iter(grid.rows[index + 1 : index + 2]), [])
        alone = any(
            _has_digit(cell)
            for column in found["position"] | found["position_lon_first"]
            for cell in below[column : column + 1]
        )
        if any(map(columns.WELL_KNOWN_TEXT.match, below)):
            alone = not re.search(r"\d\.\d", " ".join(row))
        # A title such as "Site coordinates" has fewer cells than the rows below it.
        if paired or (alone and sum(map(bool, row)) >= sum(map(bool, below))):
            return index
    return None


def has_header(grid: Grid) -> bool:
    return _header_row(grid) is not None


def has_azimuths(grid: Grid) -> bool:
    row = _header_row(grid)
    return row is not None and bool(columns.candidates("azimuth_deg", grid.rows[row]))


def _with_known_titles(grid: Grid) -> Grid:
    """Gives titles to the two forms that are known without any."""
    first, last = grid.rows[0], grid.rows[min(len(grid.rows), 3) - 1]
    if len(first) == 14 and first[0] in ("GSM", "UMTS", "LTE", "NR", "CDMA", "NBIOT"):
        notes = [*grid.notes, "With no header, took the 14 columns as OpenCellID's."]
        titled = [_OPENCELLID.split(","), *grid.rows]
        return replace(grid, rows=titled, numbers=[0, *grid.numbers], notes=notes)
    column = next((index for index, cell in enumerate(last) if _COMPLEX.fullmatch(cell[:80])), None)
    if column is None or grid.roles or has_header(grid):
        return grid
    cells = ("".join(row[column : column + 1])[:80] for row in grid.rows)
    pairs = (_COMPLEX.sub(r"\1|\2", cell).replace(" ", "").partition("|")[::2] for cell in cells)
    rows = [[*pair, *row] for pair, row in zip(pairs, grid.rows, strict=True)]
    start = int(not rows[0][1])
    header = ["x (m)", "y (m)", *(first if start else [""] * len(first))]
    notes = [*grid.notes, "Positions are complex numbers, x + jy."]
    rows, lines = [header, *rows[start:]], [0, *grid.numbers[start:]]
    return replace(grid, rows=rows, numbers=lines, notes=notes, roles={"x": 0, "y": 1})


def as_table(name: str, grid: Grid) -> Table:
    grid = _with_known_titles(grid)
    found = 0 if grid.roles else _header_row(grid)
    if found is None:
        found = header_above_values(grid.rows)
    start = found or 0
    width = max(map(len, grid.rows[max(start, 0) : start + HEADER_WITHIN]))
    written = grid.rows[start] if start >= 0 else [""] * width
    header, first = list(written), start + 1
    units = grid.rows[first] if first < len(grid.rows) and not grid.roles else []
    if any(units) and all(map(is_unit, units)):
        header = [
            f"{title} ({unit.strip('()[]')})"
            if unit.strip("-") and not parse_title(title).unit
            else title
            for title, unit in zip(header, units + [""] * len(header), strict=False)
        ]
        first += 1
    kept = [index for index in range(first, len(grid.rows)) if grid.rows[index] != written]
    header = [title or f"Column {number}" for number, title in enumerate(header, start=1)]
    check_table_size(name, len(kept), len(kept) * (width := len(header)))
    rows = [it if len(it := grid.rows[i]) >= width else it + [""] * (width - len(it)) for i in kept]
    table = Table(name, header, rows, [grid.numbers[i] for i in kept], grid)
    if not table.rows:
        raise InputError(f"{name} has no rows below its header, {shown(written)}.")
    return table


def assign_roles(table: Table, roles: Sequence[str], hints: Hints) -> None:
    """Set `table.roles`: as the user says, then as the format fixes, then by title and values."""
    for role in hints.columns:
        if role not in roles:
            raise InputError(str(unknown_name("role of a column", role, roles)), "columns")
    chosen = {role: column_named(table, text) for role, text in hints.columns.items()}
    table.chosen, table.units = frozenset(chosen), _unit_columns(table)
    table.roles = {role: column for role, column in chosen.items() if column is not None}
    # One choice of position columns stands in for all that the titles suggest.
    groups = [("latitude", "longitude"), ("x", "y"), ("position_lon_first",), ("position",)]
    picked = [group for group in groups if table.roles.keys() & set(group)]
    for group in picked or ([("x", "y")] if table.grid.roles else groups):
        for role in group:
            _guess(table, role)
        if table.roles.keys() >= set(group):
            break
        table.roles = {
            role: column
            for role, column in table.roles.items()
            if role in chosen or role not in group
        }
    else:
        _guess_geometry(table)
    # A name is what is left when the others are taken, and a site's name comes before a cell's.
    last = {"name": 1, "cell_name": 2}
    others = set(roles) - set(columns.POSITION_ROLES)
    for role in sorted(others, key=lambda role: (last.get(role, 0), role)):
        _guess(table, role)


def _unit_columns(table: Table) -> dict[int, int]:
    """Such as POWER_UNIT for POWER, or a column called only Unit for the one before it."""
    titles, found = list(map(parse_title, table.header)), {}
    for column, title in enumerate(titles):
        if not _UNIT_WORDS.intersection(title.words):
            continue
        whose = tuple(word for word in title.words if word not in _UNIT_WORDS)
        owners = [other for other, each in enumerate(titles) if whose and each.words == whose]
        sample = list(map(parse_title, table.sample(column)))
        if (owners or not whose) and sample and all(it.unit and not it.words for it in sample):
            found[owners[0] if owners else column - 1] = column
    return found


def check_row_widths(table: Table) -> None:
    width = len(table.header)
    for index, row in enumerate(table.rows):
        if len(row) > width and any(row[width:]):
            raise InputError(
                f"{table.where(index)} has more cells than the header. Is a separator, or a decimal"
                " comma, not in quotes?"
            )


def column_named(table: Table, text: str) -> int | None:
    titles = [title.casefold() for title in table.header]
    if text.strip().casefold() in titles:
        return titles.index(text.strip().casefold())
    wanted, folded = fold(text.strip()), list(map(fold, titles))
    for forms in (folded, [title.rpartition(" (")[0] for title in folded]):
        if forms.count(wanted) == 1:
            return forms.index(wanted)
    if re.fullmatch(r"#?[0-9]{1,6}", text) and 1 <= int(text.lstrip("#")) <= len(titles):
        return int(text.lstrip("#")) - 1
    if text.lower() == "none":
        return None
    raise InputError(f"{table.name}: {unknown_name('column', text, table.header[:40])}", "columns")


def _guess(table: Table, role: str) -> None:
    if role in table.chosen:
        return
    if role in table.grid.roles:
        table.roles[role] = table.grid.roles[role]
        return
    fits = (
        _is_bearing if role == "azimuth_deg" else bool if role in columns.TEXT_ROLES else _has_digit
    )
    found = [
        column
        for column in columns.candidates(role, table.header, table.side)
        if column not in table.roles.values() and table.has(column, fits)
    ]
    if role.startswith("position"):
        # A geometry states its own order, so it is the safer of two such columns.
        pair = re.compile(r"\d\D+\d+[.,°]\d")
        found = [column for column in found if any(map(pair.search, table.text(column)[:200]))]
        found.sort(key=lambda c: not any("point" in cell.lower() for cell in table.text(c)[:20]))
    elif role in columns.POSITION_ROLES and _are_rivals(table, role, found):
        titles = " and ".join(shown(table.header[column]) for column in found[:4])
        raise question(
            f"{table.name}: {titles} could each be the {role}. Choose its column.",
            choose_column(role),
        )
    if (column := next((c for c in found if suits(table, c, role)), None)) is not None:
        table.roles[role] = column


def suits(table: Table, column: int, role: str) -> bool:
    """Whether its values pass the role's test. If not, the table keeps the reason."""
    title = parse_title(table.header[column])
    if reason := objection(role, title, table.sample(column)):
        table.objections.setdefault(column, (role, reason))
    return not reason


def _are_rivals(table: Table, role: str, found: list[int]) -> bool:
    """Whether they differ, and are not the parts of one angle."""
    differ = any(table.text(column) != table.text(found[0]) for column in found[1:])
    return differ and not set(found) <= set(angle_parts(table, role))


def _guess_geometry(table: Table) -> None:
    """Well-known text says what it is, whatever its title."""
    for column in table.unused() if "position" not in table.chosen else ():
        if any(map(columns.WELL_KNOWN_TEXT.match, table.sample(column))):
            table.roles.setdefault("position", column)


def unused_columns_notes(table: Table, remedy: Remedy | None = None) -> list[str]:
    """Every column that was not read, and why not, if its title spoke for it."""
    notes: list[str] = []
    for column in (unused := table.unused()):
        if column in table.objections:
            role, reason = table.objections[column]
            kind = Note if role in table.roles or role in columns.TEXT_ROLES else WarningNote
            title = table.header[column]
            text = f"Did not take {shown(title)} as {columns.ROLES[role].noun}: {reason}."
            notes.append(
                kind(f"{text} To use it all the same, choose it.", choose_column(role, title))
            )
    titles = [
        shown(table.header[column], 40) + ("" if table.sample(column) else " (empty)")
        for column in unused
        if column not in table.objections
    ]
    if titles:
        text = f"Did not use {listed(titles, _MOST_LISTED)}. To use a column, choose its role."
        notes.append(Note(text, remedy or choose_column("ROLE")))
    return notes


def angle_parts(table: Table, role: str) -> list[int]:
    """The columns of degrees, minutes and seconds, if an angle is split up."""
    known = columns.ROLES[role].words
    titles = [set(parse_title(title).words) for title in table.header]
    parts = (
        {"deg", "degrees", "dg", "grad"},
        {"min", "minutes", "mn"},
        {"sec", "seconds", "sc", "sek"},
    )
    return [c for part in parts for c, words in enumerate(titles) if words & known and words & part]
