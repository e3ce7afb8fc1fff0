"""Everything that takes a scenario, given one with traffic."""

import json
import math

import numpy as np
import pytest

import engine
from engine import InputError, Scenario
from engine.io.archive import pack
from engine.operate.today.result import conventional_of
from engine.optimise.analysis.airtime import extra_at_ends_w
from engine.reports.plan_tables import rrh_rows, user_rows
from engine.scenario.traffic.live import live_network
from engine.studies.assessment.archive import unpack_assessment
from engine.studies.assessment.assess import share_with_only
from engine.studies.sweep.study import Study
from tests.engine.test_traffic_model import NOISE_W, gain, on_a_line
from tests.support.commands import cranplan


def pair(**settings):
    """Two 4T cells and a neighbour, with a place near each cell."""
    common = {"traffic_mbps": 10, "neighbour_load": 0.5, "sinr_target_db": 10}
    return on_a_line([-300, 300, 1500], [-100, 150], **common | settings).with_radio("4t")


def test_an_overloaded_network_is_a_result_that_names_its_full_cells(capsys, tmp_path):
    scenario = pair(rrhs=[{"number": 2, "traffic_mbps": 1e5, "cell_id": "=B"}])
    engine.save_scenario(scenario, path := tmp_path / "full.toml")
    code, out, _ = cranplan(capsys, "conventional", path, "--json", "--out", tmp_path / "cells.csv")
    result = json.loads(out)
    assert (code, result["full_cells"], result["load"][1]) == (0, ["=B"], 1)
    assert result["served_share"] == pytest.approx(10 / (10 + 1e5))
    assert result["power_w"] == pytest.approx(132 + 301 * result["load"][0] + 433)
    assert "'=B,1.0,100000.0,0.0,433" in (tmp_path / "cells.csv").read_text("utf-8-sig")
    assert "1 cell full: =B" in cranplan(capsys, "conventional", path)[1]
    with pytest.raises(InputError, match="no traffic"):
        engine.conventional(Scenario())


def test_a_plan_is_a_slot_whose_unlinked_rrhs_idle_and_whose_neighbours_are_shown_apart(capsys):
    scenario = pair(rrhs=[{"number": 2, "traffic_mbps": 0}])
    layout, plan = scenario.layout(), engine.solve(problem := scenario.problem())
    explanation = engine.diagnose(problem, plan).explanation
    (user,) = user_rows(scenario, layout, plan, explanation)
    assert user["noise_dbm"] == pytest.approx(10 * math.log10(NOISE_W) + 30)
    assert user["neighbours_dbm"] == pytest.approx(10 * math.log10(20 * gain(1600)) + 30)
    rows = rrh_rows(scenario, layout, plan, explanation)
    assert [(row["state"], row["static_power_w"]) for row in rows] == [
        ("awake", 252.4),
        ("idle", 132),
    ]
    out = " ".join(cranplan(capsys, "solve", "--typical", "--set", "busy_load=0.05")[1].split())
    assert "one time slot" in out and "idle: awake, but with no link" in out and "asleep" not in out
    assert "Yours: busy_load." in out


def test_a_plan_is_priced_at_both_ends_of_the_airtime_share():
    problem = pair().problem()
    plan = engine.solve(problem)
    others_w = 2 * 132 + plan.fronthaul_power_w
    ends_w = plan.total_power_w + np.array(extra_at_ends_w(problem, plan))
    by_hand_w = 301 * plan.transmit_power_w.sum() / 40, 301 * plan.active_rrhs.sum()
    assert ends_w == pytest.approx(others_w + np.array(by_hand_w))


