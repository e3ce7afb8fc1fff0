"""A file as a table: its header found, and its columns given roles."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from engine.errors import InputError, shown, unknown_name
from engine.io.readers import columns
from engine.io.readers.delimited import read_delimited
from engine.io.readers.geodata import read_geojson, read_kml
from engine.io.readers.grids import Grid, gunzipped, members, opened_zip, unpacked
from engine.io.readers.hints import Hints
from engine.io.readers.workbooks import read_workbook
from engine.io.text import decode

HasHeader = Callable[[Grid], bool]

_HEADER_WITHIN = 40
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_NOTHING = {
    "",
    "-",
    "–",
    "—",
    "?",
    "na",
    "n/a",
    "#n/a",
    "nan",
    "null",
    "none",
    "nil",
    "tbd",
    "unknown",
    "\\n",
}

_NOTHING |= {"#div/0!", "#ref!", "#value!", "#name?", "#num!"}
# Full-width forms, and the typographic minus.
_AS_ASCII = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0x2212: ord("-")}


@dataclass
class Table:
    name: str
    header: list[str]
    rows: list[list[str]]
    numbers: list[int]
    grid: Grid
    roles: dict[str, int] = field(default_factory=dict)
    chosen: frozenset[str] = frozenset()
    """The roles that the user set, which no reader second-guesses."""

    def where(self, index: int) -> str:
        return f"{self.name}, {self.grid.row_noun} {self.numbers[index]}"

    def which(self, indices: Sequence[int]) -> str:
        """Such as "2 rows (7, 9)"."""
        first = ", ".join(str(self.numbers[index]) for index in indices[:5])
        noun = (
            self.grid.row_noun
            if len(indices) == 1
            else f"{self.grid.row_noun}s".replace("ys", "ies")
        )
        return f"{len(indices):,} {noun} ({first}{', …' if len(indices) > 5 else ''})"

    def title(self, role: str) -> str:
        return self.header[self.roles[role]]

    def text(self, column: int) -> list[str]:
        return [row[column] if column < len(row) else "" for row in self.rows]

    def values(self, column: int) -> list[str]:
        """A column meant as numbers, less what spreadsheets wrap them in and put for none."""
        cells = (
            cell if cell.isascii() else cell.translate(_AS_ASCII) for cell in self.text(column)
        )
        bare = (cell.lstrip("'=").strip('"') if cell[:1] in "'=" else cell for cell in cells)
        return ["" if cell.lower() in _NOTHING else cell for cell in bare]


def read_grid(
    name: str, content: bytes, sheet: str | None = None, has_header: HasHeader | None = None
) -> Grid:
    """has_header: picks a workbook's sheet. By default it looks for positions or levels."""
    has_header = has_header or _has_header
    if content.startswith(b"\x1f\x8b"):
        content = gunzipped(name, content)
    notes: list[str] = []
    if content.startswith(_OLD_OFFICE):
        grid = read_workbook(name, content, sheet, has_header)
    elif content.startswith(b"PK\x03\x04"):
        grid = _of_zip(name, content, sheet, has_header, notes)
    else:
        grid = _of_text(name, content, notes)
    if not grid.rows:
        raise InputError(f"{name} is empty.")
    grid.notes += notes
    return grid


def _of_zip(
    name: str, content: bytes, sheet: str | None, has_header: HasHeader, notes: list[str]
) -> Grid:
    with opened_zip(name, content) as archive:
        if {"[Content_Types].xml", "content.xml"}.intersection(archive.namelist()):
            return read_workbook(name, content, sheet, has_header)
        if maps := members(archive, "kml"):
            return read_kml(
                name, *(decode(name, unpacked(archive, member), notes) for member in maps)
            )
        if len(lists := members(archive, "csv|tsv|txt|json|geojson")) != 1:
            raise InputError(
                f"{name} holds {len(lists)} lists; allowed: .xlsx, .kmz, or a zip of one list."
            )
        return _of_text(name, unpacked(archive, lists[0]), notes)


def _of_text(name: str, content: bytes, notes: list[str]) -> Grid:
    text = decode(name, content, notes)
    if re.match(r"\s*(\{|\[\s*[{\]])", text):
        return read_geojson(name, text)
    if re.match(r"\s*<(\?xml|!|\w*:?kml|Document|Folder|Placemark|html)", text):
        return read_kml(name, text)
    return read_delimited(name, text)


