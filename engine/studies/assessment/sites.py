"""Which site to build next, and which of the present ones would be missed least."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from engine.common.runner import run_each
from engine.optimise.plan import plain
from engine.scenario.changing.candidates import MOST_LISTED, candidates, removable
from engine.scenario.scenario import Scenario, check_is_scenario
from engine.studies.assessment.assess import affordable_draws, growing_assessment
from engine.studies.assessment.assessment import Assessment, Change, PairedDifference

if TYPE_CHECKING:
    import pandas as pd

# Each design gets half the draws of an assessment. Past 20 designs, they share the draws of ten.
_ASSESSMENTS_IN_ALL, _FEWEST_SHARES, _FEWEST_DRAWS = 10, 20, 10


@dataclass(frozen=True)
class SiteOption:
    name: str
    position_m: complex
    scenario: Scenario
    served_user_share: Change
    power_w: Change
    """Each is the `mean` change on the same draws, with its 95 % `interval`."""

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON data, less the scenario."""
        changes = {"served_user_share": self.served_user_share, "mean_power_w": self.power_w}
        return {
            "name": self.name,
            "x_m": self.position_m.real,
            "y_m": self.position_m.imag,
            **{f"{name}_change": each.mean for name, each in changes.items()},
            **{f"{name}_change_interval": plain(each.interval) for name, each in changes.items()},
        }


@dataclass(frozen=True)
class SiteRanking:
    present: Assessment
    additions: list[SiteOption]
    """Most users gained first, and then least power."""
    removals: list[SiteOption]
    """In the same order, so the first would be missed least."""
    pending: int = 0

    def to_frame(self) -> "pd.DataFrame":
        """A row for each addition and removal."""
        import pandas as pd

        options = {"add": self.additions, "remove": self.removals}
        return pd.DataFrame(
            {"change": change, **it.to_dict()} for change, each in options.items() for it in each
        )

    def to_dict(self) -> dict[str, Any]:
        return {
            "present": self.present.to_dict(),
            "additions": [option.to_dict() for option in self.additions],
            "removals": [option.to_dict() for option in self.removals],
        }


def rank_sites(scenario: Scenario, draws: int | None = None, jobs: int = 1) -> SiteRanking:
    """What adding each candidate site, or removing each RRH, changes over the same draws.

    Candidates are the RRHs that are switched off and the list's nearest sites outside the cluster,
    or, with neither, places where users go unserved. `draws` defaults to 100, or fewer if large.
    `jobs` processes share the candidates.

    >>> import engine
    >>> scenario = engine.Scenario(user_count=5, rrhs=[{"number": 2, "enabled": False}])
    >>> ranking = engine.rank_sites(scenario, draws=10)
    >>> [option.name for option in ranking.additions], len(ranking.removals)
    (['RRH 2'], 3)
    """
    return deque(growing_ranking(scenario, draws, jobs), maxlen=1)[0]


def growing_ranking(
    scenario: Scenario, draws: int | None = None, jobs: int = 1
) -> Iterator[SiteRanking]:
    """The ranking so far, after each option."""
    check_is_scenario(scenario)
    if draws is None:
        shares = max(len(scenario.layout().sites) + MOST_LISTED, _FEWEST_SHARES)
        draws = max(affordable_draws(scenario) * _ASSESSMENTS_IN_ALL // shares, _FEWEST_DRAWS)
    present = _assessed(draws, scenario, jobs)
    additions: list[SiteOption] = []
    removals: list[SiteOption] = []
    waiting = [(additions, each) for each in candidates(scenario, affordable_draws(scenario))]
    waiting += [(removals, each) for each in removable(scenario)]
    yield SiteRanking(present, [], [], len(waiting))
    designs = [candidate.scenario for _, candidate in waiting]
    with run_each(partial(_assessed, draws), designs, jobs) as assessments:
        for assessment in assessments:
            options, candidate = waiting.pop(0)
            difference = PairedDifference.of(assessment, present)
            options.append(SiteOption(*candidate, difference.served_user_share, difference.power_w))
            options.sort(key=_most_users_then_least_power)
            yield SiteRanking(present, additions[:], removals[:], len(waiting))


def _assessed(draws: int, design: Scenario, jobs: int = 1) -> Assessment:
    return deque(growing_assessment(design, draws, jobs, quick=True), maxlen=1)[0]


def _most_users_then_least_power(option: SiteOption) -> tuple[float, float]:
    return -round(option.served_user_share.mean, 9), option.power_w.mean
