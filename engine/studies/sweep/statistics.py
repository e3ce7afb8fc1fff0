"""Means over a study's draws, with a count of everything that they leave out."""

from typing import Literal, NamedTuple

import numpy as np

from engine.common.arrays import Bools, Floats
from engine.common.intervals import student_quantile
from engine.common.phrases import counted
from engine.optimise.power import POWER_PARTS
from engine.reports.plan_tables import Row
from engine.studies.sweep.metrics import METRICS, STATUSES, column
from engine.studies.sweep.study import Study

Averaging = Literal["common", "per_point"]


class Mean(NamedTuple):
    """Each is (points, methods), and NaN where too few draws define it."""

    value: Floats
    margin: Floats
    """Half the width of the 95 % interval, by Student's t."""
    draws: Floats


class Statistics:
    """`metrics` stacks the trials' metrics: (trials, points, methods, METRICS).

    "common" averages the draws that are feasible at every point. Per-point means use more draws,
    but lose the hard ones as a target rises, which bends a curve down.
    """

    def __init__(self, study: Study, metrics: Floats, averaging: Averaging = "common") -> None:
        self.study, self.averaging = study, averaging
        self.metrics = metrics.reshape(-1, len(study.values), len(study.methods), len(METRICS))
        self.feasible: Bools = column(self.metrics, "feasible") == 1.0
        common = self.feasible.all(axis=1, keepdims=True)
        self.common_draws = int(common[:, 0, 0].sum())
        self.used: Bools = self.feasible & common if averaging == "common" else self.feasible
        self.failed = (column(self.metrics, "status") == STATUSES.index("failed")).sum(axis=0)
        self.timed_out = (column(self.metrics, "timed_out") == 1.0).sum(axis=0)

    @property
    def draws(self) -> int:
        return len(self.metrics)

    def samples(self, field: str) -> Floats:
        """(trials, points, methods), NaN where a draw is left out or the method has no value."""
        return np.where(self.used, column(self.metrics, field), np.nan)

    def mean(self, field: str) -> Mean:
        samples = self.samples(field)
        draws = np.isfinite(samples).sum(axis=0).astype(np.float64)
        with np.errstate(divide="ignore", invalid="ignore"):
            value = np.nansum(samples, axis=0) / draws
            variance = np.nansum((samples - value) ** 2, axis=0) / (draws - 1.0)
            return Mean(value, student_quantile(draws) * np.sqrt(variance / draws), draws)

    def feasible_share(self) -> Floats:
        """(points,)."""
        with np.errstate(invalid="ignore"):
            return self.feasible[:, :, 0].sum(axis=0) / np.float64(self.draws)

    def count_in_words(self) -> str:
        fewest, most = (int(end(self.used[:, :, 0].sum(axis=0))) for end in (np.min, np.max))
        span = f"{fewest:,}" if fewest == most else f"{fewest:,} to {most:,}"
        return f"From {span} of {counted(self.draws, 'draw')}."

    def warning(self) -> str:
        """Empty unless some point leaves most draws out."""
        if 2 * (fewest := int(self.used[:, :, 0].sum(axis=0).min())) >= self.draws:
            return ""
        text = (
            f"Most draws are left out: at one point only {fewest:,} of {self.draws:,} are averaged."
        )
        remedy = "Narrow the range"
        if self.averaging == "common":
            remedy += ", or average each point's own draws"
        return f"{text} Those are the easy ones, so the means understate the power. {remedy}."

    def caption(self) -> str:
        return f"{self.in_words()} {self.warning()}".strip()

    def in_words(self) -> str:
        if self.averaging == "common":
            text = (
                f"Curves average the {self.common_draws:,} of {counted(self.draws, 'draw')} that "
                "are feasible at every point."
            )
        else:
            each = self.feasible[:, :, 0].sum(axis=0)
            text = (
                f"Each point averages its own feasible draws: {each.min():,} to {each.max():,} "
                f"of {self.draws:,}. Hard draws drop out, so the points cannot be compared "
                "directly."
            )
        failed, timed_out = int(self.failed.sum()), int(self.timed_out.sum())
        if failed:
            text += f" {counted(failed, 'run')} failed, and have no power to average."
        if timed_out:
            text += (
                f" {counted(timed_out, 'run')} timed out, and count with the plan that they had."
            )
        return text if failed or timed_out else f"{text} No run failed or timed out."

    def rows(self) -> list[Row]:
        """A row for each point and method."""
        total = self.mean("total_power_w")
        columns = {
            "draws_averaged": total.draws.astype(int),
            "total_power_w": total.value,
            "margin_95_w": total.margin,
            **{
                field: self.mean(field).value
                for field in ("fronthaul_power_w", "rrh_power_w", "theorem_3_w", "solve_time_s")
            },
            "feasible_draws": self.feasible.sum(axis=0),
            "failed": self.failed,
            "timed_out": self.timed_out,
            **{field: self.mean(field).value for field in POWER_PARTS},
            "draws": np.full(self.failed.shape, self.draws),
        }
        return [
            {self.study.varied: value, "method": method}
            | {name: _number(array[point, index]) for name, array in columns.items()}
            for point, value in enumerate(self.study.values)
            for index, method in enumerate(self.study.methods)
        ]


def _number(value: np.generic) -> object:
    return value.item() if np.isfinite(value) else None
