"""A study from Python."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from engine.optimise.analysis.comparison import method_names
from engine.optimise.solve import DEFAULT_TIME_LIMIT_S
from engine.reports.charts import Chart
from engine.reports.plan_tables import Row
from engine.scenario.scenario import Scenario, check_is_scenario
from engine.studies.sweep.charts import charts
from engine.studies.sweep.conclusion import conclusion
from engine.studies.sweep.statistics import Statistics
from engine.studies.sweep.study import DEFAULT_METHODS, Study, parse_values
from engine.studies.sweep.trials import Trial, run_trials, trial_rows

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False)
class Sweep:
    _study: Study
    _trials: list[Trial]

    def __repr__(self) -> str:
        return f"<Sweep of {self._study.varied}. {self._statistics.caption()}>"

    @cached_property
    def rows(self) -> list[Row]:
        """One for each trial, value and method, as in a study's CSV. None where that is empty."""
        return [row for trial in self._trials for row in trial_rows(self._study, trial)]

    @property
    def means(self) -> list[Row]:
        """One for each value and method, over the draws that are feasible at every value."""
        return self._statistics.rows()

    @property
    def conclusion(self) -> str:
        """What the sweep shows, in a few sentences."""
        return " ".join(conclusion(self._statistics))

    def to_frame(self) -> "pd.DataFrame":
        """`rows`, as a data frame."""
        import pandas as pd

        return pd.DataFrame(self.rows)

    def power_chart(self) -> Chart:
        return charts(self._statistics)["power"]

    @cached_property
    def _statistics(self) -> Statistics:
        return Statistics(self._study, np.array([trial.metrics for trial in self._trials]))


def sweep(
    scenario: Scenario,
    vary: str,
    values: Iterable[float] | str,
    trials: int = 100,
    methods: Iterable[str] = DEFAULT_METHODS,
    backend: str = "dual",
    time_limit_s: float = DEFAULT_TIME_LIMIT_S,
    keep_sites: bool = False,
    feasible: bool = False,
    jobs: int = 1,
) -> Sweep:
    """Run the methods at each value of a parameter, on the same draws, as `cranplan study` does.

    >>> import engine
    >>> result = engine.sweep(engine.Scenario(), "user_count", [2, 3], trials=5, methods=["scfa"])
    >>> len(result.rows), result.rows[0]["method"]
    (10, 'scfa')
    """
    check_is_scenario(scenario)
    study = Study(
        scenario=scenario,
        varied=vary,
        values=parse_values(vary, values) if isinstance(values, str) else values,
        methods=method_names(methods),
        trials=trials,
        count="feasible" if feasible else "draws",
        redraw="users" if keep_sites else "all",
        backend=backend,
        time_limit_s=time_limit_s,
    )
    return Sweep(study, list(run_trials(study, jobs)))
