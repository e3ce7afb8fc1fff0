"""How a plan was asked for, which is how the cache and the store find it again."""

from typing import Any, NamedTuple

from engine.common.errors import InputError, shown
from engine.common.validation import typed_number
from engine.optimise.beamforming.backends import backend_named
from engine.optimise.methods.registry import DEFAULT_METHOD, method_named
from engine.optimise.solve import DEFAULT_TIME_LIMIT_S

MAX_TIME_LIMIT_S = 120.0
# The last half per cent of a proof can take most of its time, and changes no decision.
_GAP = 0.005


class SolveSettings(NamedTuple):
    """The arguments of `engine.solve`, less the problem."""

    method: str = DEFAULT_METHOD
    backend: str = "dual"
    time_limit_s: float = DEFAULT_TIME_LIMIT_S

    @property
    def options(self) -> dict[str, float]:
        """Whoever raises the time limit is waiting for a whole proof."""
        settles = self.method == DEFAULT_METHOD and self.time_limit_s <= DEFAULT_TIME_LIMIT_S
        return {"gap": _GAP} if settles else {}

    @classmethod
    def checked(cls, method: Any, backend: Any, time_limit_s: Any) -> "SolveSettings":
        """Settings from a browser, which may have sent anything."""
        method_named(method)
        backend_named(backend)
        seconds = typed_number("The time limit", time_limit_s) or 0.0
        if not 0.0 < seconds <= MAX_TIME_LIMIT_S:
            given = "empty" if time_limit_s in (None, "") else shown(time_limit_s)
            raise InputError(
                f"The time limit is {given}; allowed: above 0, up to {MAX_TIME_LIMIT_S:g} s."
            )
        return cls(method, backend, seconds)


# A page shows this plan while a job solves with the default settings.
QUICK = SolveSettings(time_limit_s=0.25)
# A network too large to have a plan by then gets this one first.
EARLY = SolveSettings(time_limit_s=3.5)
