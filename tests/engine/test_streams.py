"""No command fails, or loses its file, over what it prints, and none overwrites its input."""

import io
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from dashboard.cli import NAMES, main
from tests.support.commands import cranplan

SITES = "name,latitude,longitude\nŁódź,51.750,19.450\n东站,51.753,19.452\n西站,51.751,19.456\n"


def exit_code(monkeypatch, out, err, *arguments):
    with monkeypatch.context() as patched, pytest.raises(SystemExit) as ending:
        patched.setattr(sys, "stdout", out)
        patched.setattr(sys, "stderr", err)
        main([str(argument) for argument in arguments])
    return ending.value.code or 0


def printed_in(monkeypatch, encoding, *arguments):
    stream = io.TextIOWrapper(io.BytesIO(), encoding)
    assert exit_code(monkeypatch, stream, stream, *arguments) == 0
    return stream.buffer.getvalue().decode(encoding)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [("cp1252", "Lódz DongZhan"), ("ascii", "Lodz DongZhan"), ("cp932", "Lodz Dong站 西站")],
)
def test_a_legacy_code_page_gets_look_alikes(monkeypatch, tmp_path, encoding, names):
    (sites := tmp_path / "sites.csv").write_text(SITES, "utf-8")
    out = tmp_path / "ξ한.tif"
    mapping = ["coverage", "--sites", sites, "--resolution", 50, "--out", out]
    assert re.search("[-－]100 dBm", printed_in(monkeypatch, encoding, *mapping))
    assert out.stat().st_size
    servers = printed_in(monkeypatch, encoding, *mapping, "--layer", "server")
    assert set(names.split()) <= set(servers.split())
    report = json.loads(printed_in(monkeypatch, encoding, "inspect", sites, "--json"))
    assert [point["name"] for point in report["points"]] == ["Łódź", "东站", "西站"]


def test_every_commands_help_prints_in_ascii_and_gives_flags_no_type(monkeypatch):
    for words in ([], *([name] for name in NAMES)):
        text = printed_in(monkeypatch, "ascii", *words, "--help")
        assert "Usage" in text and "<bool>" not in text


def test_a_reader_that_leaves_costs_no_file(monkeypatch, tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "w") as pipe:
        assert exit_code(monkeypatch, pipe, pipe, "solve", "--out", tmp_path / "plan.json") == 0
    assert json.loads((tmp_path / "plan.json").read_text())["links"]


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
def test_results_that_cannot_be_printed_are_a_failure_but_cost_no_file(monkeypatch, tmp_path):
    notes, out = io.StringIO(), tmp_path / "plan.json"
    with Path("/dev/full").open("w") as full:
        assert exit_code(monkeypatch, full, notes, "solve", "--json", "--out", out) == 1
    assert "Cannot print the results: No space left" in notes.getvalue()
    assert json.loads(out.read_text())["links"]


@pytest.mark.parametrize(
    "words",
    [
        "solve --sites",
        "compare --users",
        "conventional --sites",
        "coverage --terrain",
        "schedule --profile",
        "calibrate",
        "study --vary max_power_w=1 --trials 1 --sites",
    ],
)
def test_no_output_replaces_an_input_or_a_store(capsys, tmp_path, words):
    (own := tmp_path / "own.csv").write_text(SITES, "utf-8")
    (link := tmp_path / "link.csv").symlink_to(own)
    cranplan(capsys, "migrate")
    store = tmp_path / "data/cranplan.sqlite"
    before = own.read_bytes(), store.read_bytes()
    for out, cause in (
        (own, "reads"),
        (link, "reads"),
        (store, "store"),
        (f"{store}-wal", "store"),
    ):
        code, _, err = cranplan(capsys, *words.split(), own, "--out", out)
        assert (code, "Will not write" in err, cause in err.rpartition(":")[2]) == (2, True, True)
    assert (own.read_bytes(), store.read_bytes()) == before


def test_the_version_is_printed_without_loading_the_engine():
    command = [sys.executable, "-X", "importtime", "-m", "dashboard", "--version"]
    ended = subprocess.run(command, capture_output=True, text=True, check=True)
    assert ended.stdout.startswith("cranplan ")
    assert "typer" in ended.stderr and "numpy" not in ended.stderr
