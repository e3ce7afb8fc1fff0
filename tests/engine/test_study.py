import csv
import subprocess
import sys

import numpy as np
import psutil
import pytest
from scipy import stats

import engine
from engine import InputError, Scenario
from engine.studies.sweep.charts import charts
from engine.studies.sweep.experiments import EXPERIMENTS
from engine.studies.sweep.metrics import column
from engine.studies.sweep.statistics import Statistics
from engine.studies.sweep.study import Study, parse_values
from engine.studies.sweep.trials import run_trial, run_trials
from tests.support.commands import cranplan
from tests.support.servers import is_running, wait_until

SMALL = ["--set", "user_count=3", "--set", "rrh_count=3"]


def study(**changes):
    scenario = Scenario(user_count=3, rrh_count=3, seed=100)
    asked = {
        "varied": "sinr_target_db",
        "values": [0, 17],
        "methods": ["optimal", "strongest"],
        "trials": 40,
    }
    return Study(**{"scenario": scenario, **asked, **changes})


def metrics(asked):
    return np.array([run_trial(asked, number).metrics for number in range(asked.trials)])


def rows_of(path):
    with path.open(encoding="utf-8") as file:
        return [{**row, "solve_time_s": None} for row in csv.DictReader(file)]


def test_a_trial_is_the_same_draw_at_every_point():
    asked = study()
    first, second = (asked.drawn(point, 7).problem() for point in (0, 1))
    assert (first.channels == second.channels).all()
    assert (
        first.fingerprint
        == asked.scenario.replace(seed=107, sinr_target_db=0).problem().fingerprint
    )


def test_keeping_the_sites_redraws_only_users_and_fading():
    kept, redrawn = (
        [study(redraw=way).drawn(0, t).layout() for t in (0, 1)] for way in ("users", "all")
    )
    assert kept[0].sites == kept[1].sites == study().scenario.layout().sites
    assert kept[0].users != kept[1].users
    assert redrawn[0].sites != redrawn[1].sites


def test_statistics_against_a_plain_calculation():
    asked = study()
    totals = np.array(
        [
            [
                [engine.solve(asked.drawn(p, t).problem(), m).total_power_w for m in asked.methods]
                for p in (0, 1)
            ]
            for t in range(asked.trials)
        ],
        float,
    )
    feasible = np.isfinite(totals[:, :, 0])
    common = feasible.all(axis=1)
    assert 2 < common.sum() < feasible[:, 0].sum()

    statistics = Statistics(asked, metrics(asked))
    mean, sample = statistics.mean("total_power_w"), totals[common, 0, 0]
    low, high = stats.t.interval(0.95, len(sample) - 1, sample.mean(), stats.sem(sample))
    assert (mean.value[0, 0], mean.margin[0, 0]) == pytest.approx((sample.mean(), (high - low) / 2))
    assert statistics.feasible_share() == pytest.approx(feasible.mean(axis=0))
    assert statistics.failed[1, 1] == (feasible[:, 1] & np.isnan(totals[:, 1, 1])).sum() > 0
    assert f"the {common.sum()} of 40 draws" in statistics.in_words()
    assert f"{statistics.failed.sum()} runs failed" in statistics.in_words()
    assert charts(statistics)["power"].series[1].incomplete[1]
    assert charts(statistics)["distribution"].series[0].x == pytest.approx(np.sort(sample))
    per_point = Statistics(asked, metrics(asked), "per_point").mean("total_power_w")
    assert per_point.value[0, 0] == pytest.approx(np.nanmean(totals[:, 0, 0]))


def test_timed_out_runs_are_counted(ticking_clock):
    asked = study(scenario=Scenario(), values=[5], methods=["ilr"], trials=3, time_limit_s=1e-6)
    assert "3 runs timed out" in Statistics(asked, metrics(asked)).in_words()


@pytest.mark.parametrize("jobs", [1, 3])
def test_counting_feasible_draws_stops_at_the_last_one_needed(jobs):
    asked = study(count="feasible", trials=12)
    trials = list(run_trials(asked, jobs))
    assert [trial.number for trial in trials] == list(range(len(trials)))
    assert sum(trial.counts(asked) for trial in trials) == 12 < len(trials)
    assert trials[-1].counts(asked)


