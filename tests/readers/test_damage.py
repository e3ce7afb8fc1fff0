"""Damaged input ends in `InputError`, or in data that gives a problem, and in nothing else."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine import InputError, Scenario
from engine.io.applying import with_imports
from engine.io.scenario_file import parse_scenario, scenario_to_toml
from tests.readers.test_measurements import ARRAYS, TABLES
from tests.readers.test_places import VARIANTS
from tests.readers.test_sector_lists import CELLS
from tests.support.files import read

SNIPPETS = [
    b"",
    b"\x00",
    b"\xff",
    b'"',
    b",",
    b";",
    b"\n",
    b"-",
    b"9e999",
    b"1e-320",
    b"[",
    b"{",
    b"<",
    b"null",
    b"99999999999999999999",
    "°²٣".encode(),
]
damages = st.lists(
    st.tuples(
        st.floats(0, 1),
        st.sampled_from([0, 1, 1, 4, 10**6]),
        st.sampled_from(SNIPPETS) | st.binary(min_size=1, max_size=1),
    ),
    min_size=1,
    max_size=3,
)


def damaged(content, changes):
    content = content.encode() if isinstance(content, str) else content
    for share, length, snippet in changes:
        at = int(share * len(content))
        content = content[:at] + snippet + content[at + length :]
    return content


def check(content, field, **hints):
    check_refused_or_whole(
        lambda: with_imports(Scenario(), {field: read(content, field, **hints).data})
    )


def check_refused_or_whole(build):
    try:
        scenario = build()
        problem = scenario.problem()
    except InputError:
        return
    assert problem.user_count == scenario.user_count
    assert parse_scenario("file", scenario_to_toml(scenario).encode()) == scenario


OPTIONAL = "lat;lon;cap (dBm);height\n47,1;9,1;43;25 m\n47,2;9,2;2 W;1.200,5 ft\n47,3;9,1;;\n"


@pytest.mark.slow
@settings(max_examples=1000)
@given(
    st.sampled_from([*VARIANTS.values(), OPTIONAL, CELLS]),
    damages,
    st.sampled_from([None, None, "local", "2154"]),
)
def test_lists_of_places(content, changes, crs):
    check(damaged(content, changes), "site_list", crs=crs)


@pytest.mark.slow
@settings(max_examples=500)
@given(st.sampled_from(list(TABLES.values())), damages)
def test_tables_of_levels(content, changes):
    check(damaged(content, changes), "level_table")


@pytest.mark.slow
@pytest.mark.parametrize("matlab", [False, True])
def test_arrays(matlab):
    files = [each for each in ARRAYS.values() if each[0].startswith(b"MATLAB") == matlab]

    # Each MATLAB file costs a process.
    @settings(max_examples=25 if matlab else 400)
    @given(st.sampled_from(files), damages)
    def check_one(file, changes):
        check(damaged(file[0], changes), "channel_data", **file[1])

    check_one()


SCENARIOS = [
    with_imports(Scenario(), {field: read(content, field, **hints).data})
    for field, content, hints in (
        ("site_list", OPTIONAL, {}),
        ("level_table", TABLES["long"], {}),
        ("channel_data", *ARRAYS["npy"]),
    )
]


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_imported_data_survives_a_scenario_file(scenario):
    again = parse_scenario("file", scenario_to_toml(scenario).encode())
    assert (again, again.problem().fingerprint) == (scenario, scenario.problem().fingerprint)


@pytest.mark.slow
@settings(max_examples=400)
@given(st.sampled_from(SCENARIOS), damages)
def test_scenario_files(scenario, changes):
    content = damaged(scenario_to_toml(scenario), changes)
    check_refused_or_whole(lambda: parse_scenario("file", content))
