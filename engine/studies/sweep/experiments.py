"""Figures 2 to 12 of Kadan and Yılmaz (2021), as studies.

The paper's source holds no plots, so the ranges are ours, chosen to show each effect.
"""

from typing import Any, NamedTuple

from engine.common.errors import unknown_name
from engine.scenario.scenario import Scenario
from engine.studies.sweep.study import DEFAULT_METHODS, Study

_QUICK_TRIALS, _FULL_TRIALS = 40, 1000


class Experiment(NamedTuple):
    title: str
    size: tuple[int, int, int]
    varied: str
    values: tuple[float, ...]
    chart: str = "power"
    csi_reading: str = "nmse"
    sdp_trials: tuple[int, int] | None = None
    """Quick and full, for an experiment on the paper's SDP, which is thousands of times slower."""

    @property
    def fixed_sizes(self) -> str:
        nouns = {"user_count": "users", "rrh_count": "RRHs", "antennas_per_rrh": "antennas each"}
        sizes = zip(nouns.items(), self.size, strict=True)
        return ", ".join(f"{count} {noun}" for (name, noun), count in sizes if name != self.varied)

    def study(self, *, full: bool) -> Study:
        users, rrhs, antennas = self.size
        scenario = Scenario(
            user_count=users,
            rrh_count=rrhs,
            antennas_per_rrh=antennas,
            csi_reading=self.csi_reading,
        )
        settings: dict[str, Any] = {"trials": _FULL_TRIALS if full else _QUICK_TRIALS}
        if self.sdp_trials:
            settings = {"trials": self.sdp_trials[full], "backend": "sdp", "time_limit_s": 300.0}
        return Study(
            scenario=scenario,
            varied=self.varied,
            values=self.values,
            methods=(*DEFAULT_METHODS, "es") if self.size == _SMALL else DEFAULT_METHODS,
            count="feasible",
            **settings,
        )


_SMALL, _MEDIUM, _LARGE = (3, 3, 2), (4, 3, 4), (8, 4, 8)
_TARGETS = "sinr_target_db", (-5.0, 0.0, 5.0, 10.0, 15.0)
_ERRORS = "csi_nmse", (0.0, 0.01, 0.04, 0.07, 0.1)
_CAPS = "max_power_w", (0.1, 0.3, 1.0, 3.0, 10.0, 30.0)
_DEFAULTS = "sinr_target_db", (5.0,), "relative-time"

EXPERIMENTS = {
    "2": Experiment("SINR target", _SMALL, *_TARGETS),
    "3": Experiment("SINR target", _LARGE, *_TARGETS),
    "4": Experiment("Users", _MEDIUM, "user_count", (2, 4, 6, 8, 10)),
    "5": Experiment("RRHs", _MEDIUM, "rrh_count", (2, 3, 4, 6, 8)),
    "6": Experiment("Antennas", _MEDIUM, "antennas_per_rrh", (2, 3, 4, 6, 8)),
    "7": Experiment("CSI error as NMSE", _MEDIUM, *_ERRORS),
    "7b": Experiment("CSI error per antenna", _MEDIUM, *_ERRORS, csi_reading="per_antenna"),
    "8": Experiment("CSI error as NMSE", _LARGE, *_ERRORS),
    "8b": Experiment("CSI error per antenna", _LARGE, *_ERRORS, csi_reading="per_antenna"),
    "9": Experiment("Power cap", _SMALL, *_CAPS),
    "10": Experiment("Power cap", _LARGE, *_CAPS),
    "11": Experiment("Run time", _SMALL, *_DEFAULTS),
    "11b": Experiment("Run time on the SDP", _SMALL, *_DEFAULTS, sdp_trials=(2, 10)),
    "12": Experiment("Run time", _LARGE, *_DEFAULTS),
    "12b": Experiment("Run time on the SDP", _LARGE, *_DEFAULTS, sdp_trials=(1, 2)),
}
WITHOUT_SDP = [key for key, experiment in EXPERIMENTS.items() if not experiment.sdp_trials]


def experiment_named(key: str) -> Experiment:
    if key not in EXPERIMENTS:
        raise unknown_name("figure", key, EXPERIMENTS)
    return EXPERIMENTS[key]


def experiment_title(key: str) -> str:
    experiment = EXPERIMENTS[key]
    return f"Figure {key}: {experiment.title} ({experiment.fixed_sizes})"
