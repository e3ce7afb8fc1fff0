import csv
import io
import itertools
import json
import re

import numpy as np
import openpyxl
import pytest

import engine
from engine import Scenario
from engine.io.scenario_file import scenario_to_toml
from engine.network.places import PlaceList
from engine.operate.period import sleep_spans
from engine.operate.schedule.draws import Draws
from engine.operate.schedule.exports import DAY_EXPORTS
from engine.operate.schedule.wording import cautions, timetable_of_rrh
from engine.optimise.analysis.admission import Admission
from engine.optimise.beamforming.network import Network
from engine.optimise.power import PowerModel
from engine.scenario.changing.candidates import candidates
from engine.scenario.changing.editing import add, change
from tests.support.commands import cranplan
from tests.support.databases import AWKWARD
from tests.support.problems import KINDS, drawn, with_whole_model

TOWN = Scenario(user_count=6, rrh_count=6, antennas_per_rrh=4, radius_m=700).with_radio("micro")
TOWN = TOWN.replace(max_power_w=1)
NIGHT_AND_DAY = [2] * 7 + [6] * 17


@pytest.fixture(scope="module")
def day():
    return engine.schedule(TOWN, NIGHT_AND_DAY)


def by_hand(scenario, users, awake, draws):
    """The share served and the mean power of one active set, by `diagnose` and `solve`."""
    rrhs = [{"number": n, "enabled": bool(on), "always_on": True} for n, on in enumerate(awake, 1)]
    asleep_w = 4 * scenario.sleep_w_per_antenna * (len(awake) - sum(awake))
    base, outcomes = scenario.replace(user_count=users, site_seed=scenario.seed, rrhs=rrhs), []
    for seed in range(500, 500 + draws):
        problem = base.replace(seed=seed).problem()
        admitted = engine.diagnose(problem).admitted_users
        total_w = problem.active_power_w.sum()
        if admitted.any():
            total_w = engine.solve(problem.of_users(admitted)).total_power_w
        outcomes.append((admitted.mean(), total_w + asleep_w))
    return np.mean(outcomes, axis=0)


@pytest.mark.slow
@pytest.mark.parametrize("hour", [3, 20])
def test_an_hours_figures_hold_on_other_draws(day, hour):
    it = day.hours[hour]
    share, power_w = by_hand(TOWN, it.user_count, it.active_rrhs, 100)
    assert it.user_count == NIGHT_AND_DAY[hour]
    assert min(share, it.served_user_share) >= 0.97
    assert share == pytest.approx(it.served_user_share, abs=0.02)
    assert it.mean_power_w == pytest.approx(power_w, 0.015)
    assert it.static_power_w == 4 * (39 * 6 + 17 * sum(it.active_rrhs))
    assert it.always_on_power_w == pytest.approx(
        by_hand(TOWN, it.user_count, [1] * 6, 10)[1], 0.005
    )
    assert day.energy_kwh_per_day == pytest.approx(sum(h.mean_power_w for h in day.hours) / 1000)


@pytest.mark.slow
@pytest.mark.parametrize(("rrhs", "seed"), [(5, 1), (6, 2), (8, 3)])
def test_no_active_set_does_much_better(rrhs, seed):
    own = [{"number": n, "sleep_w_per_antenna": 25 + 5 * (n % 3)} for n in range(1, rrhs + 1)]
    scenario = TOWN.replace(rrh_count=rrhs, seed=seed, rrhs=own)
    wake_w, draws = PowerModel.of(scenario.problem()).wake_cost_w, Draws(scenario, 777)
    for it in engine.schedule(scenario, NIGHT_AND_DAY).hours[6:8]:

        def power_w(awake, users=it.user_count):
            with draws.plans(users, [(number, awake) for number in range(20)]) as plans:
                return wake_w @ awake + sum(sum(parts_w.values()) for parts_w in plans) / 20

        ours_w, count = power_w(np.array(it.active_rrhs)), 2400 // it.user_count
        for awake in map(np.array, list(itertools.product([False, True], repeat=rrhs))[1:]):
            if wake_w @ awake + 10.2 * it.user_count < ours_w:
                lost = sum(itertools.islice(draws.failures(it.user_count, awake), count))
                # Sets within sampling error of 98 % may fall on either side.
                assert lost > 0.013 * 2400 or power_w(awake) > 0.95 * ours_w


@pytest.mark.slow
def test_the_number_of_cores_changes_no_schedule(monkeypatch):
    days = []
    for cores in (1, 2):
        monkeypatch.setattr(
            "engine.operate.schedule.counted_users.core_count", lambda cores=cores: cores
        )
        days.append(engine.schedule(TOWN, NIGHT_AND_DAY, jobs=cores))
    assert days[0] == days[1]


