import csv
import dataclasses
import json
import subprocess
import sys

import numpy as np
import pytest

import engine
from tests.support.commands import cranplan
from tests.support.problems import check_plan, load_case


def test_solve_prints_the_plan_by_its_field_names(capsys, tmp_path):
    (tmp_path / "s.toml").write_text("user_count = 3\nseed = 1\n")
    code, out, _ = cranplan(capsys, "solve", tmp_path / "s.toml", "--set", "seed=2", "--json")
    printed, plan = json.loads(out), engine.solve(engine.Scenario(user_count=3, seed=2).problem())
    assert code == 0
    assert printed.pop("warnings") == []
    assert {*printed, "problem_fingerprint"} == {field.name for field in dataclasses.fields(plan)}
    assert printed["total_power_w"] == plan.total_power_w
    assert (np.array(printed["beamformers"]) @ [1, 1j] == plan.beamformers).all()


def test_solve_explains_its_answer(capsys):
    out = cranplan(capsys, "solve").out
    for words in ("Proved optimal", "could rise by", "cost most", "costs ¤", "leaves out"):
        assert words in out


def test_an_infeasible_scenario_is_an_answer(capsys):
    code, out, _ = cranplan(capsys, "solve", "--set", "sinr_target_db=20")
    assert code == 3
    assert "dB too high" in out
    code, out, _ = cranplan(capsys, "compare", "--set", "sinr_target_db=40", "--json")
    assert code == 3
    assert {(plan["status"], plan["lower_bound_w"]) for plan in json.loads(out)} == {
        ("infeasible", None)
    }


def test_compare(capsys):
    code, out, err = cranplan(capsys, "compare", "--methods", "ILR, es,optimal", "--json")
    assert code == 0
    assert [plan["status"] for plan in json.loads(out)] == ["feasible", "failed", "optimal"]
    assert "3 of 3" in err
    assert cranplan(capsys, "compare", "--methods", "es").code == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--set", "sinr_targt_db=3"], "'sinr_target_db'"),
        (["--set", "seed"], "NAME=VALUE"),
        (["--set", "max_power_w=nan"], "max_power_w is 'nan'"),
        (["--method", "best"], "Unknown method"),
        (["--time-limit", "-1"], "above 0"),
        (["--out", "plan.doc"], "Unknown file type"),
        (["absent.toml"], "Cannot read absent.toml"),
    ],
)
def test_bad_input_exits_with_2(capsys, arguments, message):
    code, out, err = cranplan(capsys, "solve", *arguments)
    assert (code, out) == (2, "")
    assert message in err


def test_exports_hold_the_beamformers_and_keep_names_as_text(capsys, tmp_path):
    (tmp_path / "s.toml").write_text('[[users]]\nnumber = 1\nname = "=1+1"\n')
    for kind in ("npz", "csv"):
        cranplan(capsys, "solve", tmp_path / "s.toml", "--out", tmp_path / f"plan.{kind}")
    problem, fields = load_case(tmp_path / "plan.npz")
    plan = engine.Plan(
        **{name: value if value.ndim else value.item() for name, value in fields.items()}
    )
    check_plan(problem, plan)
    rows = list(csv.DictReader((tmp_path / "plan.csv").read_text("utf-8-sig").splitlines()))
    assert rows[0]["user"] == "'=1+1"
    assert [float(row["w2_imag"]) for row in rows] == plan.beamformers[plan.links][
        :, 1
    ].imag.tolist()


def test_the_engine_loads_without_cvxpy_or_the_web_stack():
    script = "import sys, engine; print({'cvxpy', 'dash', 'pandas'} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
