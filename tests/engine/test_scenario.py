import numpy as np
import pytest

import engine
from engine import Scenario
from engine.io.scenario_file import scenario_to_toml
from engine.operate.today.result import conventional_of
from engine.scenario.changing.editing import add, change, remove
from engine.scenario.starting.presets import PRESETS


def channels(scenario):
    return scenario.problem().channels


def test_the_defaults_are_the_papers():
    problem = Scenario().problem()
    assert problem.channels.shape == (8, 4, 2)
    assert 10 * np.log10(problem.noise_power_w) + 30 == pytest.approx(-95.0)
    assert problem.error_variance == pytest.approx(0.01 * (abs(problem.channels) ** 2).mean(axis=2))
    per_antenna = Scenario(csi_reading="per_antenna").problem()
    assert per_antenna.error_variance == pytest.approx(2 * problem.error_variance)


def test_draws_follow_the_channel_model():
    scenario = Scenario(user_count=500, rrh_count=16, antennas_per_rrh=128)
    layout = scenario.layout()
    users, rrhs = (np.array([n.position_m for n in nodes]) for nodes in (layout.users, layout.rrhs))
    distance_m = abs(users[:, None] - rrhs)
    assert distance_m.min() >= 50
    assert abs(users).max() <= 500
    assert np.mean(abs(users) < 500 / 2**0.5) == pytest.approx(0.5, abs=0.08)
    power = abs(channels(scenario)) ** 2
    shadowing_db = 10 * np.log10(power.mean(axis=2)) + 128.1 + 37.6 * np.log10(distance_m / 1000)
    assert shadowing_db.mean() == pytest.approx(0, abs=0.4)
    assert shadowing_db.std() == pytest.approx(10, abs=0.3)
    # Rayleigh fading has exponential power, whose median is ln 2 times its mean.
    assert np.median(power / power.mean(axis=2, keepdims=True)) == pytest.approx(np.log(2), 0.02)


def test_edits_redraw_nothing_else():
    base = Scenario(seed=4)
    before = channels(base)
    assert (channels(base.replace(sinr_target_db=9, max_power_w=1, csi_nmse=0.1)) == before).all()
    assert (channels(base.replace(user_count=9))[:8] == before).all()
    assert (channels(base.replace(antennas_per_rrh=3))[..., :2] == before).all()
    assert (channels(add(base, "users", 10, 10))[:8] == before).all()
    assert (channels(add(base, "rrhs", 10, 10))[:, :4] == before).all()
    assert (channels(remove(base, "users", [3])) == np.delete(before, 2, axis=0)).all()
    assert (channels(remove(base, "rrhs", [1])) == before[:, 1:]).all()
    assert (channels(change(base, "rrhs", 1, enabled=False)) == before[:, 1:]).all()
    assert (channels(change(base, "rrhs", 1, x_m=0, y_m=0))[:, 1:] == before[:, 1:]).all()
    assert not (channels(base.replace(seed=5)) == before).any()


def test_values_as_people_type_them(tmp_path):
    (tmp_path / "s.toml").write_text(
        'propagation_model\xa0=\xa0"UMa"\nsinr_target_db = "−3"', "utf-8"
    )
    assert engine.load_scenario(tmp_path / "s.toml") == Scenario(
        propagation_model="uma", sinr_target_db=-3
    )


def test_own_targets_and_caps():
    scenario = change(change(Scenario(), "users", 2, rate_mbps=20), "users", 3, sinr_target_db=-1)
    problem = change(scenario, "rrhs", 4, max_power_w=0.5).problem()
    assert problem.sinr_target_db[:4] == pytest.approx([5, 10 * np.log10(3), -1, 5])
    assert problem.max_power_w.tolist() == [10, 10, 10, 0.5]


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"user_cuont": 3}, "Did you mean 'user_count'"),
        ({"user_count": 1001}, "user_count is 1001; allowed: a whole number from 1 to 1,000"),
        ({"user_count": 2.5}, "whole number"),
        ({"user_count": True}, "whole number"),
        ({"sinr_target_db": float("nan")}, "sinr_target_db is nan; allowed: -50 to 50 dB"),
        ({"csi_nmse": "much"}, "csi_nmse is 'much'"),
        ({"rrh_count": 200, "antennas_per_rrh": 64}, "4,096"),
        ({"users": [{"number": 1, "rate": 3}]}, "Did you mean 'rate_mbps'"),
        ({"users": [{"number": 1}, {"number": 1}]}, "2 entries for number 1"),
        ({"radius_m": 10}, "no room"),
        ({"rrh_count": 1, "rrhs": [{"number": 1, "enabled": False}]}, "at least one must be on"),
    ],
)
def test_bad_values(values, message):
    with pytest.raises(engine.InputError, match=message):
        Scenario(**values).problem()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_gives_the_same_scenario_back(tmp_path, encoding):
    scenario = change(add(Scenario(seed=9), "rrhs", 1.5, -2), "users", 1, name='=Nord "é"')
    path = tmp_path / "scenario.toml"
    path.write_text(scenario_to_toml(scenario), encoding, newline="\r\n")
    assert engine.load_scenario(path) == scenario


@pytest.mark.parametrize(
    ("text", "message"),
    [("format = 2", "newer cranplan"), ("seed = ", "not valid TOML"), ("sede = 1", "'seed'")],
)
def test_bad_files(tmp_path, text, message):
    (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(engine.InputError, match=message):
        engine.load_scenario(tmp_path / "bad.toml")


def test_each_preset_shows_what_it_says():
    problems = {key: preset.scenario.problem() for key, preset in PRESETS.items()}
    assert all(engine.solve(problem, "full").links is not None for problem in problems.values())
    plans = {
        key: engine.solve(problem)
        for key, problem in problems.items()
        if key not in ("district", "live")
    }
    why = {key: engine.diagnose(problems[key], plan).explanation for key, plan in plans.items()}
    assert engine.solve(problems["busy"], "ilr").total_power_w > 1.2 * plans["busy"].total_power_w
    assert engine.solve(problems["paper-small"], "es").status == "optimal"
    assert conventional_of(PRESETS["live"].scenario).load == pytest.approx([0.3] * 21)
    assert len(PRESETS["live"].scenario.layout().neighbours) == 90
    assert plans["paper-large"].links.sum() == 8
    assert why["tight-caps"].binding_caps.any()
    assert why["poor-csi"].unprotected_sinr_db.min() < 2
