"""Changes to single RRHs and users, on top of a drawn or imported layout.

Each names its RRH or user by a number that stays with it, as its shadowing and fading do.
"""

from collections import Counter
from collections.abc import Sequence
from typing import Annotated, Self

from pydantic import StringConstraints, model_validator

from engine.common.errors import InputError
from engine.common.validation import ValidatedModel, parameter
from engine.network.attributes import RrhAttributes, UserAttributes, check_one_traffic

POSITION_RANGE_M = (-1e7, 1e7)
MAX_NAME_LENGTH = 200
MAX_EDITS = 2000


class Edit(ValidatedModel):
    number: int = parameter(
        ..., "Number", "Its number, counted from 1, or its place in an imported list.", (1, 10**8)
    )
    name: Annotated[str, StringConstraints(max_length=MAX_NAME_LENGTH)] | None = parameter(
        None, "Name", "Shown in place of its number."
    )
    x_m: float | None = parameter(
        None, "East", "Its distance from the centre.", POSITION_RANGE_M, unit="m"
    )
    y_m: float | None = parameter(
        None, "North", "Its distance from the centre.", POSITION_RANGE_M, unit="m"
    )
    added: bool = parameter(False, "Added", "It is a new one, which needs a position.")
    removed: bool = parameter(False, "Removed", "It is left out of the scenario.")

    @model_validator(mode="after")
    def _added_has_position(self) -> Self:
        if self.added and None in (self.x_m, self.y_m):
            raise InputError(f"Number {self.number} is added, so it needs x_m and y_m.", "x_m")
        return self


class RrhEdit(RrhAttributes, Edit):
    enabled: bool = parameter(True, "On", "Switched off, it stays on the map but serves nobody.")

    @model_validator(mode="after")
    def _states_traffic_once(self) -> Self:
        check_one_traffic(vars(self), f"RRH {self.number}", "rrhs")
        return self

    @property
    def states_traffic(self) -> bool:
        return self.traffic_mbps is not None or self.busy_load is not None


class UserEdit(UserAttributes, Edit):
    @model_validator(mode="after")
    def _has_one_target(self) -> Self:
        if None not in (self.sinr_target_db, self.rate_mbps):
            raise InputError(
                f"User {self.number} has both sinr_target_db and rate_mbps; allowed: one.", "users"
            )
        return self


def check_edits(field: str, edits: Sequence[Edit]) -> None:
    if len(edits) > MAX_EDITS:
        raise InputError(f"{field} has {len(edits)} entries; allowed: up to {MAX_EDITS}.", field)
    for number, count in Counter(edit.number for edit in edits).items():
        if count > 1:
            raise InputError(
                f"{field} has {count} entries for number {number}; allowed: one.", field
            )
