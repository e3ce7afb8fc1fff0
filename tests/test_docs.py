import dataclasses
import doctest
import re
import runpy
from pathlib import Path

import pytest

import engine
from dashboard.settings import Settings

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_parameters_page_is_current():
    written = runpy.run_path(str(ROOT / "docs/parameters.py"))["page"]()
    assert (ROOT / "docs/parameters.md").read_text("utf-8") == written


def test_the_hosting_page_names_every_setting():
    text = (ROOT / "docs/hosting.md").read_text("utf-8")
    names = [field.name.upper() for field in dataclasses.fields(Settings)]
    names[names.index("WEB_WORKERS")] = "WEB_CONCURRENCY"
    assert [name for name in names if name not in text] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_examples_run(page):
    text = page.read_text("utf-8")
    for path, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", text):
        assert (page.parent / path).exists()
        if anchor:
            headings = re.findall(
                r"^#+ (.*)", (page.parent / path).read_text("utf-8"), re.MULTILINE
            )
            assert anchor in [
                re.sub(r"[^\w-]", "", heading.lower().replace(" ", "-")) for heading in headings
            ]
    for example in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(example, {})


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", [name for name in engine.__all__ if callable(getattr(engine, name))]
)
def test_each_public_name_has_an_example_that_runs(name, monkeypatch):
    monkeypatch.chdir(ROOT)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
    own, *methods = doctest.DocTestFinder().find(getattr(engine, name), name, globs={})
    assert own.examples
    assert not any(runner.run(test).failed for test in (own, *methods))