@pytest.mark.slow
def test_the_mean_optimum_at_the_papers_defaults():
    asked = study(values=[5], methods=["optimal"], trials=1000)
    assert np.nanmean(column(metrics(asked), "total_power_w")) == pytest.approx(33, abs=1)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0,5, 8", (0, 5, 8)),
        ("−5 .. 5 : 2.5", (-5, -2.5, 0, 2.5, 5)),
        ("3..1:-1; 9", (3, 2, 1, 9)),
        ("0..0.3:0.1", (0, 0.1, 0.2, 0.3)),
    ],
)
def test_values_as_people_type_them(text, values):
    assert parse_values("x", text) == values


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--vary", "sinr_db=1,2"], "Did you mean 'sinr_target_db'"),
        (["--vary", "seed=1,2"], "Unknown parameter to vary 'seed'"),
        (["--vary", "csi_nmse=0,2"], "csi_nmse is 2.0; allowed: 0 to 1"),
        (["--vary", "csi_nmse=5..1"], "csi_nmse has the value '5..1'"),
        (["--vary", "csi_nmse=0..1:0"], "'0..1:0'"),
        (["--vary", "csi_nmse=nan"], "'nan'"),
        (["--vary", "csi_nmse="], "0 values"),
        (["--vary", "csi_nmse=0..1:1e-12"], "allowed: 1 to 100"),
        (["--vary", "user_count=2.5"], "whole number"),
        (["--vary", "centre_latitude=1"], "no effect"),
        (["--vary", "user_count=2,8", "--methods", "es"], "2,562,890,625 link matrices"),
        (["--vary", "csi_nmse=0", "--trials", "0"], "trials is 0"),
        (["--vary", "csi_nmse=0", "--trials", "999999"], "1,000,000 rows"),
        (["--vary", "user_count=16", "--set", "rrh_count=8", "--trials", "100000"], "core hours"),
        (["--vary", "csi_nmse=0", "--out", "absent/rows.csv"], "Cannot write"),
    ],
)
def test_a_bad_study_is_refused_by_name(capsys, tmp_path, ticking_clock, arguments, message):
    code, _, err = cranplan(
        capsys, "study", "--trials", 2, "--out", tmp_path / "rows.csv", *arguments
    )
    assert (code, list(tmp_path.iterdir())) == (2, [])
    assert message in err


@pytest.mark.slow
def test_workers_and_a_crash_change_no_row(tmp_path):
    def command(name, jobs):
        study_options = [
            "--vary",
            "sinr_target_db=5,15",
            "--trials",
            "150",
            "--methods",
            "scfa,optimal",
        ]
        return [
            sys.executable,
            "-m",
            "dashboard",
            "study",
            *SMALL,
            *study_options,
            "--jobs",
            jobs,
            "--out",
            tmp_path / name,
        ]

    subprocess.run(command("one.csv", "1"), check=True, capture_output=True)
    journal = tmp_path / "two.csv.unfinished"
    with subprocess.Popen(command("two.csv", "2"), stderr=subprocess.DEVNULL) as crashing:
        wait_until(lambda: journal.exists() and journal.read_text().count("\n") > 3)
        workers = psutil.Process(crashing.pid).children()
        crashing.kill()
    wait_until(lambda: not any(map(is_running, workers)))
    finished = journal.read_text().count("\n") - 1
    with journal.open("a") as file:
        file.write("[9, [[")
    resumed = subprocess.run(command("two.csv", "2"), check=True, capture_output=True, text=True)

    rows = rows_of(tmp_path / "one.csv")
    assert f"Resuming after {finished} finished trials" in resumed.stderr
    assert rows_of(tmp_path / "two.csv") == rows
    assert (len(rows), journal.exists()) == (600, False)
    plan = engine.solve(Scenario(user_count=3, rrh_count=3, seed=1, sinr_target_db=5).problem())
    scalars = {
        name: str(value) for name, value in plan.to_dict().items() if not isinstance(value, list)
    }
    del scalars["bound_verified"]
    assert rows[5] == {"sinr_target_db": "5", "trial": "1", **scalars, "solve_time_s": None}


def test_every_experiment_is_a_valid_study():
    assert {key.rstrip("b") for key in EXPERIMENTS} == {str(number) for number in range(2, 13)}
    for experiment in EXPERIMENTS.values():
        full = experiment.study(full=True)
        assert (full.count, full.methods[0]) == ("feasible", "optimal")
        assert full.trials == 1000 or full.backend == "sdp"


def test_reproduce_writes_rows_means_and_a_chart(capsys, tmp_path):
    assert cranplan(capsys, "reproduce", "--figures", "11", "--out", tmp_path).code == 0
    assert (tmp_path / "figure-11.png").read_bytes().startswith(b"\x89PNG")
    means = list(
        csv.DictReader((tmp_path / "figure-11-means.csv").read_text("utf-8-sig").splitlines())
    )
    assert {row["draws_averaged"] for row in means} == {"40"}
    with pytest.raises(InputError):
        study(methods=[])
