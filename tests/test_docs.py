import dataclasses
import doctest
import gzip
import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest

import engine
from dashboard.settings import Settings
from tests.support.commands import cranplan

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", "").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("cranplan ")]


@pytest.fixture
def beside_examples(tmp_path, monkeypatch):
    """The town keeps its first three sites, so that its examples run quickly as written."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    for path in (tmp_path / "examples").glob("town_*"):
        opened = gzip.open if path.suffix == ".gz" else open
        with opened(path, "rb") as file:
            head, *rows = file
        with opened(path, "wb") as file:
            file.writelines([head, *(row for row in rows if re.search(rb"T0[123]", row))])
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")


def test_the_generated_pages_are_current():
    for name, page in runpy.run_path(str(ROOT / "docs/reference.py"))["PAGES"].items():
        assert (ROOT / "docs" / name).read_text("utf-8") == page(), "Run python docs/reference.py"


def test_every_page_and_picture_is_linked_to():
    text = "".join(page.read_text("utf-8") for page in PAGES)
    files = [*(ROOT / "docs").glob("*.md"), *(ROOT / "docs/images").iterdir()]
    assert [path.name for path in files if not re.search(rf"[(/]{path.name}[)#]", text)] == []


def test_every_flag_and_public_name_is_real_and_shown():
    text = "".join(page.read_text("utf-8") for page in PAGES[2:])
    real = set(re.findall(r"`(--[\w-]+)`", (ROOT / "docs/commands.md").read_text("utf-8")))
    assert set(re.findall(r"[` ](--[a-z][\w-]+)", text)) - real == {"--help"}
    assert [name for name in engine.__all__ if not re.search(rf"[`.]{name}\b", text)] == []


def test_the_hosting_page_names_every_setting():
    text = (ROOT / "docs/hosting.md").read_text("utf-8")
    names = [field.name.upper() for field in dataclasses.fields(Settings)]
    names[names.index("WEB_WORKERS")] = "WEB_CONCURRENCY"
    assert [name for name in names if name not in text] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    text = page.read_text("utf-8")
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w-]", "", heading.lower().replace(" ", "-")) for heading in headings
            ]


@pytest.mark.slow
@pytest.mark.usefixtures("beside_examples")
@pytest.mark.parametrize(
    "page", [it for it in PAGES if commands(it) or blocks(it, "python")], ids=lambda it: it.name
)
def test_examples_run(page, capsys):
    for example in blocks(page, "python"):
        exec(example, {})
    for arguments in commands(page):
        outcome = cranplan(capsys, *arguments)
        assert outcome.code == 0, outcome.err
        if "--out" in arguments:
            assert Path(arguments[arguments.index("--out") + 1]).stat().st_size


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
