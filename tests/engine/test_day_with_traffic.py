import itertools
import json
from functools import cache

import numpy as np
import pytest

import engine
from engine import Scenario
from engine.demand.slots import Slots
from engine.io.scenario_file import scenario_to_toml
from engine.operate.period import hours_of
from engine.operate.schedule.exports import DAY_EXPORTS
from engine.operate.schedule.request import DayRequest
from engine.operate.schedule.slot_draws import drawn_slots
from engine.operate.schedule.slot_plans import good_plan
from engine.operate.schedule.work import DayWork
from engine.optimise.power import POWER_PARTS
from engine.scenario.traffic.live import live_network
from tests.support.commands import cranplan

LIVE = (
    Scenario(rrh_count=7, radius_m=350, seed=2, propagation_model="uma", indoor_share=0.8)
    .with_radio("4t")
    .replace(busy_load=0.3, link_efficiency=0.6, csi_nmse=0.05, sinr_target_db=10)
    .replace(bandwidth_mhz=20, keep_level_dbm=-105)
)
LOADS = [0.2] * 8 + [0.6] * 10 + [1.0] * 6


@pytest.fixture(scope="module")
def day():
    return engine.schedule(LIVE, LOADS, currency="€")


def state_at(load, awake=None, scenario=LIVE):
    live = live_network(scenario)
    return live.model.state(load * live.peak.traffic_mbps, awake, 0.0)


def covered(scenario, awake):
    return _covered(scenario, tuple(awake))


@cache
def _covered(scenario, awake):
    """Each pixel's site, where the awake cells cover it, and else −1."""
    rrhs = [{"number": n, "enabled": bool(on)} for n, on in enumerate(awake, 1)]
    level = engine.coverage(scenario.replace(rrhs=rrhs), resolution_m=8).values
    return np.where(level >= -105, servers(scenario), -1).astype(int)


@cache
def servers(scenario):
    return engine.coverage(scenario, "server", 8).values


def keeps_guards(scenario, load, awake, slack=0.0):
    today, now = state_at(load, None, scenario), state_at(load, awake, scenario)
    floor_mbps = state_at(1.0, None, scenario).site_rate_mbps
    if (now.site_rate_mbps < 0.999 * floor_mbps).any():
        return False
    whole, kept = (
        np.bincount(covered(scenario, it).ravel() + 1, minlength=9)[1:]
        for it in (awake | True, awake)
    )
    return (
        now.served_share >= 0.995 * today.served_share
        and (now.cell_served_mbps >= 0.95 * today.cell_served_mbps).all()
        and (now.load <= np.maximum(0.6, today.load + 1e-3)).all()
        and kept.sum() >= (0.995 - slack) * whole.sum()
        and (kept >= (0.95 - 10 * slack) * whole).all()
    )


@pytest.mark.slow
@pytest.mark.parametrize(("rrhs", "seed"), [(6, 1), (7, 2), (8, 3)])
def test_no_choice_among_all_sets_that_keep_the_guards_uses_a_per_cent_less(rrhs, seed):
    scenario = LIVE.replace(rrh_count=rrhs, seed=seed)
    ours = engine.schedule(scenario, LOADS, only="conventional").conventional
    sets = list(map(np.array, itertools.product([False, True], repeat=rrhs)))[1:]
    least_w = {}
    for load in set(LOADS):
        power_w = [state_at(load, awake, scenario).power_w.sum() for awake in sets]
        cheapest = (n for n in np.argsort(power_w) if keeps_guards(scenario, load, sets[n]))
        least_w[load] = power_w[next(cheapest)]
        assert keeps_guards(scenario, load, ours.awake[LOADS.index(load)], slack=0.001)
    least_kwh = sum(map(least_w.get, LOADS)) / 1000
    assert ours.energy_kwh_per_day <= 1.01 * least_kwh
    assert least_kwh < 0.99 * ours.always_on_kwh_per_day