def test_an_assessment_counts_empty_slots_and_the_traffic_that_is_in_none():
    # The third place is too far for the least rate, and has half of the second cell's traffic.
    scenario = on_a_line([-300, 300], [-100, 150, 9000], traffic_mbps=4).with_radio("4t")
    result = unpack_assessment(pack(engine.assess(scenario, 150)))
    assert (result.traffic_mbps, result.reachable_share) == (8, 0.75)
    assert result.served_user_share == pytest.approx(0.75, abs=0.02) and not result.works
    chances = np.array([4, 2]) / (10 * math.log2(1 + 10**0.5))
    empty = result.slot_users == 0
    assert empty.mean() == pytest.approx((1 - chances).prod(), abs=0.1)
    assert set(result.power_w[empty]) == {2 * 132}
    assert result.airtime_range_w.low < result.mean_power_w < result.airtime_range_w.high
    assert 9000 in result.unserved_m
    assert result.to_dict()["mean_user_count"] == result.slot_users.mean()


def test_a_sweep_carries_the_same_traffic_at_every_point_unless_it_varies_that():
    scenario = pair(traffic_mbps=None, busy_load=0.3)

    def offered(varied, *values):
        points = Study(scenario=scenario, varied=varied, values=values).points
        return [engine.conventional(point).traffic_mbps.sum() for point in points]

    own_mbps = engine.conventional(scenario).traffic_mbps.sum()
    assert offered("antennas_per_rrh", 1, 4, 16) == pytest.approx([own_mbps] * 3)
    assert offered("traffic_mbps", 1, 2) == pytest.approx([2, 4])
    rows = engine.sweep(scenario, "neighbour_load", [0, 1], trials=2, methods=["search"]).rows
    assert all(row["total_power_w"] > 2 * 132 for row in rows)


def test_remedies_and_rankings_go_by_the_share_of_the_same_traffic(monkeypatch):
    monkeypatch.setattr("engine.studies.assessment.assess.DEFAULT_DRAWS", 20)
    scenario = on_a_line(
        [-300, 300, 3300],
        [-100, 150, 3000],
        busy_load=0.02,
        max_power_w=1,
        rrh_count=3,
        rrhs=[{"number": 3, "enabled": False}],
    )
    before = conventional_of(scenario)
    assert before.served_share < 0.9
    found = {remedy.key: remedy for remedy in engine.remedies(scenario)}
    assert {"caps", "site"} <= found.keys()
    for remedy in (found["caps"], found["site"]):
        carried_mbps = conventional_of(remedy.scenario).traffic_mbps.sum()
        assert carried_mbps == pytest.approx(before.traffic_mbps.sum())
        assert remedy.served_user_share == pytest.approx(
            engine.assess(remedy.scenario, 20).served_user_share
        )
    (joined,) = engine.rank_sites(scenario, draws=10).additions
    assert joined.served_user_share.mean == pytest.approx(1 - before.served_share, abs=0.02)


def test_the_maps_of_sinr_and_rate_follow_the_loads_and_the_neighbours():
    scenario = pair(link_efficiency=0.6)
    sinr, rate = (engine.coverage(scenario, layer, resolution_m=20) for layer in ("sinr", "rate"))
    at = complex(sinr.x_m[6], sinr.y_m[9])
    own_w, other_w, far_w = (40 * gain(abs(at - site)) for site in (-300, 300, 1500))
    other_load = live_network(scenario).peak.load[1]
    expected = 4 * own_w / (other_load * other_w + 0.01 * own_w + 0.5 * far_w + NOISE_W)
    assert sinr.values[9, 6] == pytest.approx(10 * math.log10(expected))
    assert rate.values[9, 6] == pytest.approx(6 * math.log2(1 + min(expected, 10**2.2)))


def test_rrhs_that_sleep_in_one_draw_are_missed_in_others():
    scenario = Scenario(user_count=4, rrh_count=6).with_radio("micro")
    awake = engine.solve(scenario.problem()).active_rrhs
    off = [{"number": int(n) + 1, "enabled": False} for n in np.flatnonzero(~awake)]
    expected = engine.assess(scenario.replace(rrhs=off), 20).all_served_share
    assert share_with_only(scenario, awake, 20) == expected < 1
