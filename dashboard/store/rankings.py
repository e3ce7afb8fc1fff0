"""A ranking of sites as it is cached and saved: its figures, without a scenario for each option."""

from typing import Any

from pydantic import BaseModel, ConfigDict

from engine.scenario.scenario import Scenario
from engine.studies.assessment import site_tables
from engine.studies.assessment.assessment import Change
from engine.studies.assessment.sites import SiteOption, SiteRanking


class RankedSite(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    name: str
    x_m: float
    y_m: float
    served_user_share: Change
    power_w: Change
    edits: dict[str, Any]
    """The fields of the ranked scenario that this option changes."""

    @classmethod
    def of(cls, option: SiteOption, ranked: Scenario) -> "RankedSite":
        changed = {name for name, value in option.scenario if value != getattr(ranked, name)}
        return cls(
            name=option.name,
            x_m=option.position_m.real,
            y_m=option.position_m.imag,
            served_user_share=option.served_user_share,
            power_w=option.power_w,
            edits=option.scenario.model_dump(mode="json", include=changed),
        )

    def option(self, ranked: Scenario) -> SiteOption:
        position_m, scenario = complex(self.x_m, self.y_m), ranked.replace(**self.edits)
        return SiteOption(self.name, position_m, scenario, self.served_user_share, self.power_w)


class Ranking(BaseModel):
    additions: list[RankedSite]
    removals: list[RankedSite]
    pending: int
    """How many options are still to be assessed."""
    basis: str

    @classmethod
    def of(cls, ranking: SiteRanking, ranked: Scenario) -> "Ranking":
        return cls(
            additions=[RankedSite.of(option, ranked) for option in ranking.additions],
            removals=[RankedSite.of(option, ranked) for option in ranking.removals],
            pending=ranking.pending,
            basis=site_tables.basis(ranking.present, ranked),
        )
