import json

import numpy as np
import pytest

import engine
from engine import Scenario
from engine.common.intervals import mean_interval, share_interval
from engine.io.archive import pack
from engine.network.places import PlaceList
from engine.optimise.analysis.sensitivity import power_curves
from engine.reports.wording import percent
from engine.scenario.changing.editing import change, with_shifted_targets
from engine.studies.assessment.archive import unpack_assessment
from engine.studies.assessment.assessment import Assessment, PairedDifference
from tests.support.commands import cranplan

TIGHT = Scenario(user_count=4, rrh_count=3, max_power_w=0.01, seed=7)


def by_hand(scenario, draws):
    """The served users and the power of each draw, through the public interface alone."""
    for number in range(draws):
        problem = scenario.replace(seed=scenario.seed + number, site_seed=scenario.seed).problem()
        admitted = engine.diagnose(problem).admitted_users
        plan = admitted.any() and engine.solve(problem.of_users(admitted))
        yield admitted.sum(), plan.total_power_w if plan else problem.sleep_power_w.sum()


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"active_w_per_antenna": 9, "sleep_w_per_antenna": 4, "fronthaul_capacity_mbps": 45},
        {"active_w_per_antenna": 9, "sleep_w_per_antenna": 4, "max_power_w": 1e-5},
    ],
)
def test_the_figures_are_those_of_each_draw_solved_by_hand(changes):
    scenario = TIGHT.replace(**changes)
    served, power_w = np.array(list(by_hand(scenario, 30))).T
    result = engine.assess(scenario, draws=30)
    assert served.min() < 4
    assert result.all_served_share == np.mean(served == 4)
    assert result.served_user_share == pytest.approx(served.mean() / 4)
    assert result.power_w == pytest.approx(power_w, 1e-6)
    assert result.energy_j_per_mbit == pytest.approx(power_w.sum() / (20.5737 * served.sum()), 1e-4)
    assert len(result.unserved_m) == (4 - served).sum()
    assert result.served_users[result.worst_draw] == served.min()
    assert unpack_assessment(pack(result)).to_dict() == result.to_dict()


@pytest.mark.slow
def test_the_command_gives_the_same_on_two_processes(capsys):
    settings = ["--set=user_count=4", "--set=rrh_count=3", "--set=max_power_w=0.01", "--set=seed=7"]
    code, out, _ = cranplan(capsys, "assess", *settings, "--draws", 25, "--jobs", 2, "--json")
    assert (code, json.loads(out)) == (0, engine.assess(TIGHT, 25).to_dict() | {"warnings": []})
    _, out, _ = cranplan(capsys, "assess", *settings, "--draws", 25, "--jobs", 1, "--remedies")
    assert all(text in out for text in ("From 25 draws", "Users served", "Raise every cap to"))


def test_imported_channels_are_one_draw_with_no_interval(capsys):
    _, out, _ = cranplan(
        capsys,
        "assess",
        "--channels",
        "examples/channels.npy",
        "--axes",
        "user,rrh,antenna",
        "--json",
    )
    result = json.loads(out)
    assert (result["draws"], result["single_draw"]) == (1, True)
    assert {value for name, value in result.items() if name.endswith("interval")} == {None}


@pytest.mark.parametrize("draws", [0, 100_001, 2.5, "many"])
def test_a_bad_number_of_draws_is_refused(draws):
    with pytest.raises(engine.InputError, match="draws is"):
        engine.assess(TIGHT, draws)


def simulated(served, power_w):
    zeros = np.zeros(len(served))
    return Assessment(
        seed=0, user_count=16, served_users=served, power_w=power_w, lower_bound_w=zeros,
        throughput_mbps=zeros, unserved_m=zeros,
    )  # fmt: skip


