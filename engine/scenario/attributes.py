"""What a single RRH or user may have of its own. Each attribute is declared here and nowhere else.

Edits, the columns of imported lists and their reader, the layout, the tables and the exports all
derive from these lines. An edit overrides a list, and a list the scenario's parameter of the same
name, if there is one.
"""

from engine.validation import ValidatedModel, parameter

TARGET_RANGE_DB = (-50, 50)
POWER_RANGE_W = (1e-9, 1e6)
_HEIGHT_RANGE_M = (0.1, 1000)


class _PlaceAttributes(ValidatedModel):
    height_m: float | None = parameter(
        None, "Height", "TR 38.901: its own height.", _HEIGHT_RANGE_M, unit="m"
    )


class RrhAttributes(_PlaceAttributes):
    max_power_w: float | None = parameter(None, "Cap", "Its own cap.", POWER_RANGE_W, unit="W")


class UserAttributes(_PlaceAttributes):
    sinr_target_db: float | None = parameter(
        None, "Target", "Its own SINR target.", TARGET_RANGE_DB, unit="dB"
    )
    rate_mbps: float | None = parameter(
        None, "Rate", "Its own target as a data rate.", (1e-6, 1e6), unit="Mbit/s"
    )


RRH_ATTRIBUTES = RrhAttributes.parameters()
USER_ATTRIBUTES = UserAttributes.parameters()
ATTRIBUTES = RRH_ATTRIBUTES | USER_ATTRIBUTES
