"""Single changes that make an infeasible scenario feasible."""

import math
from typing import Literal, NamedTuple

from engine.analysis.diagnosis import Diagnosis
from engine.errors import InputError
from engine.scenario.editing import merged_edits, remove
from engine.scenario.scenario import Scenario


class Remedy(NamedTuple):
    key: Literal["targets", "caps", "users"]
    action: str
    scenario: Scenario


def remedies(scenario: Scenario, diagnosis: Diagnosis) -> list[Remedy]:
    """Each single change that makes an infeasible scenario feasible, within the allowed ranges.

    Numbers are rounded to the safe side, which also keeps the result off the very edge.
    """
    found = []
    for remedy in (_lower_targets, _raise_caps, _serve_fewer):
        try:
            found.append(remedy(scenario, diagnosis))
        except (InputError, OverflowError):
            continue
    return found


def _lower_targets(scenario: Scenario, diagnosis: Diagnosis) -> Remedy:
    fall_db = math.ceil(-10.0 * diagnosis.sinr_headroom_db + 0.05) / 10.0
    # A target of its own, by an edit or from its list, would otherwise stay behind.
    own = {
        user.number: {"sinr_target_db": round(user.sinr_target_db - fall_db, 4), "rate_mbps": None}
        for user in scenario.layout().users
        if user.own & {"sinr_target_db", "rate_mbps"}
    }
    lowered = scenario.replace(
        sinr_target_db=round(scenario.sinr_target_db - fall_db, 4),
        users=merged_edits(scenario, "users", own),
    )
    return Remedy("targets", f"Lower every target by {fall_db:g} dB", lowered)


def _raise_caps(scenario: Scenario, diagnosis: Diagnosis) -> Remedy:
    unit = 10.0 ** (math.floor(math.log10(diagnosis.power_cap_factor)) - 2)
    factor = math.ceil(1.005 * diagnosis.power_cap_factor / unit) * unit

    def raised(cap_w: float) -> float:
        return float(f"{cap_w * factor:.6g}")

    own = {
        site.number: {"max_power_w": raised(site.attributes["max_power_w"])}
        for site in scenario.layout().sites
        if "max_power_w" in site.own
    }
    larger = scenario.replace(
        max_power_w=raised(scenario.max_power_w), rrhs=merged_edits(scenario, "rrhs", own)
    )
    return Remedy("caps", f"Raise every cap {factor:,.6g} times", larger)


def _serve_fewer(scenario: Scenario, diagnosis: Diagnosis) -> Remedy:
    users = scenario.layout().users
    refused = [
        user.number for user, kept in zip(users, diagnosis.admitted_users, strict=True) if not kept
    ]
    action = f"Serve {len(users) - len(refused)} of the {len(users)} users"
    return Remedy("users", action, remove(scenario, "users", refused))
