"""Fronthaul and baseband, against figures worked by hand from the standards and Demir et al."""

from dataclasses import replace

import numpy as np
import pytest

import engine
from engine.network import baseband
from engine.network.fronthaul import fronthaul_gbps, ports
from engine.scenario.traffic.whole import planned_network


def network(antennas=4, bandwidth_mhz=20.0, **columns):
    scenario = engine.Scenario(rrh_count=3, antennas_per_rrh=antennas, bandwidth_mhz=bandwidth_mhz)
    plain = planned_network(scenario, whole=False)
    columns = {name: np.broadcast_to(value, 3) for name, value in columns.items()}
    return replace(plain, cells=replace(plain.cells, **columns))


def test_rates_of_lte_are_those_of_cpri_option_5_and_of_o_ran():
    cells = network().cells
    assert fronthaul_gbps(cells, "8") == pytest.approx(4.9152)
    assert fronthaul_gbps(cells, "7.2x") == pytest.approx(1.1 * 1.2544)
    assert not fronthaul_gbps(cells, "data").any()


def test_nr_on_tdd_has_twice_the_symbols_and_at_most_16_streams():
    wide = network(64, 100.0, is_nr=True, downlink_share=0.75)
    assert fronthaul_gbps(wide.cells, "8") == pytest.approx(0.12288 * 64 * 40)
    assert fronthaul_gbps(wide.cells, "7.2x") == pytest.approx(1.1 * 16 * 273 * 224 * 28e3 / 1e9)
    assert ports(wide, "7.2x").tolist() == [2, 2, 2]
    assert ports(wide, "8").tolist() == [13, 13, 13]


def test_cells_of_one_radio_share_its_port():
    assert ports(network(radio=[0, 0, 2]), "8").tolist() == [0.5, 0.5, 1]
    assert not ports(network(), "data").any()


@pytest.mark.parametrize(("bandwidth_mhz", "scale"), [(20.0, 1.0), (10.0, 0.5)])
def test_operations_of_a_cell_a_link_and_a_user(bandwidth_mhz, scale):
    cells = network(bandwidth_mhz=bandwidth_mhz).cells
    assert baseband.cell_gops(cells, "7.2x") == pytest.approx(scale * 9.12, rel=1e-3)
    assert baseband.cell_gops(cells, "8") == pytest.approx(scale * (9.12 + 15.0), rel=1e-3)
    assert baseband.link_gops(cells, "8") == pytest.approx(scale * 0.541, rel=1e-3)
    user = baseband.user_gops(np.array(2.0), bandwidth_mhz, "8")
    assert user == pytest.approx(scale * 3.15, rel=1e-3)


def test_a_pool_runs_whole_servers():
    expected_w = [120.0, 120 + (20.8 + 74) / 0.9, 120 + (41.6 + 74 * 181 / 180) / 0.9]
    assert baseband.pool_w(np.array([0.0, 180.0, 181.0])) == pytest.approx(expected_w)


def test_split_8_may_be_given_as_a_number():
    assert engine.Scenario(split=8).split == "8"
