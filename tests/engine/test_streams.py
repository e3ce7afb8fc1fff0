"""No command fails, or loses its file, over what it prints."""

import io
import json
import os
import sys
from pathlib import Path

import pytest
import typer

from dashboard.cli import commands, main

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
    ("encoding", "name"), [("cp1252", "Lódz"), ("ascii", "Lodz"), ("cp932", "Lodz")]
)
def test_a_legacy_code_page_gets_look_alikes(monkeypatch, tmp_path, encoding, name):
    (sites := tmp_path / "sites.csv").write_text(SITES, "utf-8")
    out = tmp_path / "ξ한.tif"
    mapping = ["coverage", "--sites", sites, "--resolution", 50, "--out", out]
    assert "100 dBm" in printed_in(monkeypatch, encoding, *mapping)
    assert out.stat().st_size
    servers = printed_in(monkeypatch, encoding, *mapping, "--layer", "server")
    assert name in servers and "\\u4e1c" in servers
    report = json.loads(printed_in(monkeypatch, encoding, "inspect", sites, "--json"))
    assert [point["name"] for point in report["points"]] == ["Łódź", "东站", "西站"]


def test_every_commands_help_prints_in_ascii(monkeypatch):
    for name in typer.main.get_command(commands).commands:
        assert "Usage" in printed_in(monkeypatch, "ascii", name, "--help")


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
