import pytest

import engine
from engine.optimise.power import POWER_PARTS


def test_each_part_of_the_power_reaches_a_study_and_they_add_up():
    scenario = engine.Scenario(user_count=2, rrh_count=2, split="8").with_radio("micro")
    plan = engine.solve(scenario.problem(), "strongest")
    targets_db = [scenario.sinr_target_db]
    sweep = engine.sweep(scenario, "sinr_target_db", targets_db, trials=1, methods=["strongest"])
    parts_w = [getattr(plan, part) for part in POWER_PARTS]
    assert min(parts_w) > 0
    assert sum(parts_w) == pytest.approx(plan.total_power_w)
    for row in (*sweep.rows, *sweep.means):
        assert [row[part] for part in POWER_PARTS] == pytest.approx(parts_w)
