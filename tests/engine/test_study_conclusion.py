import numpy as np

from engine import Scenario
from engine.studies.sweep.charts import charts, worth_showing
from engine.studies.sweep.conclusion import conclusion
from engine.studies.sweep.metrics import METRICS, column
from engine.studies.sweep.statistics import Statistics
from engine.studies.sweep.study import Study


def made_up(optimal_w, values=(0.0, 8.0)):
    """optimal_w: (draws, points). MM uses a tenth more, and takes a tenth of the time."""
    study = Study(
        scenario=Scenario(), varied="sinr_target_db", values=values, methods=("mm", "optimal")
    )
    power_w = np.array(optimal_w, float)[..., None] * [1.1, 1.0]
    metrics = np.zeros((*power_w.shape, len(METRICS)))
    for name in ("total_power_w", "fronthaul_power_w"):
        column(metrics, name)[...] = power_w
    column(metrics, "feasible")[...] = np.isfinite(power_w)
    column(metrics, "solve_time_s")[...] = [0.002, 0.02]
    return Statistics(study, metrics, "per_point")


def test_the_conclusion_compares_only_draws_that_have_a_plan_throughout():
    assert conclusion(made_up([[10, 30], [11, 31], [12, 32], [500, np.nan]])) == [
        "Over 3 draws, Optimal uses a mean of 11.0 W at SINR target = 0 dB, and 31.0 W at 8 dB.",
        "Against Optimal, on average, MM uses 2.1 W more (10.0 %).",
        "Optimal takes 20 ms a run, and MM, the fastest, takes 2.0 ms.",
        "A plan exists for 100 % of the 4 draws at 0 dB, but for only 75 % at 8 dB.",
    ]


def test_the_conclusion_claims_no_more_than_the_draws_show():
    assert "too few to tell" in conclusion(made_up([[10, 30], [30, 12]]))[0]
    assert "least at 4 dB: 5.0 W" in conclusion(made_up([[10, 5, 30]], (0, 4, 8)))[0]
    assert "cannot be compared" in conclusion(made_up([[10, np.nan]]))[0]


def test_no_chart_repeats_another_or_shows_only_zeros():
    shown = worth_showing(charts(made_up([[10, 30]])))
    assert {"power", "fronthaul"} <= shown
    assert not {"feasible", "static"} & shown
    assert "feasible" in worth_showing(charts(made_up([[10]], (5,))))