@pytest.mark.slow
@pytest.mark.parametrize("draws", [40, 200])
@pytest.mark.parametrize("failing", [0.01, 0.1, 0.7])
def test_each_interval_covers_the_truth_in_95_percent_of_simulations(draws, failing):
    """Users fail together, and power has a long tail, as they do near the edge."""
    generator, hits = np.random.default_rng(draws), []
    for _ in range(1000):
        luck, lost = generator.random(draws), 1 + generator.binomial(5, 0.3, draws)
        power_w = 100 + 50 * generator.lognormal(0.0, 0.7, draws)
        first = simulated(16 - lost * (luck < failing), power_w)
        second = simulated(
            16 - lost * (luck < failing / 2), power_w + generator.exponential(5, draws)
        )
        difference = PairedDifference.of(second, first)
        truths = [
            (first.all_served_share_interval, 1 - failing),
            (first.served_user_share_interval, 1 - failing * 2.5 / 16),
            (first.mean_power_w_interval, 100 + 50 * np.exp(0.7**2 / 2)),
            (difference.all_served_share.interval, failing / 2),
            (difference.served_user_share.interval, failing / 2 * 2.5 / 16),
            (difference.power_w.interval, 5.0),
        ]
        hits.append([low <= truth <= high for (low, high), truth in truths])
    coverage = np.mean(hits, axis=0)
    assert coverage.min() >= 0.925
    # An interval that always covers says nothing. Only rare events may make one that wide.
    assert coverage.max() <= (0.98 if failing == 0.7 else 1.0)


def test_intervals_against_their_textbook_values():
    assert share_interval(81 / 263, 263) == pytest.approx((0.2553, 0.3662), abs=1e-4)
    assert mean_interval(np.array([1.0, 2.0, 3.0])) == pytest.approx((-0.4841, 4.4841), abs=1e-4)
    assert [percent(share) for share in (0.0, 0.001, 0.999, 1.0)] == ["0 %", "1 %", "99 %", "100 %"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cause", "expected"),
    [
        ({"sinr_target_db": 22}, {"targets"}),
        ({"max_power_w": 0.02}, {"targets", "caps"}),
        ({"fronthaul_capacity_mbps": 30}, {"targets", "fronthaul", "users"}),
        ({"antennas_per_rrh": 1, "sinr_target_db": 7}, {"targets", "antennas", "users"}),
    ],
)
def test_each_remedy_serves_most_draws_and_comes_to_what_it_said(cause, expected, monkeypatch):
    monkeypatch.setattr("engine.studies.assessment.assess.DEFAULT_DRAWS", 40)
    scenario = Scenario(**{"user_count": 4, "rrh_count": 3, **cause})
    scenario = change(change(scenario, "users", 2, rate_mbps=25), "rrhs", 1, max_power_w=0.05)
    found = engine.remedies(scenario)
    assert {remedy.key for remedy in found} >= expected
    for remedy in found:
        problem, after = remedy.scenario.problem(), engine.assess(remedy.scenario, 40)
        assert remedy.all_served_share == after.all_served_share, remedy.action
        if remedy.key == "site":
            # One site cannot be sized, and is offered for what it adds.
            assert after.served_user_share > engine.assess(scenario, 40).served_user_share
            continue
        assert remedy.all_served_share > 0.5, remedy.action
        assert remedy.served_user_share == pytest.approx(after.served_user_share)
        assert remedy.total_power_w == pytest.approx(engine.solve(problem).total_power_w, 1e-5)
        assert remedy.sinr_headroom_db == engine.diagnose(problem).sinr_headroom_db >= 0.5


def test_a_design_that_works_needs_no_remedy():
    assert engine.remedies(Scenario(user_count=3)) == []


def test_lower_targets_reach_the_listed_users_of_other_draws_too():
    places = {"x_m": [0, 90, 0, 90], "y_m": [0, 0, 90, 90]}
    users = PlaceList(**places, sinr_target_db=[9, None, 7, None], rate_mbps=[None, 30, None, None])
    scenario = Scenario(site_list=PlaceList(**places), user_list=users, user_count=2)
    lowered = with_shifted_targets(scenario, -2.5)
    for seed in range(6):
        before, after = (each.replace(seed=seed).problem() for each in (scenario, lowered))
        assert after.sinr_target_db == pytest.approx(before.sinr_target_db - 2.5, abs=1e-4)


def test_the_curves_climb_to_the_edge_and_end_there():
    problem = TIGHT.problem()
    diagnosis = engine.diagnose(problem)
    targets, caps = power_curves(problem, diagnosis).values()
    assert targets.change_db[-1] == pytest.approx(diagnosis.sinr_headroom_db)
    assert 10 ** (caps.change_db[0] / 10) == pytest.approx(diagnosis.power_cap_factor)
    assert (np.diff(targets.power_w) > 0).all()
    assert (np.diff(caps.power_w) <= 1e-4).all()
    moved = TIGHT.replace(sinr_target_db=5 + targets.change_db[3]).problem()
    assert targets.power_w[3] == pytest.approx(engine.solve(moved).total_power_w, 1e-6)