def _has_digit(cell: str) -> bool:
    return any(map(str.isdigit, cell))


def _is_value(cell: str) -> bool:
    return bool(re.match(r"[-−+(\[]?\d+[.,°]\d|[-−]\d", cell))


def _header_row(grid: Grid) -> int | None:
    """The first row that names a position or a level, and holds no value itself."""
    for index, row in enumerate(grid.rows[:_HEADER_WITHIN]):
        found = {
            role: set(columns.candidates(role, row))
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
        # A title such as "Site coordinates" has fewer cells than the rows below it.
        if (paired or (alone and sum(map(bool, row)) >= sum(map(bool, below)))) and not any(
            map(_is_value, row)
        ):
            return index
    return None


def _has_header(grid: Grid) -> bool:
    return _header_row(grid) is not None


def _unnamed_header_row(grid: Grid) -> int:
    """The row above the first with values, or −1 if the values start at once."""
    top = grid.rows[:_HEADER_WITHIN]
    numeric = (
        i
        for i, row in enumerate(top)
        if len(row) > 1 and (any(map(_is_value, row)) or all(map(_has_digit, row)))
    )
    return next(numeric, 1) - 1


def as_table(name: str, grid: Grid) -> Table:
    found = 0 if grid.roles else _header_row(grid)
    start = _unnamed_header_row(grid) if found is None else found
    width = max(map(len, grid.rows[max(start, 0) : start + _HEADER_WITHIN]))
    written = grid.rows[start] if start >= 0 else [""] * width
    header, first = list(written), start + 1
    units = grid.rows[first] if first < len(grid.rows) and not grid.roles else []
    if any(units) and all(map(columns.is_unit, units)):
        header = [
            title if columns.parse_title(title).unit else f"{title} {unit.strip('-')}".strip()
            for title, unit in zip(header, units + [""] * len(header), strict=False)
        ]
        first += 1
    kept = [index for index in range(first, len(grid.rows)) if grid.rows[index] != written]
    header = [title or f"Column {number}" for number, title in enumerate(header, start=1)]
    table = Table(name, header, [grid.rows[i] for i in kept], [grid.numbers[i] for i in kept], grid)
    if not table.rows:
        raise InputError(f"{name} has no rows below its header, {shown(written)}.")
    return table


def assign_roles(table: Table, roles: Sequence[str], hints: Hints) -> None:
    """Set `table.roles`: as the user says, then as the format fixes, then by title."""
    for role in hints.columns:
        if role not in roles:
            raise InputError(str(unknown_name("role of a column", role, roles)), "columns")
    chosen = {role: column_named(table, text) for role, text in hints.columns.items()}
    table.chosen = frozenset(chosen)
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
    for role in sorted(set(roles) - set(columns.POSITION_ROLES), key=lambda role: role == "name"):
        _guess(table, role)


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
    needs_digits = role not in ("name", "cell", "always_on")
    found = [
        column
        for column in columns.candidates(role, table.header)
        if column not in table.roles.values()
        and any(map(_has_digit if needs_digits else bool, table.text(column)))
    ]
    if role.startswith("position"):
        # A geometry states its own order, so it is the safer of two such columns.
        found = [
            c
            for c in found
            if any(re.search(r"\d\D+\d+[.,°]\d", cell) for cell in table.text(c)[:200])
        ]
        found.sort(key=lambda c: not any("point" in cell.lower() for cell in table.text(c)[:20]))
    elif len(found) > 1 and role in columns.POSITION_ROLES and not _is_split_angle(table, found):
        titles = " and ".join(shown(table.header[column]) for column in found[:4])
        raise InputError(
            f"{table.name}: {titles} could each be the {role}. Choose its column.", "columns"
        )
    if found:
        table.roles[role] = found[0]


def angle_parts(table: Table, role: str) -> list[int]:
    """The columns of degrees, minutes and seconds, if an angle is split up."""
    known = columns.ROLES[role].words
    titles = [set(columns.parse_title(title).words) for title in table.header]
    parts = (
        {"deg", "degrees", "dg", "grad"},
        {"min", "minutes", "mn"},
        {"sec", "seconds", "sc", "sek"},
    )
    return [c for part in parts for c, words in enumerate(titles) if words & known and words & part]


def _is_split_angle(table: Table, found: list[int]) -> bool:
    return any(set(found) <= set(angle_parts(table, role)) for role in ("latitude", "longitude"))
