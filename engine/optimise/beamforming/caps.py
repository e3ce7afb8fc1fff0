"""Meet the per-RRH caps by maximising the concave dual g(ν) = Σ_k λ_k(ν) − Σ_n ν_n P_t,n.

Its gradient is P_n(ν) − P_t,n. The ascent is Newton's, damped and kept within ν ≥ 0.
"""

import math
from typing import NamedTuple

import numpy as np

from engine.common.arrays import Floats, Integers
from engine.jit.budget import Budget, expired
from engine.jit.by_reference import by_reference
from engine.jit.decorators import kernel, subroutine
from engine.optimise.beamforming.fixed_point import (
    EXCEEDED,
    EXPIRED,
    SOLVED,
    STALLED,
    newton_step,
    set_downlink,
    settle,
)
from engine.optimise.beamforming.linear import add_multiple, copy, dot, lu_factor, lu_solve, total
from engine.optimise.beamforming.network import Network
from engine.optimise.beamforming.uplink import Scratch, Uplink, update_filters

CAP_TOLERANCE = 1e-8
_MAX_STEPS = 80
_PROBE = 1e-6


@by_reference
class Ascent(NamedTuple):
    """The point that a step leaves from. The last five run over the caps in play, in order."""

    dual: Floats
    cap_price: Floats
    power_w: Floats
    rrhs: Integers
    tangents: Floats
    """dλ/dν_n, (N, K)."""
    curvature: Floats
    """−dP_m/dν_n, (N, N)."""
    matrix: Floats
    vectors: Floats
    """Each price's natural size, its step, and whether the step is pinned at ν = 0."""

    @classmethod
    def empty(cls, network: Network) -> "Ascent":
        users, rrhs = network.gain.shape
        return cls(
            dual=np.empty(users),
            cap_price=np.empty(rrhs),
            power_w=np.empty(rrhs),
            rrhs=np.empty(rrhs, np.int64),
            tangents=np.empty((rrhs, users)),
            curvature=np.empty((rrhs, rrhs)),
            matrix=np.empty((rrhs, rrhs)),
            vectors=np.empty((3, rrhs)),
        )


@kernel
def solve_uplink(
    network: Network,
    uplink: Uplink,
    scratch: Scratch,
    ascent: Ascent,
    cutoff: float,
    budget: Budget,
) -> tuple[int, float]:
    """Minimise Σ c_kn ‖w_kn‖² on `uplink.links`. Returns the outcome and a lower bound.

    EXCEEDED proves that the minimum is above `cutoff`, or, with an infinite bound, that these
    links are infeasible.
    """
    most = _most_weighted_power(network, uplink) * (1.0 + 10.0 * CAP_TOLERANCE)
    cutoff = min(cutoff, most)
    outcome, bound = settle(network, uplink, scratch, cutoff, budget)
    damping = 1e-2
    for _ in range(_MAX_STEPS):
        if outcome != SOLVED:
            return outcome, math.inf if bound > most else bound
        residual, value = _residual(network, uplink), _dual_value(network, uplink)
        if residual <= CAP_TOLERANCE:
            return SOLVED, bound
        count = _measure_curvature(network, uplink, scratch, ascent, budget)
        outcome = STALLED
        while outcome == STALLED and damping < 1e8:
            if expired(budget):
                return EXPIRED, bound
            if _take_step(network, uplink, ascent, count, damping):
                outcome, reached = settle(network, uplink, scratch, cutoff, budget)
                bound = max(bound, reached)
                if outcome == SOLVED and not _improved(network, uplink, value, residual):
                    outcome = STALLED
            damping = max(1e-12, 0.1 * damping) if outcome == SOLVED else max(1e-4, 10.0 * damping)
    return (EXCEEDED if bound > cutoff else STALLED), bound


@subroutine
def within_caps(network: Network, power_w: Floats) -> bool:
    for rrh in range(len(power_w)):
        if not power_w[rrh] <= network.cap_w[rrh] * (1.0 + CAP_TOLERANCE):
            return False
    return True


@subroutine
def _most_weighted_power(network: Network, uplink: Uplink) -> float:
    """Σ_n P_t,n max_k c_kn, which no beamformers within the caps can exceed."""
    most = 0.0
    for rrh in range(len(network.cap_w)):
        weight = 0.0
        for user in range(len(uplink.dual)):
            if uplink.links[user, rrh]:
                weight = max(weight, uplink.weights[user, rrh])
        most += weight * network.cap_w[rrh]
    return most


@subroutine
def _dual_value(network: Network, uplink: Uplink) -> float:
    return total(uplink.dual) - dot(uplink.cap_price, network.cap_w)


