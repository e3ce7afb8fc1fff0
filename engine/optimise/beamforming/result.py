"""What a backend says about one link set."""

import math
from collections.abc import Iterator
from typing import Literal, NamedTuple, Protocol

from engine.common.arrays import Bools, Complexes, Floats


class Prices(NamedTuple):
    """The optimal dual variables, in the symbols of `beamforming.uplink`."""

    dual: Floats
    """λ, (K,)."""
    cap_price: Floats
    """ν, (N,)."""
    downlink: Floats
    """π, (K,)."""


class Beamforming(NamedTuple):
    """Beamformers that meet every target and cap on `links`, which may overload a fronthaul."""

    links: Bools
    """(K, N)."""
    beamformers: Complexes
    """(K, N, L)."""
    link_power_w: Floats
    """‖w_kn‖², (K, N)."""
    total_power_w: float
    bound_w: float
    """No plan on these links has less total power."""
    prices: Prices | None = None


class NoBeamforming(NamedTuple):
    verdict: Literal["infeasible", "undecided"]
    bound_w: float = 0.0
    detail: str = ""


INFEASIBLE = NoBeamforming("infeasible", math.inf)

Answer = Beamforming | NoBeamforming


class Backend(Protocol):
    """Solves the paper's convex sub-problems for one problem, within one deadline."""

    solves: int
    fallbacks: int
    nominal_solves_per_s: int
    """A round figure for small problems, by which ES decides what it cannot finish."""

    def solve(
        self, links: Bools, weights: Floats | None = None, near: Beamforming | None = None
    ) -> Answer:
        """Minimise Σ c_kn ‖w_kn‖² on `links`: (P2), or with weights c, (K, N), (P3) and (P5).

        `near` is the answer to a similar sub-problem, from which a backend may start.
        """

    def group_sparse_iterates(self, weights: Floats, full: Beamforming) -> Iterator[Beamforming]:
        """Ever better answers to (P4), min Σ weights_k ‖w_kn‖, from that to (P2) on every link."""
