"""Which of the compared plans is shown in place of the best one.

A pick holds the `solve_settings`, and the `fingerprint` of the problem that was compared. In an
address it is `method=ilr`, or `method=ilr,socp,30` with another backend or time limit.
"""

from typing import Any
from urllib.parse import parse_qsl, urlencode

from dashboard.jobs.comparisons import known_plans
from dashboard.jobs.live import LivePlan
from dashboard.jobs.results import ResolvedScenario
from dashboard.jobs.services import Services
from dashboard.store.solve_settings import SolveSettings
from engine.common.errors import InputError
from engine.optimise.plan import OPTIMALITY_GAP

Pick = dict[str, Any]


def holds(pick: Pick | None, resolved: ResolvedScenario) -> bool:
    return bool(pick and pick.get("fingerprint") == resolved.problem.fingerprint)


def in_address(pick: Pick | None) -> str:
    if not pick:
        return ""
    method, backend, limit_s = settings = SolveSettings.checked(*pick["solve_settings"])
    return method if settings == SolveSettings(method) else f"{method},{backend},{limit_s:g}"


def split(address: str) -> tuple[str, SolveSettings | None]:
    """An address's query without its method, and that. One that is mistyped stays, as a fault."""
    pairs = dict(parse_qsl(address))
    given = pairs.pop("method", "").split(",")[:3]
    try:
        settings = SolveSettings.checked(*given, *SolveSettings()[len(given) :])
    except InputError:
        return address, None
    return urlencode(pairs), settings


def of_address(services: Services, address: str, query: str) -> Pick | None:
    """query: the tidy one that the address opened."""
    if (settings := split(address)[1]) is None:
        return None
    return {"fingerprint": services.resolve(query).problem.fingerprint, "solve_settings": settings}


def better_than(
    live: LivePlan, services: Services, resolved: ResolvedScenario, compared: Any
) -> Pick | None:
    """The best compared plan, if it beats the final one. compared: `compare-shown`."""
    if not (live.final and holds(compared, resolved)):
        return None
    # The rows are in the order of their totals.
    for settings, plan in known_plans(services.results, resolved, compared["solves"][:1]).items():
        own_w, total_w = live.plan.total_power_w, plan.total_power_w
        if total_w and (own_w is None or total_w * (1.0 + OPTIMALITY_GAP) < own_w):
            return {"fingerprint": compared["fingerprint"], "solve_settings": list(settings)}
    return None
