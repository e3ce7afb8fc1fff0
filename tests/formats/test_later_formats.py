"""What `write.py` stored must open, whole, in every later release. Never change those folders."""

import json
import shutil
from pathlib import Path

import pytest
from pydantic_core import to_jsonable_python

import engine
from dashboard.jobs.services import Services
from dashboard.settings import Settings
from dashboard.store.bundles.manifest import FORMAT
from dashboard.store.bundles.merging import merge
from dashboard.store.bundles.reading import Bundle
from tests.formats.write import contents, write


def check_includes(found, expected):
    if isinstance(expected, dict):
        for key, value in expected.items():
            check_includes(found[key], value)
    elif isinstance(expected, list):
        for pair in zip(found, expected, strict=True):
            check_includes(*pair)
    else:
        assert found == expected


@pytest.fixture(scope="module", params=range(4, FORMAT + 1))
def folder(request, tmp_path_factory):
    """A format that is not released yet has no folder."""
    stored = Path(__file__).with_name(str(request.param))
    if request.param == FORMAT and not stored.exists():
        write(stored := tmp_path_factory.mktemp("format") / "files")
    return stored


@pytest.fixture
def expected(folder):
    return json.loads((folder / "expected.json").read_text("utf-8"))


@pytest.mark.slow
def test_the_store(folder, expected, tmp_path):
    shutil.copy(folder / "cranplan.sqlite", tmp_path)
    services = Services(Settings(tmp_path))
    services.database.migrate()
    check_includes(contents(services), expected["items"])


@pytest.mark.slow
def test_the_bundle(folder, expected, services):
    with (folder / "bundle.zip").open("rb") as file:
        merge(services.database, Bundle(file))
    check_includes(contents(services), expected["items"])


@pytest.mark.slow
def test_the_scenario_file(folder, expected):
    found = engine.load_scenario(folder / "scenario.toml").to_dict()
    check_includes(to_jsonable_python(found), expected["scenario_file"])
