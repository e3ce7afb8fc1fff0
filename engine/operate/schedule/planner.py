"""Search each day of a schedule, for either kind of demand."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from engine.common.arrays import Bools, Floats
from engine.common.units import HOURS
from engine.demand.loads import MORE_LOSS_DB
from engine.maps.coverage import DEFAULT_THRESHOLD_DBM, map_grid
from engine.operate.area import CoveredArea, Lattice, Reach, covered_areas
from engine.operate.schedule.conventional import Recent
from engine.operate.schedule.counted_users import CountedHour, DayDraws, user_count_at
from engine.operate.schedule.cran import CranHour
from engine.operate.schedule.request import DayRequest
from engine.operate.schedule.search import DaySearch, HourModel
from engine.optimise.warmup import prepare
from engine.scenario.layout import lay_out_rrhs
from engine.scenario.parts import cluster_of, propagation_of
from engine.scenario.scenario import Scenario
from engine.scenario.traffic.whole import planned_network

SHUTDOWN, CONVENTIONAL, CRAN = "carrier_shutdown", "conventional", "cran"
# A large cluster's area is judged on a coarser map.
_MOST_CELLS_ON_FINE_MAP, _COARSE_PIXELS_ACROSS = 60, 200


class Planner(ABC):
    """What both kinds of demand share: the network, its area, and the search of a day."""

    def __init__(self, scenario: Scenario, request: DayRequest) -> None:
        self._scenario, self._request = scenario, request
        self.network = network = planned_network(scenario, request.whole)
        self.capacity = np.zeros(len(network.cells), np.bool_)
        self._kept, keep_dbm = request.kept_awake(network), scenario.keep_level_dbm
        self.level_dbm = DEFAULT_THRESHOLD_DBM if keep_dbm is None else keep_dbm
        self._keeps_area = keep_dbm is not None

    @property
    @abstractmethod
    def loads(self) -> Floats:
        """(H,): what orders the hours from quiet to busy."""

    @property
    def shape(self) -> Floats:
        """(H,): each hour's share of the peak."""
        return np.array(self._request.loads)

    @property
    def cells_differ(self) -> bool:
        return False

    @abstractmethod
    def cran_hour(self, hour: int, recent: Recent) -> CranHour | CountedHour: ...

    def model(self, answer: str, hour: int, recent: Recent) -> HourModel:
        return self.cran_hour(hour, recent)

    @property
    def alike(self) -> list[int]:
        """For each hour, the first that has the same users."""
        loads = self.loads.tolist()
        return list(range(len(loads))) if self.cells_differ else list(map(loads.index, loads))

    def prepare(self) -> None:
        _ = self.areas, self.loads

    def day(self, answer: str, day: int) -> tuple[Bools, list[bool]]:
        """The awake cells, (24, N), and whether each hour can keep its guards at all."""
        hours, recent = range(HOURS * day, HOURS * (day + 1)), Recent()
        alike = self.alike[hours.start : hours.stop]
        distinct = {hour: self.model(answer, hour, recent) for hour in set(alike)}
        models = [distinct[hour] for hour in alike]
        sets = self.search(answer, models, hours).run()
        return sets, [
            not it.all() or model.serves(it) for model, it in zip(models, sets, strict=True)
        ]

    def hour_fields(self, hour: int, awake: Bools) -> dict[str, Any]:
        (area, weaker), request = self.areas, self._request
        return {
            "hour": hour,
            "load": self.shape[hour],
            "price_per_kwh": self._prices_per_kwh[hour],
            "active_rrhs": awake.tolist(),
            "covered_share": area.share(awake),
            "short_of_coverage": self._keeps_area and weaker.share(awake) < request.serve,
        }

    def search(self, answer: str, models: Sequence[HourModel], hours: Sequence[int]) -> DaySearch:
        may_sleep = ~self._kept & (True if answer in (CONVENTIONAL, CRAN) else self.capacity)
        saving_w = may_sleep * self.network.sleep_saving_w(np.ones_like(may_sleep))
        allowed = [row for row, hour in enumerate(hours) if hour in self._request.sleep_hours]
        return DaySearch(
            models, self.loads[list(hours)], allowed, saving_w,
            self.areas[0] if self._keeps_area else None, self._request.serve,
            cells_differ=self.cells_differ,
        )  # fmt: skip

    @cached_property
    def _prices_per_kwh(self) -> Floats:
        usual = [self._scenario.tariff.per_kwh] * self._request.hour_count
        return np.array(self._request.prices_per_kwh or usual)

    @cached_property
    def areas(self) -> list[CoveredArea]:
        """As it is, and under more loss. A cluster's is on its map, or at measured places."""
        scenario, network, model = self._scenario, self.network, propagation_of(self._scenario)
        levels_dbm = [self.level_dbm, self.level_dbm + MORE_LOSS_DB]
        if measured := model.measured:
            each_dbm = (measured.table.strongest([int(number)]) for number in network.cells.number)
            offset_db = measured.offset_db + scenario.common_reference_dbm
            reaches = [
                Reach(cell, heard, level_dbm[heard] + offset_db)
                for cell, level_dbm in enumerate(each_dbm)
                for heard in [np.flatnonzero(np.isfinite(level_dbm))]
            ]
            return covered_areas(network, reaches, levels_dbm)
        if self._request.whole:
            lattice = Lattice.around(network, model, self.level_dbm)
        else:
            across = _COARSE_PIXELS_ACROSS if len(network.cells) > _MOST_CELLS_ON_FINE_MAP else None
            x_m, y_m, step_m = map_grid(scenario, scenario.layout(), "level", None, across)
            lattice = Lattice(complex(x_m[0], y_m[-1]), step_m, len(x_m), len(y_m))
        return covered_areas(network, lattice.reaches(network, model, self.level_dbm), levels_dbm)


class UsersPlanner(Planner):
    """For a count of users, who have only C-RAN."""

    @cached_property
    def loads(self) -> Floats:
        return np.array([user_count_at(self._scenario, load) for load in self._request.loads])

    def cran_hour(self, hour: int, recent: Recent) -> CountedHour:
        prepare("search")
        return CountedHour(self._draws, int(self.loads[hour]), self._request.serve)

    @cached_property
    def _draws(self) -> DayDraws:
        return DayDraws(self._scenario, cluster_of(self._scenario, lay_out_rrhs(self._scenario)))