@pytest.mark.slow
def test_the_conventional_figures_are_the_models_and_the_maps(day):
    assert day.conventional.hours[20].always_on_power_w == pytest.approx(
        engine.conventional(LIVE).power_w, 1e-5
    )
    for hour in day.conventional.hours[3::8]:
        awake = np.array(hour.active_rrhs)
        state, today = state_at(hour.load, awake), state_at(hour.load)
        assert hour.mean_power_w == pytest.approx(state.power_w.sum(), 1e-5)
        assert hour.served_user_share == pytest.approx(state.served_share)
        share = (covered(LIVE, awake) >= 0).sum() / (covered(LIVE, awake | True) >= 0).sum()
        assert hour.covered_share == pytest.approx(share, abs=1e-3)
        cell = day.cells.index(hour.fullest.cell)
        assert list(dict(hour.fullest).values())[1:] == pytest.approx(
            [
                state.load.max(),
                today.load[cell],
                *(it.site_rate_mbps[cell] for it in (state, today)),
            ],
            1e-4,
        )


@pytest.mark.slow
def test_sets_are_nested_and_never_lose_power(day):
    for timetable in (day, day.conventional):
        night, noon, evening = timetable.awake[[3, 12, 20]]
        assert (night <= noon).all()
        assert (noon <= evening).all()
        assert not night.all()
        assert all(each.mean_power_w <= each.always_on_power_w for each in timetable.hours)


@pytest.mark.slow
def test_cran_hours_hold_on_other_slots_planned_by_the_public_solvers(day):
    hours, awake = day.hours[8:18], day.awake[12]
    slots = Slots(live_network(LIVE), state_at(0.6, awake))
    offered = admitted = 0.0
    totals_w = []
    for slot in map(slots.draw, range(250)):
        totals_w.append(132.0 * awake.sum())
        if slot.places.size:
            problem = slots.problem(slot).of_rrhs(awake)
            served = engine.diagnose(problem).admitted_users
            offered += problem.rate_bps_hz.sum()
            admitted += problem.rate_bps_hz[served].sum()
            if served.any():
                plan = engine.solve(problem.of_users(served), "search", options={"effort": 0})
                totals_w[-1] = plan.total_power_w
    assert slots.reachable_share * admitted / offered >= hours[0].asked_share - 0.01
    expected_w = np.mean(totals_w) + 72.0 * (~awake).sum()
    assert np.mean([each.mean_power_w for each in hours]) == pytest.approx(expected_w, 0.03)
    for each in day.hours:
        assert sum(getattr(each, part) for part in POWER_PARTS) == pytest.approx(each.mean_power_w)
    low_kwh, high_kwh = day.energy_over_alpha_kwh_per_day
    # The power is linear in α, and the plans were made at 0.4.
    assert 0.6 * low_kwh + 0.4 * high_kwh == pytest.approx(day.energy_kwh_per_day)


def test_quick_admission_and_plans_are_real_and_near_the_optimum():
    ours_w = best_w = 0.0
    for slot in itertools.islice(drawn_slots(LIVE.demand.slots, (0, 0)), 25):
        if admitted := slot.admitted():
            assert engine.solve_links(*admitted).status == "optimal"
            idle_w = admitted[0].sleep_power_w.sum()
            ours_w += good_plan(*admitted).total_power_w - idle_w
            best_w += engine.solve(admitted[0], options={"gap": 0.005}).total_power_w - idle_w
    assert 0.99 * best_w <= ours_w <= 1.06 * best_w


def test_stresses_name_the_hours_that_would_fail():
    tight = LIVE.replace(keep_level_dbm=-150, least_rate_mbps=10, busy_load=0.45)
    hours = engine.schedule(
        tight, LOADS, only="conventional", keep_rate=0, most_load=1
    ).conventional.hours[3::8]
    expected = [
        state_at(1.25 * each.load, np.array(each.active_rrhs), tight).served_share
        < 0.995 * state_at(1.25 * each.load, None, tight).served_share
        for each in hours
    ]
    assert [each.short_of_service["traffic"] for each in hours] == expected
    assert any(expected)