@pytest.mark.slow
def test_always_on_rrhs_stay_awake_and_fronthaul_is_respected():
    scenario = change(TOWN.replace(fronthaul_capacity_mbps=42), "rrhs", 6, always_on=True)
    planned = engine.schedule(scenario, NIGHT_AND_DAY)
    assert planned.awake[:, 5].all()
    # Each fronthaul carries two users at most.
    assert all(2 * sum(it.active_rrhs) >= it.user_count for it in planned.hours)
    assert by_hand(scenario, 2, planned.hours[0].active_rrhs, 40)[0] >= 0.95


@pytest.mark.slow
def test_a_ragged_profile_switches_no_rrh_more_than_four_times():
    planned = engine.schedule(TOWN.replace(max_power_w=500), [1, 6, 1, 1, 6, 1, 1, 1] * 3)
    assert 0 < max(planned.switches) <= 4
    assert min(it.served_user_share for it in planned.hours) >= 0.97


@pytest.mark.slow
def test_an_hour_out_of_reach_keeps_everything_awake_and_says_so():
    scenario = TOWN.replace(rrh_count=2, antennas_per_rrh=2, max_power_w=20)
    planned = engine.schedule(scenario, [1] * 22 + [6] * 2)
    assert [it.reachable for it in planned.hours] == [True] * 22 + [False] * 2
    assert planned.awake[22:].all()
    assert "At 22:00–24:00, even all the RRHs" in cautions(scenario, planned)[0]


@pytest.mark.slow
def test_with_no_static_power_there_is_nothing_to_save(capsys):
    code, out, err = cranplan(capsys, "schedule", "--set", "user_count=2", "--json")
    result = json.loads(out)
    assert (code, result["energy_kwh_per_day"]) == (0, result["always_on_kwh_per_day"])
    assert [hour["user_count"] for hour in result["hours"][:5]] == [2, 1, 1, 1, 1]
    assert "nothing to save" in err
    assert "--radio takes: 2t" in err


@pytest.mark.slow
def test_the_command_reads_an_export_and_writes_the_schedule(capsys, tmp_path, day):
    (tmp_path / "town.toml").write_text(scenario_to_toml(change(TOWN, "rrhs", 1, name=AWKWARD)))
    rows = "".join(f"{hour}:00,{load},9\n" for hour, load in enumerate(NIGHT_AND_DAY))
    (tmp_path / "load.csv").write_text(f"Time,DL traffic,DL volume\n{rows}")
    arguments = ["schedule", tmp_path / "town.toml", "--profile", tmp_path / "load.csv"]
    code, _, err = cranplan(capsys, *arguments)
    assert (code, "could each be the load" in err) == (2, True)
    _, out, _ = cranplan(
        capsys, *arguments, "--load-column", "DL traffic", "--out", tmp_path / "a.csv"
    )
    shown_kwh = float(re.search(r"which is ([\d.]+) kWh", out)[1])
    assert shown_kwh == pytest.approx(day.saving_kwh_per_day, abs=0.01)
    names = [f"'{AWKWARD}", *(f"RRH {number}" for number in range(2, 7))]
    rows = csv.DictReader(io.StringIO((tmp_path / "a.csv").read_text("utf-8-sig")))
    asleep = np.zeros((24, 6), bool)
    for row in rows:
        hours = int(row["sleep_at"][:2]) + np.arange(int(row["hours_asleep"]))
        asleep[hours % 24, names.index(row["cell"])] = True
        assert int(row["wake_at"][:2]) % 24 == (hours[-1] + 1) % 24
    assert (asleep == ~day.awake).all()


@pytest.mark.slow
def test_names_stay_text_in_the_workbook_and_the_report(day):
    scenario = change(change(TOWN, "rrhs", 1, name=AWKWARD), "rrhs", 2, name=AWKWARD)
    book = openpyxl.load_workbook(io.BytesIO(DAY_EXPORTS["xlsx"](AWKWARD, "", scenario, day)))
    titles = [cell for cell in book["Hours"][1] if cell.value.startswith(AWKWARD)]
    assert [cell.data_type for cell in titles] == ["s", "s"]
    page = DAY_EXPORTS["html"](AWKWARD, AWKWARD, scenario, day).decode()
    assert "<b>é</b>" not in page
    assert page.count('class="awake"') == day.awake.sum()


def test_a_sleep_may_span_midnight():
    awake = np.array([False] * 5 + [True] * 7 + [False] + [True] * 9 + [False] * 2)
    assert sleep_spans(awake) == [(12, 1), (22, 7)]
    assert timetable_of_rrh(awake) == "asleep 12:00–13:00 and 22:00–05:00"
    assert timetable_of_rrh(np.arange(24) == 20) == "awake 20:00–21:00"


