"""The one result type of every method."""

import math
from dataclasses import dataclass, fields
from typing import Any, Literal

import numpy as np

from engine.arrays import Bools, Complexes, Floats

Status = Literal["optimal", "feasible", "infeasible", "failed"]

OPTIMALITY_GAP = 1e-6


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

    def __repr__(self) -> str:
        total = "" if self.total_power_w is None else f", {self.total_power_w:.6g} W"
        return f"<Plan by {self.method}: {self.status}{total}>"

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON data: complex numbers as [re, im], non-finite ones as None."""
        return {field.name: plain(getattr(self, field.name)) for field in fields(self)}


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
