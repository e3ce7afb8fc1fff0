"""A scenario of counted users under worse conditions. Each is None if it cannot take them."""

from engine.common.errors import InputError
from engine.scenario.scenario import Scenario


def with_more_users(scenario: Scenario, factor: float) -> Scenario | None:
    return _tried(scenario, user_count=round(factor * scenario.user_count + 0.5))


def with_more_loss(scenario: Scenario, loss_db: float) -> Scenario | None:
    return _tried(scenario, interference_margin_db=scenario.interference_margin_db + loss_db)


def with_busier_neighbours(scenario: Scenario, factor: float) -> Scenario | None:
    if not (scenario.neighbour_load and scenario.listed_sites):
        return None
    return _tried(scenario, neighbour_load=min(factor * scenario.neighbour_load, 1.0))


def _tried(scenario: Scenario, **changes: float) -> Scenario | None:
    try:
        (changed := scenario.replace(**changes)).layout()
    except InputError:
        return None
    return changed
