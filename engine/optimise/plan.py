"""The one result type of every method."""

import math
from dataclasses import dataclass, fields
from typing import Any, Literal

import numpy as np

from engine.common.arrays import Bools, Complexes, Floats
from engine.common.phrases import notebook_summary
from engine.optimise.power import shown_parts

Status = Literal["optimal", "feasible", "infeasible", "failed"]

OPTIMALITY_GAP = 1e-6
GAVE_UP = "It stopped early, since the time left could not have closed the gap."


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan:
    """Links and beamformers that passed the audit, or the reason why there are none.

    With no plan, the arrays, the powers and `gap` are None.

    >>> import engine
    >>> plan = engine.solve(engine.Scenario(user_count=3).problem())
    >>> plan.status, plan.links.shape
    ('optimal', (3, 4))
    """

    method: str
    status: Status
    reason: str
    timed_out: bool = False
    total_power_w: float | None = None
    fronthaul_power_w: float | None = None
    rrh_power_w: float | None = None
    lower_bound_w: float | None = None
    """The best valid bound at hand. Infinite where the problem is proved infeasible."""
    gap: float | None = None
    """1 − lower_bound_w / total_power_w."""
    solve_time_s: float = 0.0
    convex_solves: int = 0
    fallback_solves: int = 0
    """Convex solves on which the duality solver stalled and the cone form took over."""
    links: Bools | None = None
    """(K, N), True where the RRH serves the user."""
    beamformers: Complexes | None = None
    """(K, N, L), in √W."""
    sinr_db: Floats | None = None
    """(K,)."""
    transmit_power_w: Floats | None = None
    """(N,), radiated by each RRH."""
    trace: tuple[float, ...] = ()
    """The method's objective by iteration, in W."""
    bound_trace: tuple[float, ...] = ()
    """The lower bound at each entry of `trace`."""
    active_rrhs: Bools | None = None
    """(N,), True where the RRH has a link."""
    static_power_w: float | None = None
    """Active and sleep power. With `amplifier_power_w` it makes up `rrh_power_w`."""
    amplifier_power_w: float | None = None
    baseband_power_w: float | None = None
    """Of the links and the awake cells. It is 0 under the paper's split."""
    bound_verified: bool = True
    """False for a bound that came in a bundle, until it has been computed again here."""
    problem_fingerprint: str | None = None
    """Of the problem that `solve` was given. None for given links, or if unknown."""

    def __repr__(self) -> str:
        total = "" if self.total_power_w is None else f", {self.total_power_w:.6g} W"
        return f"<Plan by {self.method}: {self.status}{total}>"

    def _repr_html_(self) -> str:
        rows = {}
        if self.links is not None:
            parts = shown_parts([self.baseband_power_w])
            rows = {
                "Total": f"{self.total_power_w:,.1f} W",
                **{label: f"{getattr(self, part):,.1f} W" for part, label in parts.items()},
                "Lower bound": f"{self.lower_bound_w:,.1f} W",
                "Links": str(self.links.sum()),
                "RRHs in use": f"{self.links.any(axis=0).sum()} of {self.links.shape[1]}",
            }
        return notebook_summary(f"Plan by {self.method}: {self.status}", rows, self.reason)

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON data: complex numbers as [re, im], non-finite ones as None."""
        names = (field.name for field in fields(self) if field.name != "problem_fingerprint")
        return {name: plain(getattr(self, name)) for name in names}


def standing(total_w: float, bound_w: float, floor_w: float, timed_out: bool) -> dict[str, Any]:
    """The fields of a plan that follow from its total and a bound. floor_w: the sleep floor."""
    # A plan may use the audit's tolerance to fall a hair below the bound.
    bound_w = min(bound_w, total_w)
    gap = 1.0 - bound_w / total_w
    if gap <= OPTIMALITY_GAP:
        status, reason = "optimal", "Proved optimal: no plan uses less power."
    else:
        status, reason = "feasible", f"Meets every target. {_distance(total_w, bound_w, floor_w)}"
        if timed_out:
            reason += " The time limit cut the search short."
    return {"status": status, "reason": reason, "lower_bound_w": bound_w, "gap": gap}


def _distance(total_w: float, bound_w: float, floor_w: float) -> str:
    """How far a plan can be from the optimum."""
    if floor_w:
        # A share of the total would flatter it, since no plan can save any of the floor.
        return (
            f"No plan can save more than {max(total_w - bound_w, 0.1):.1f} W, of the "
            f"{total_w - floor_w:.1f} W that it uses above the sleep floor of {floor_w:.1f} W."
        )
    if bound_w <= 0.0:
        return "No bound says how far it is above the optimum."
    return f"It is at most {excess_percent(total_w / bound_w - 1.0)} above the optimum."


def excess_percent(share: float) -> str:
    """Never 0.0 %, which would read as a proof."""
    return f"{max(100.0 * share, 0.1):.1f} %"


def plain(value: Any) -> Any:
    """A scalar, tuple or array as data that strict JSON can hold."""
    if isinstance(value, np.ndarray):
        if np.iscomplexobj(value):
            value = np.stack([value.real, value.imag], axis=-1)
        return np.where(np.isfinite(value), value, np.array(None)).tolist()
    if isinstance(value, tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value
