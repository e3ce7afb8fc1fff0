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
from engine.optimise.plan import OPTIMALITY_GAP, Plan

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
    """A compared plan that beats the final one in power or proof. compared: `compare-shown`."""
    if not (live.final and holds(compared, resolved)) or live.plan.status == "optimal":
        return None
    plans: dict[SolveSettings | None, Plan] = {None: live.plan}
    plans.update(known_plans(services.results, resolved, compared["solves"]).items())
    totals_w = {key: plan.total_power_w for key, plan in plans.items() if plan.total_power_w}
    least_w = min(totals_w.values(), default=0.0)
    cheapest = (key for key in totals_w if totals_w[key] <= least_w * (1.0 + OPTIMALITY_GAP))
    best = max(cheapest, key=lambda key: plans[key].lower_bound_w or 0.0, default=None)
    return best and {"fingerprint": compared["fingerprint"], "solve_settings": list(best)}
