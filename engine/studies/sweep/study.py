"""What a study asks for, and the limits on that."""

import math
import re
from functools import cached_property
from typing import Literal, Self

from pydantic import model_validator

from engine.common.errors import InputError, shown, unknown_name
from engine.common.validation import Parameter, ValidatedModel, parameter
from engine.optimise.beamforming.backends import backend_named
from engine.optimise.methods.es import refusal
from engine.optimise.methods.registry import method_named
from engine.optimise.solve import DEFAULT_TIME_LIMIT_S
from engine.scenario.draws import draw_of
from engine.scenario.parameters import unused_parameters
from engine.scenario.scenario import Scenario
from engine.scenario.traffic.counted import under_traffic_of

MAX_POINTS = 100
MAX_ROWS = 1_000_000
# A study that counts feasible draws gives up after this many draws for each that it wants.
_DRAWS_PER_FEASIBLE = 50

DEFAULT_METHODS = ("optimal", "scfa", "ilr", "mm", "gsb", "sca")
SWEEPABLE = {
    name: declared
    for name, declared in Scenario.parameters().items()
    if declared.kind in (int, float) and name not in ("seed", "site_seed", "keep_level_dbm")
}


class Study(ValidatedModel):
    """Trial t is the scenario with t added to its seed, at every point and for every method."""

    scenario: Scenario
    varied: str
    values: tuple[float, ...]
    methods: tuple[str, ...] = DEFAULT_METHODS
    trials: int = parameter(100, "Trials", "How many random draws.", (1, MAX_ROWS))
    count: Literal["draws", "feasible"] = parameter(
        "draws", "Count", "Every draw, or only those that are feasible at every point."
    )
    redraw: Literal["all", "users"] = parameter(
        "all", "Redraw", "Everything, or the users and the fading on the same sites."
    )
    backend: str = "dual"
    time_limit_s: float = parameter(
        DEFAULT_TIME_LIMIT_S, "Time limit", "For each run of a method.", (1e-6, 3600), unit="s"
    )

    @property
    def axis(self) -> Parameter:
        return SWEEPABLE[self.varied]

    @cached_property
    def points(self) -> list[Scenario]:
        """With traffic, each carries the scenario's own, unless that is what is varied."""
        designs = (self.scenario.replace(**{self.varied: value}) for value in self.values)
        return [under_traffic_of(self.scenario, design) for design in designs]

    @property
    def rows_per_trial(self) -> int:
        return len(self.values) * len(self.methods)

    @property
    def most_draws(self) -> int:
        if self.count == "draws":
            return self.trials
        return min(_DRAWS_PER_FEASIBLE * self.trials, MAX_ROWS // self.rows_per_trial)

    def room(self, drawn: int, counted: int, running: int) -> int:
        """How many more trials may start, if every running one turns out to count.

        No trial starts that may not be needed, so the set does not depend on the workers.
        """
        return max(min(self.trials - counted - running, self.most_draws - drawn), 0)

    def drawn(self, point: int, trial: int) -> Scenario:
        return draw_of(self.points[point], trial, keep_sites=self.redraw == "users")

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_axis()
        if not self.methods or len(set(self.methods)) < len(self.methods):
            raise InputError("A study needs at least one method, and each only once.", "methods")
        for method in self.methods:
            method_named(method)
        solves_per_s = backend_named(self.backend).nominal_solves_per_s
        if (rows := self.trials * self.rows_per_trial) > MAX_ROWS:
            raise InputError(
                f"trials × points × methods is {rows:,}; allowed: up to {MAX_ROWS:,} rows.",
                "trials",
            )
        for value, point in zip(self.values, self.points, strict=True):
            layout = point.layout()
            size = len(layout.users), len(layout.rrhs)
            if "es" in self.methods and (why := refusal(*size, solves_per_s, self.time_limit_s)):
                raise InputError(f"Leave out es. At {self.varied} = {value:g}: {why}", "methods")
        return self

    def _check_axis(self) -> None:
        if self.varied not in SWEEPABLE:
            fault = unknown_name("parameter to vary", self.varied, SWEEPABLE, Scenario.labels())
            raise InputError(str(fault), "varied")
        unused = unused_parameters(self.scenario)
        if self.varied in unused:
            raise InputError(f"{self.varied} has no effect on this scenario.", "varied")
        if "seed" in unused and self.trials > 1:
            raise InputError(
                "Imported channels are a single draw, so a study of them can have only 1 trial.",
                "trials",
            )
        if not 1 <= len(self.values) <= MAX_POINTS:
            raise _too_many(self.varied, len(self.values))
        if len(set(self.values)) < len(self.values):
            raise InputError(f"{self.varied} has the same value twice.", "values")


def _too_many(varied: str, count: float) -> InputError:
    return InputError(f"{varied} has {count:,.0f} values; allowed: 1 to {MAX_POINTS}.", "values")


def parse_values(varied: str, text: str) -> tuple[float, ...]:
    """A list such as "0, 5, 8", in which an item may be a range such as "0..10:2.5"."""
    values: list[float] = []
    tidy = re.sub(r"\s*(\.\.|:)\s*", r"\1", text.replace("\N{MINUS SIGN}", "-"))
    for item in filter(None, re.split(r"[,;\s]+", tidy)):
        first, dots, rest = item.partition("..")
        last, _, step = rest.partition(":")
        try:
            start, stop, stride = float(first), float(last if dots else first), float(step or 1)
            steps = math.floor((stop - start) / stride + 1e-9)
        except (ArithmeticError, ValueError):
            steps = -1
        if steps < 0:
            raise InputError(
                f"{varied} has the value {shown(item)}; allowed: numbers such as 0,5,8, or a "
                "range FROM..TO:STEP whose step leads to its end, such as 0..10:2.5.",
                "values",
            )
        if len(values) + steps >= MAX_POINTS:
            raise _too_many(varied, len(values) + steps + 1)
        values += [float(f"{start + index * stride:.12g}") for index in range(steps + 1)]
    return tuple(values)