def test_a_window_may_span_midnight():
    assert hours_of("0-6") == (0, 1, 2, 3, 4, 5)
    assert hours_of("23:00–01:00, 13-14") == (0, 13, 23)
    assert hours_of("0-24") == hours_of(None) == tuple(range(24))


@pytest.mark.slow
def test_the_command_gives_each_cell_its_own_curve_and_keeps_the_window(capsys, tmp_path):
    (tmp_path / "live.toml").write_text(scenario_to_toml(LIVE))
    rows = "".join(
        f"{hour}:00,{cell},{mbps}\n"
        for hour in range(24)
        for cell, mbps in (("RRH 1", 2 + hour / 2), ("RRH 2", 4), ("Elsewhere", 3))
    )
    (tmp_path / "cells.csv").write_text(f"Time,Cell,DL throughput (Mbit/s)\n{rows}")
    _, out, _ = cranplan(
        capsys, "schedule", tmp_path / "live.toml", "--profile", tmp_path / "cells.csv",
        "--only", "conventional", "--sleep-hours", "23-6", "--keep-rate", "0.5", "--json",
    )  # fmt: skip
    result = json.loads(out)
    assert "has no row for 5 of the 7 planned cells" in " ".join(result["warnings"])
    assert result["account"]["traffic"]["cells"]["left_out"] == {"that the list does not have": 1}
    assert (result["hours"], result["energy_kwh_per_day"], len(result["cells"])) == ([], None, 7)
    hours = result["conventional"]["hours"]
    assert [all(each["active_rrhs"]) for each in hours] == [False] * 6 + [True] * 17 + [False]
    others_mbps = engine.conventional(LIVE).traffic_mbps[2:].sum()
    assert hours[4]["traffic_mbps"] == pytest.approx(4 + 4 + others_mbps * 11 / 20.5)


@pytest.mark.slow
def test_a_day_goes_on_from_its_stored_parts(day):
    request = DayRequest(loads=LOADS, currency="€")
    first = DayWork(LIVE, request)
    done = json.loads(json.dumps({"sets:cran:0": first.run("sets:cran:0", {})}))
    assert len(first.pending(done)) == len(first.pending({})) - 1 + 24
    name = f"hour:23:{np.packbits(day.awake[23]).tobytes().hex()}"
    figures = DayWork(LIVE, request).run(name, done)
    assert figures["mean_power_w"] == pytest.approx(day.hours[23].mean_power_w, 1e-4)
    assert name not in first.pending(done | {name: figures})


def test_an_hour_that_loses_power_on_fresh_draws_is_woken_with_all_busier_ones():
    work = DayWork(LIVE, DayRequest(loads=LOADS))
    done = {"sets:cran:0": {"awake": ["c0"] * 8 + ["e0"] * 10 + ["f0"] * 6}}
    good = {"served_user_share": 1, "asked_share": 0.98, "mean_power_w": 1, "always_on_power_w": 2}
    while pending := work.pending(done):
        done |= dict.fromkeys(pending, good)
    done["hour:9:e0"] = good | {"mean_power_w": 3}
    assert work.pending(done) == [f"hour:{hour}:f0" for hour in range(8, 18)]


@pytest.mark.slow
def test_the_report_opens_with_three_answers_in_the_users_currency(day):
    page = DAY_EXPORTS["html"]("Day", "", LIVE, day).decode()
    titles = ["As it runs today", "Conventional, with sleep", "C-RAN, with sleep"]
    assert sorted(titles, key=page.index) == titles
    assert f"€{0.25 * day.conventional.saving_kwh_per_day:.2f}" in page
    assert "A kWh costs €0.25" in page
    assert page.count('alt="Map: ') == 4
    gain = 1 - day.energy_kwh_per_day / day.conventional.energy_kwh_per_day
    assert f"C-RAN would use {100 * abs(gain):.1f}\N{NO-BREAK SPACE}%" in page
