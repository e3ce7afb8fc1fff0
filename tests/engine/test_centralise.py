"""Centralising, against trying every choice, hand-worked figures, and the exact solver."""

import io
import itertools
import json
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree

import engine
from dashboard.store.analysis_kinds import CASE
from dashboard.store.bundles.merging import merge
from dashboard.store.bundles.reading import Bundle
from dashboard.store.bundles.writing import write_bundle
from engine.demand.counters import Counted, Counters, Series
from engine.io.applying import as_live
from engine.io.readers.source import Source
from engine.operate.centralise import clusters, cooperation, wording
from engine.operate.centralise.case import PARTS, Case
from engine.operate.centralise.exports import CASE_EXPORTS
from engine.operate.centralise.hubs import Siting, trench_ends_m
from engine.operate.centralise.maps import cluster_scenario
from engine.operate.centralise.money import Build, Costs, appraise, break_even
from engine.operate.centralise.request import case_request, read_costs
from engine.operate.centralise.served import Served
from engine.operate.centralise.slots import SlotPlanner, audited
from engine.operate.centralise.work import CaseWork, check_can_centralise
from engine.operate.guards import Experience
from engine.scenario.traffic.whole import planned_live, planned_network
from tests.support.commands import cranplan
from tests.support.networks import MONDAY, counted_loads
from tests.support.traffic import small_town


@pytest.fixture(scope="module")
def town():
    return as_live(engine.load_scenario(sites=small_town()))


@pytest.fixture(scope="module")
def case(town):
    return engine.centralise(town, hub_sites=3, cluster_cells=6, jobs=1)


def early_case(work):
    done = {}
    while not (early := work.early(done)):
        done |= {name: work.run(name, done) for name in work.pending(done)[:1]}
    return early


def cheapest_by_trying_all(cost, most_sites, fixed, count):
    best = np.inf
    for hubs in itertools.combinations(range(cost.shape[1]), count):
        if set(fixed) <= set(hubs):
            choices = np.array(list(itertools.product(hubs, repeat=len(cost))))
            fits = (choices[..., None] == hubs).sum(axis=1).max(axis=1) <= most_sites
            best = cost[np.arange(len(cost)), choices[fits]].sum(axis=1).min(initial=best)
    return best


@pytest.mark.parametrize("seed", range(24))
def test_hubs_are_the_fewest_and_then_the_nearest_of_every_choice(seed):
    generator = np.random.default_rng(seed)
    sites, candidates = (generator.random((count, 2)) @ [1, 1j] for count in (7, 6))
    cost = np.abs(sites[:, None] - candidates)
    cost[cost > max(generator.uniform(0.3, 0.8), cost.min(axis=1).max())] = np.inf
    most, fixed = int(generator.integers(2, 6)), [0] * (seed % 3 == 0)
    siting = Siting(cost, most, np.isin(np.arange(6), fixed))
    totals = (cheapest_by_trying_all(cost, most, fixed, count) for count in range(1, 7))
    count, total = next(((n, it) for n, it in enumerate(totals, 1) if it < np.inf), (0, 0))
    if not count:
        with pytest.raises(engine.InputError, match="none in reach"):
            siting.fewest()
        return
    choice, least = siting.fewest()
    assert (len(choice.hubs), least, choice.cost) == (count, count, pytest.approx(total))
    assert choice.gap < 1e-5 and np.bincount(choice.hub_of_site).max() <= most
    if count < 4:
        more = siting.best(count + 1, choice.hubs).cost
        assert more == pytest.approx(cheapest_by_trying_all(cost, most, fixed, count + 1))


def test_a_trench_is_the_shortest_tree_and_may_end_at_fibre_that_exists():
    points = np.random.default_rng(1).random((12, 2)) @ [1, 1j]
    ends = trench_ends_m(points[0], points[1:], np.zeros(11, bool))
    tree = minimum_spanning_tree(np.abs(points[:, None] - points))
    assert np.abs(ends - points[1:]).sum() == pytest.approx(tree.sum())
    in_a_row = trench_ends_m(0j, np.array([1, 9, 10], complex), np.array([False, False, True]))
    assert in_a_row.tolist() == [0, 10, 10]


