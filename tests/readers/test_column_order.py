"""Adding an unrelated column, or reordering the columns, changes no reading."""

import csv
import io
import re
from functools import cache

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine.io.text import decode
from tests.readers.test_real_forms import EXPECTED, FORMS
from tests.support.files import read

FIELDS = {"sites": "site_list", "gains": "level_table"}
# Without titles, a column's place is all that says what it is.
TABLES = [
    name
    for name, form in EXPECTED.items()
    if name.endswith((".csv", ".txt")) and form["as"] in FIELDS and "no_header" not in name
]
UNRELATED = {
    "Remarks": lambda row: ("checked", "", "see report 12")[row % 3],
    "Row": str,
    "Temperature": lambda row: f"{21.5 + row % 7}",
    "Ground elevation (m)": lambda row: str(120 + row),
    "Building height": lambda row: str(12 + row % 5),
    "Battery level": lambda row: str(95 - row % 60),
    "Ticket ID": lambda row: str(88000 + row),
    "UL frequency": lambda row: "1720",
    "Wind direction": lambda row: str(row * 37 % 360),
    "Power supply": lambda row: "48 V",
}


@cache
def rows_of(name):
    text = decode(name, (FORMS / name).read_bytes(), [], None)
    text = re.sub(r"^#.*\n", "", text)
    delimiter = max(",;\t", key=text.partition("\n")[0].count)
    rows = [row for row in csv.reader(io.StringIO(text), delimiter=delimiter) if row]
    return [row + [""] * (len(rows[0]) - len(row)) for row in rows]


def reading(name, rows):
    """In a form that does not depend on the order in which cells were met."""
    csv.writer(text := io.StringIO()).writerows(rows)
    crs = "local" if "--crs" in EXPECTED[name].get("options", ()) else None
    data, notes = read(text.getvalue(), FIELDS[EXPECTED[name]["as"]], crs=crs, one_network=True)
    if EXPECTED[name]["as"] == "gains":
        places = data.positions.coordinates[list(data.position)].tolist()
        data = set(zip((data.cells.names[n] for n in data.cell), places, data.level, strict=True))
    return data, " ".join(notes)


@pytest.mark.parametrize("name", TABLES)
@settings(derandomize=True, deadline=None, database=None, max_examples=8)
@given(st.randoms(use_true_random=False), st.sets(st.sampled_from(sorted(UNRELATED)), max_size=4))
def test_other_columns_and_another_order_change_no_reading(name, random, added):
    header, *rows = rows_of(name)
    added = sorted(added)
    wider = [[*row, *(UNRELATED[title](n) for title in added)] for n, row in enumerate(rows)]
    order = random.sample(range(len(wider[0])), len(wider[0]))
    shuffled = [[row[column] for column in order] for row in ([*header, *added], *wider)]
    found, notes = reading(name, shuffled)
    assert found == reading(name, rows_of(name))[0]
    assert all(repr(title) in notes for title in added)