@subroutine
def _residual(network: Network, uplink: Uplink) -> float:
    """The larger of the worst relative excess over a cap and the relative duality gap."""
    excess = gap = 0.0
    for rrh in range(len(network.cap_w)):
        spare_w = network.cap_w[rrh] - uplink.power_w[rrh]
        excess = max(excess, -spare_w / network.cap_w[rrh])
        gap += uplink.cap_price[rrh] * abs(spare_w)
    weighted_power = total(uplink.dual) - dot(uplink.cap_price, uplink.power_w)
    return max(excess, gap / abs(weighted_power))


@subroutine
def _improved(network: Network, uplink: Uplink, value: float, residual: float) -> bool:
    """Near the top g is flat to rounding, and the residual decides."""
    rise, noise = _dual_value(network, uplink) - value, 1e-11 * total(uplink.dual)
    return rise > noise or (rise > -noise and _residual(network, uplink) < residual)


@subroutine
def _measure_curvature(
    network: Network, uplink: Uplink, scratch: Scratch, ascent: Ascent, budget: Budget
) -> int:
    """Record the present point, and g's curvature in the caps that are priced or exceeded.

    dλ/dν_n = (I − A)⁻¹ ‖u_·n‖² is exact, so one round of filters a little way along that tangent
    gives a column, with no new fixed point. Returns the number of caps in play.
    """
    users, size = len(uplink.dual), ascent.vectors[0]
    copy(uplink.dual, ascent.dual)
    copy(uplink.cap_price, ascent.cap_price)
    copy(uplink.power_w, ascent.power_w)
    count = 0
    for rrh in range(len(network.cap_w)):
        if uplink.cap_price[rrh] > 0.0 or uplink.power_w[rrh] > network.cap_w[rrh]:
            weighted = 0.0
            for user in range(users):
                power = uplink.filter_power[user, rrh]
                ascent.tangents[count, user] = power
                weighted += uplink.weights[user, rrh] * uplink.downlink[user] * power
            lu_solve(scratch.matrix, users, ascent.tangents[count])
            size[count] = uplink.cap_price[rrh] + weighted / max(uplink.power_w[rrh], 1e-300)
            ascent.rrhs[count] = rrh
            count += 1
    for column in range(count):
        probe = _PROBE * size[column]
        copy(ascent.dual, uplink.dual)
        copy(ascent.cap_price, uplink.cap_price)
        add_multiple(uplink.dual, probe, ascent.tangents[column])
        uplink.cap_price[ascent.rrhs[column]] += probe
        if math.isnan(update_filters(network, uplink, scratch, budget)):
            break
        newton_step(uplink, scratch, 1e3 * total(ascent.dual), 0.0, budget)
        set_downlink(uplink, scratch)
        for row in range(count):
            rrh = ascent.rrhs[row]
            ascent.curvature[row, column] = (ascent.power_w[rrh] - uplink.power_w[rrh]) / probe
    return count


@subroutine
def _take_step(
    network: Network, uplink: Uplink, ascent: Ascent, count: int, damping: float
) -> bool:
    """Move ν by a damped Newton step, and λ along its tangents. False if more damping is needed."""
    matrix, size, step, pinned = (
        ascent.matrix,
        ascent.vectors[0],
        ascent.vectors[1],
        ascent.vectors[2],
    )
    for row in range(count):
        pinned[row] = 0.0
    pinned_more = True
    while pinned_more:
        for row in range(count):
            rrh = ascent.rrhs[row]
            for column in range(count):
                both = ascent.curvature[row, column] + ascent.curvature[column, row]
                matrix[row, column] = 0.0 if pinned[row] else 0.5 * both
            if pinned[row]:
                matrix[row, row], step[row] = 1.0, -ascent.cap_price[rrh]
            else:
                matrix[row, row] += (
                    damping * max(ascent.power_w[rrh], network.cap_w[rrh]) / size[row]
                )
                step[row] = ascent.power_w[rrh] - network.cap_w[rrh]
        if not lu_factor(matrix, count):
            return False
        lu_solve(matrix, count, step)
        pinned_more = False
        for row in range(count):
            if not pinned[row] and not ascent.cap_price[ascent.rrhs[row]] + step[row] >= 0.0:
                pinned[row], pinned_more = 1.0, True
    copy(ascent.dual, uplink.dual)
    copy(ascent.cap_price, uplink.cap_price)
    for row in range(count):
        rrh = ascent.rrhs[row]
        uplink.cap_price[rrh] = 0.0 if pinned[row] else ascent.cap_price[rrh] + step[row]
        add_multiple(uplink.dual, step[row], ascent.tangents[row])
    return True