def test_clusters_are_the_groups_that_interfere_and_never_mix_kinds():
    planted = np.random.default_rng(0).permutation(np.arange(12) // 4)
    between = sparse.csr_array(np.where(planted[:, None] == planted, 1.0, 0.2))
    found = clusters.clusters_of(between, np.zeros((12, 1)), 4)
    assert ((found[:, None] == found) == (planted[:, None] == planted)).all()
    assert len(set(clusters.clusters_of(between, np.arange(12)[:, None] % 2, 12))) == 2


def test_the_money_of_a_case_worked_by_hand():
    build = Build(
        hub_count=1, remote_sites=10, trench_km=2, leased_km=5, spared_units=4,
        saving_kwh_per_day=100,
    )  # fmt: skip
    costs = Costs(due_share=0.5, lease_per_km=100, rent_saved_share=0.25)
    found = appraise(build, costs)
    assert found.capex == 50_000 + 15_000 + 15_000 - 20_000
    assert found.yearly_saving == pytest.approx(9125 + 24_000 - 9600 - 500 - 8000)
    assert found.net_present_value == pytest.approx(7.721735 * 15_025 - 60_000, rel=1e-6)
    assert found.payback_years == pytest.approx(60_000 / 15_025)
    even = costs.model_copy(update={"trench_per_m": break_even(build, costs, "trench_per_m")})
    assert appraise(build, even).net_present_value == pytest.approx(0.0, abs=1e-6)
    assert appraise(build, Costs(hub_rent=1e6)).payback_years is None


@pytest.mark.slow
def test_every_cell_is_in_one_cluster_of_one_hub_and_one_carrier(town, case):
    network = planned_network(town, True)
    assert sorted(itertools.chain(*case.clusters)) == sorted(case.cells) and len(case.cells) == 24
    assert [len(hub.sites) for hub in case.hubs] == [3, 3]
    for rows in case.cluster_rows:
        kinds = {(network.carrier[n], case.sites[network.cells.site[n]].hub) for n in rows}
        assert len(kinds) == 1 and len(rows) <= 6
    assert 0.0 < case.kept_share < 1.0


@pytest.mark.slow
def test_today_is_the_schedule_and_pooling_moves_only_the_baseband(town, case):
    day = engine.schedule(town, only="conventional")
    assert case.today.radio_kwh_per_day == pytest.approx(day.conventional.energy_kwh_per_day)
    shutdown_kwh = day.carrier_shutdown.energy_kwh_per_day
    assert case.carrier_shutdown.radio_kwh_per_day == pytest.approx(shutdown_kwh)
    assert sum(case.cell_radio_kwh_per_day) == pytest.approx(case.today.radio_kwh_per_day, rel=1e-3)
    assert case.pooled.radio_kwh_per_day == case.today.radio_kwh_per_day
    # Each radio has one port. Four of the six sites lose their 120 W, and up to a server each.
    remote = sum(case.sites[site].route_km > 0 for site in planned_network(town, True).cells.site)
    assert case.today.fronthaul_kwh_per_day == pytest.approx(0.024 * 2 * 24)
    assert case.pooled.fronthaul_kwh_per_day == pytest.approx(0.024 * (2 * 24 + 8 * remote))
    saved_w = (case.today.baseband_kwh_per_day - case.pooled.baseband_kwh_per_day) / 0.024
    assert 4 * 120 <= saved_w <= 4 * (120 + 20.8 / 0.9) + 1e-6


def test_a_hub_at_every_site_saves_nothing(town):
    early = early_case(CaseWork(town, case_request(town, hub_count=6)))
    assert dict(early.pooled) == pytest.approx(dict(early.today))
    assert early.builds[0].trench_km == 0 and early.cooperating is None
    assert wording.verdict(early).startswith("Pooling in 6 hubs does not pay")


@pytest.mark.slow
def test_the_last_step_lies_within_its_ranges(case):
    found, last_kwh = case.cooperation, case.cooperating.energy_kwh_per_day
    assert last_kwh == pytest.approx(sum(getattr(case.cooperating, part) for part in PARTS))
    assert 0.0 < found.margin_kwh_per_day <= 0.01 * last_kwh
    assert last_kwh < found.own_cell_kwh_per_day and last_kwh < found.poorer_csi_kwh_per_day
    assert found.over_alpha_kwh_per_day[0] < last_kwh < found.over_alpha_kwh_per_day[1]
    assert 1.0 < case.capacity.today <= case.capacity.cooperating
    for growth, today, joint in case.capacity.carried_shares:
        assert 0.8 * case.capacity.today / growth < today <= joint


@pytest.fixture(scope="module")
def served(town):
    live = planned_live(town, True)
    return Served(live, live.peak)


@pytest.mark.slow
def test_no_site_is_slower_than_its_floor_however_low_the_target(served):
    low = replace(served.live, target_db=0.0 * served.live.target_db)
    served, floor_mbps = Served(low, served.state), Experience.of(served.state).rate_mbps
    for floor, holds in (0.0 * floor_mbps, False), (floor_mbps, True):
        rates = cooperation.experience_at(served, cooperation.slot_rates_mbps(served, floor))
        assert (rates.rate_mbps >= floor_mbps * (1.0 - 1e-9)).all() == holds


@pytest.mark.slow
def test_sampled_slots_carry_the_traffic_of_today(served, case):
    rate_mbps = cooperation.slot_rates_mbps(served, np.zeros(6))
    rows = cooperation.sample(served, rate_mbps, np.array(case.cell_cluster), 120, [3])["joint"]
    assert np.mean(rows, axis=0)[-1] == pytest.approx(1.0, abs=0.06)


@pytest.mark.slow
def test_slots_cost_little_more_than_the_proved_optimum(served, case):
    members = np.array(max(case.cluster_rows, key=len))
    users = np.random.default_rng(0).choice(np.flatnonzero(np.isin(served.cell, members)), 60)
    target = served.state.sinr[served.spot[users]].clip(max=10)
    batch, own = served.batch(members, users, target, np.random.default_rng(1))
    slot = np.arange(60) // 3
    links, radiated_w = SlotPlanner().plan(batch, slot, np.ones_like(own))
    ours_w = best_w = 0.0
    for number in range(20):
        admitted = (slot == number) & links.any(axis=1)
        problem = batch.of_users(admitted)
        again = engine.solve_links(problem, links[admitted])
        assert radiated_w[number] == pytest.approx(again.transmit_power_w, rel=1e-4, abs=1e-9)
        ours_w, best_w = ours_w + again.total_power_w, best_w + engine.solve(problem).total_power_w
    assert links.any(axis=1).mean() > 0.9 and best_w <= ours_w * (1 + 1e-6) <= 1.06 * best_w


def test_the_audit_turns_away_a_slot_that_misses_a_target_or_a_cap():
    batch = engine.Problem(np.ones((3, 1, 1)), noise_power_w=1, sinr_target_db=0, max_power_w=2)
    beams = np.array([1.0, 0.99, 1.5], complex).reshape(3, 1, 1)
    links, radiated_w = audited(batch, np.arange(3), np.ones((3, 1), bool), beams)
    assert links.ravel().tolist() == [True, False, False] and radiated_w.sum() == 1.0


@pytest.mark.slow
def test_a_new_cost_needs_no_solve_and_comes_back_from_a_table(town, case):
    cheap = case.with_costs(trench_per_m=0, hub_rent=0, rent_saved_share=0.5)
    assert "does not pay" in wording.verdict(case) and "pays back in" in wording.verdict(cheap)
    for kind in ("csv", "xlsx"):
        saved = CASE_EXPORTS[kind]("", "", town, cheap)
        assert read_costs(Source(f"costs.{kind}", saved)) == cheap.stated_costs


def test_a_typed_table_of_costs_is_read_by_its_decimal_mark():
    typed = b"Our costs\n\nname;value\nTrench;7,5\nhub;12.000\nupkeep_share;5 %\nyears;\n"
    expected = {"trench_per_m": 7.5, "hub": 12_000, "upkeep_share": 0.05}
    assert read_costs(Source("costs.csv", typed)) == expected
    with pytest.raises(engine.InputError, match="row 2: '#REF!' is not a number"):
        read_costs(Source("costs.csv", b"Name,Value\nhub,#REF!\n"))
    with pytest.raises(engine.InputError, match="or a thousands point"):
        read_costs(Source("costs.csv", b"Name;Value\nyears;8\nhub;12.000\n"))
    with pytest.raises(engine.InputError, match="more cells than the header"):
        read_costs(Source("costs.csv", b"Name,Value\nyears,8\nhub,12,000\n"))


@pytest.mark.slow
def test_exports_have_every_hub_site_and_cell(town, case):
    files = {kind: write("<b>", "", town, case) for kind, write in CASE_EXPORTS.items()}
    book = openpyxl.load_workbook(io.BytesIO(files["xlsx"]))
    assert [book[name].max_row - 1 for name in ("Hubs", "Sites", "Cells")] == [2, 6, 24]
    kinds = [it["properties"]["kind"] for it in json.loads(files["geojson"])["features"]]
    assert [kinds.count(kind) for kind in ("hub", "site", "cell", "trench")] == [2, 6, 24, 4]
    assert b"SINR target" in files["html"] and b"Neighbour load" not in files["html"]
    assert b"does not pay" in files["html"] and b"<h1>&lt;b&gt;" in files["html"]
    data = json.loads(files["json"])
    assert data["payback_years"] is None and data["clusters"] == case.clusters
    assert Case(**json.loads(case.model_dump_json())) == case


@pytest.mark.slow
def test_a_cluster_opens_as_a_scenario_of_its_own_cells(town, case):
    network = planned_network(town, True)
    for cluster, ids in enumerate(case.clusters):
        own = planned_network(cluster_scenario(town, network, case, cluster), False).cells
        assert sorted(own.id) == sorted(ids)
        assert own.bandwidth_mhz[0] == network.cells.bandwidth_mhz[case.cluster_rows[cluster][0]]


@pytest.mark.slow
def test_a_cluster_of_larger_radios_opens_with_those(case):
    town = as_live(engine.load_scenario(sites=small_town().assign(Antennas=[4, 4, 32, 4] * 6)))
    network = planned_network(town, True)
    large = case.model_copy(update={"cell_cluster": tuple(1 * (network.cells.antennas == 32))})
    vars(large).pop("cluster_rows", None)
    own = planned_network(cluster_scenario(town, network, large, 1), False)
    assert own.cells.antennas.tolist() == [32] * 6 and own.radios.idle_w[0] == pytest.approx(222)


@pytest.mark.slow
def test_the_command_on_two_workers_gives_the_case_of_python(case, capsys, tmp_path):
    small_town().to_csv(sites := tmp_path / "cells.csv", index=False)
    options = "--hub-sites", 3, "--cluster-cells", 6, "--cost", "hub=0", "--jobs", 2
    code, out, err = cranplan(capsys, "centralise", "--sites", sites, *options, "--json")
    data, ours = json.loads(out), json.loads(json.dumps(case.with_costs(hub=0).to_dict()))
    assert code == 0 and "Pooling in 2 hubs" in err
    assert all(data[key] == ours[key] for key in ours.keys() - {"account"})


@pytest.mark.slow
def test_a_saved_case_comes_back_from_a_bundle(town, case, new_services):
    here, there = new_services(), new_services()
    item = here.analyses.start(CASE, "Town", town, case_request(town))
    here.analyses.finish(here.analyses.load(item), case.with_costs(hub=1))
    write_bundle(here.database, file := io.BytesIO(), [item])
    merge(there.database, Bundle(file))
    assert there.analyses.load(item, CASE).result == case.with_costs(hub=1)


@pytest.mark.slow
def test_baseband_that_a_site_meter_holds_is_not_counted_twice(town):
    load = counted_loads(24, days=7).clip(max=1.0) * 0.3
    ids = planned_network(town, True).cells.id
    step = {"first_day": MONDAY, "step_s": 3600}
    cells = [Counted(ids=[name], site=name[:2]) for name in ids]
    sites = [Counted(ids=[f"S{site + 1}"], site=f"S{site + 1}") for site in range(6)]
    site_w = 900.0 + 250.0 * load.reshape(6, 4, -1).sum(axis=1)
    counters = Counters(
        block_use=Series.of(load[:, :48], unit="share", objects=cells, **step),
        energy=Series.of(site_w[:, :48], unit="w", level="site", objects=sites, **step),
    )
    metered = town.replace(counters=counters)
    early = early_case(CaseWork(metered, case_request(metered)))
    day = engine.schedule(metered, only="conventional").conventional
    assert day.always_on_kwh_per_day == pytest.approx(0.024 * 6 * site_w[:, :48].mean(), rel=0.02)
    assert early.today.energy_kwh_per_day == pytest.approx(day.energy_kwh_per_day)
    assert early.pooled.radio_kwh_per_day == early.today.radio_kwh_per_day
    assert early.today.baseband_kwh_per_day > 0.024 * 6 * 120


@pytest.mark.slow
def test_candidates_a_fixed_site_and_fibre_that_exists(town):
    hubs = pd.DataFrame(
        {"Exchange": ["Near", "Far", "Lost"], "latitude": [50.0, 50.5, None], "longitude": 0.0}
    )
    request = case_request(town, hubs=hubs, fix_hub="S6", has_fibre="S1; S2", hub_sites=4)
    early = early_case(CaseWork(town.replace(split="8"), request))
    assert [hub.name for hub in early.hubs] == ["Near", "S6"]
    assert [site.trench_km > 0 for site in early.sites] == [False, False, True, True, True, False]
    assert max(early.fronthaul_gbps) == pytest.approx(4.9152)
    assert any("with no position" in text for text in early.account.warnings)
    assert [build.hub_count for build in early.builds] == [2]


@pytest.mark.slow
def test_work_that_is_taken_up_again_after_every_few_parts_gives_the_same_case(town, case):
    request, stored = case_request(town, hub_sites=3, cluster_cells=6), "{}"
    while pending := (work := CaseWork(town, request)).pending(done := json.loads(stored)):
        # Those that others had begun are lost, so the last come first.
        stored = json.dumps(done | {name: work.run(name, done) for name in pending[::-1][:6]})
    assert work.case(done) == case


@pytest.mark.slow
def test_a_case_is_a_table_of_its_cells(case):
    cells = case.to_frame()
    assert cells.groupby("cluster").cell.agg(list).tolist() == case.clusters
    assert cells.radio_kwh_per_day.sum() == pytest.approx(case.today.radio_kwh_per_day, rel=1e-4)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"hub_count": 1, "hub_sites": 3}, "2 to 6"),
        ({"fix_hub": "Nowhere"}, "no one site"),
        ({"hubs": pd.DataFrame({"latitude": [51.0], "longitude": [0.0]})}, "raise latency_us"),
        ({"hubs": pd.DataFrame({"x": [1.0], "y": [0.0]}), "crs": "local"}, "both in degrees"),
        ({"costs": {"trench": 1}}, "trench_per_m"),
        ({"costs": {"hub": -1}}, "hub is -1"),
    ],
)
def test_a_request_that_cannot_be_met_is_refused_at_once(town, options, cause):
    with pytest.raises(engine.InputError, match=cause):
        check_can_centralise(town, case_request(town, **options))


def test_levels_make_no_case_since_each_cell_would_count_as_a_site():
    levels = pd.DataFrame(
        {"x": 100.0 * place, "y": 30.0 * place**2, "cell": cell, "rsrp": -80.0 - place * slope}
        for place in range(6)
        for cell, slope in (("A1", 3), ("A2", -2))
    )
    with pytest.raises(engine.InputError, match="which cells share a site"):
        engine.centralise(engine.load_scenario(gains=levels))