@pytest.mark.slow
def test_a_day_without_traffic_reports_what_sleep_does_to_coverage(day):
    rrhs = [{"number": n, "enabled": on} for n, on in enumerate(day.hours[3].active_rrhs, 1)]
    mapped = engine.coverage(TOWN.replace(rrhs=rrhs))
    share = mapped.share_above(-100) / engine.coverage(TOWN).share_above(-100)
    assert day.hours[3].covered_share == pytest.approx(share, abs=1e-4)


def test_kept_draws_stay_within_their_memory(monkeypatch):
    monkeypatch.setattr("engine.operate.schedule.draws._MOST_BYTES_KEPT", 20_000)
    draws, awake = Draws(TOWN, 0), np.arange(6) < 2
    first, again = (list(itertools.islice(draws.failures(6, awake), 20)) for _ in range(2))
    assert first == again
    assert any(first)
    assert len(draws._kept) == 3


def test_a_day_that_cannot_finish_is_refused_with_an_estimate():
    huge = Scenario(user_count=1000, rrh_count=400, antennas_per_rrh=8).with_radio("rrh")
    with pytest.raises(engine.InputError, match=r"about [\d,.]+ hours.*a district at a time"):
        engine.schedule(huge)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"serve": 98}, "serve is 98"),
        ({"profile": "mars"}, "allowed: earth, 5g, or a file"),
        ({"profile": [1] * 23}, "23 loads"),
        ({"profile": [1] * 23 + [None]}, "no load for 23:00"),
        ({"profile": [0] * 24}, "some above"),
        ({"sleep_hours": "6"}, "such as 0-6"),
        ({"sleep_hours": "0-25"}, "such as 0-6"),
        ({"only": "cran"}, "conventional"),
        ({"only": "conventional"}, "has a count of users"),
    ],
)
def test_a_bad_request_is_refused_by_name(arguments, message):
    with pytest.raises(engine.InputError, match=message):
        engine.schedule(TOWN, **arguments)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_quick_admission_gives_real_plans_for_about_as_many_as_diagnosis(kind):
    admission, ours, theirs = Admission(), 0, 0
    for seed in range(8):
        problem = with_whole_model(drawn(kind, seed, users=7), seed, capacity=seed % 2)
        awake = np.arange(3) != seed % 4
        links = admission.links(problem, Network.of(problem), np.arange(7), awake)
        assert not links[:, ~awake].any()
        if (served := links.any(axis=1)).any():
            assert engine.solve_links(problem.of_users(served), links[served]).status == "optimal"
        ours += served.sum()
        theirs += engine.diagnose(problem.of_rrhs(awake)).admitted_users.sum()
    assert ours >= 0.9 * theirs - 1


SITES = PlaceList(
    names=["Hub", "East", "West", "Far", "Mill"],
    x_m=[0, 400, -400, 9000, 0],
    y_m=[0, 0, 0, 0, 450],
    max_power_w=[None, None, None, None, 0.2],
)
CLUSTER = Scenario(site_list=SITES, rrh_count=3, user_count=4, centre_x_m=0, centre_y_m=0)
CLUSTER = CLUSTER.with_radio("pico").replace(max_power_w=0.02)


def test_a_candidate_changes_no_user_and_no_other_channel():
    before = CLUSTER.problem()
    mill, far = candidates(CLUSTER, 60)
    after = mill.scenario.problem()
    assert (mill.name, far.name, after.max_power_w[-1]) == ("Mill", "Far", 0.2)
    assert (after.channels[:, :3] == before.channels).all()


@pytest.mark.slow
def test_sites_are_ranked_by_paired_assessments(capsys, tmp_path):
    ranking = engine.rank_sites(CLUSTER, draws=40)
    present = engine.assess(CLUSTER, 40)
    assert [option.name for option in ranking.additions] == ["Mill", "Far"]
    assert ranking.additions[0].served_user_share.interval.low > 0
    for option in (ranking.additions[0], ranking.removals[0]):
        changed = engine.assess(option.scenario, 40)
        gained = changed.served_user_share - present.served_user_share
        assert option.served_user_share.mean == pytest.approx(gained)
        added_w = changed.mean_power_w - present.mean_power_w
        assert option.power_w.mean == pytest.approx(added_w, abs=0.02 * present.mean_power_w)
    assert {remedy.key: remedy.action for remedy in engine.remedies(CLUSTER)}["site"] == "Add Mill"
    (file := tmp_path / "cluster.toml").write_text(scenario_to_toml(CLUSTER))
    _, out, _ = cranplan(capsys, "sites", file, "--draws", 40, "--json")
    assert json.loads(out) == ranking.to_dict()


def test_with_no_list_the_candidate_is_where_users_go_unserved():
    scenario = add(Scenario(user_count=2, antennas_per_rrh=4), "users", 9000, -500)
    assert candidates(scenario, 60)[0].position_m == pytest.approx(9000 - 500j, abs=300)
    assert candidates(Scenario(user_count=2, antennas_per_rrh=4), 60) == []
