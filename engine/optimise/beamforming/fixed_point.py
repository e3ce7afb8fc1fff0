"""Solve λ = I(λ) at fixed cap prices, or prove that its solution is too large.

Plain iteration from below crawls near the edge of feasibility, and Newton's step does not exist
beyond it. So Newton's method runs on λ = min(I(λ), ceiling), which is concave too and always has
a solution. It converges from above in a few rounds. A solution that touches the ceiling has
λ ≤ I(λ), and any such λ is a lower bound on the true one.
"""

import math

from engine.jit.budget import Budget, expired, spend
from engine.jit.decorators import subroutine
from engine.optimise.beamforming.blocked import factorise
from engine.optimise.beamforming.linear import (
    add_multiple,
    dot,
    fill,
    lu_solve,
    lu_solve_transposed,
    square,
    total,
)
from engine.optimise.beamforming.network import Network
from engine.optimise.beamforming.uplink import (
    Scratch,
    Uplink,
    lone_response,
    response,
    update_filters,
)

SOLVED, EXCEEDED, STALLED, EXPIRED = range(4)

# I_k is a minimum over u_k, so its error is the square of the filter's: (1e-16 × this)².
MAX_MAGNIFICATION = 1e12
_MAX_ROUNDS = 100
_CEILING_GROWTH = 1e3


@subroutine
def settle(
    network: Network, uplink: Uplink, scratch: Scratch, cutoff: float, budget: Budget
) -> tuple[int, float]:
    """Returns the outcome and a lower bound, Σλ − Σν P_t, on the weighted power.

    EXCEEDED means that the bound passed `cutoff`. After SOLVED, the downlink powers are set and
    `scratch.matrix` holds the factors of I − A.
    """
    dual = uplink.dual
    credit = dot(uplink.cap_price, network.cap_w)
    bound = -credit
    for user in range(len(dual)):
        lone = lone_response(network, uplink, user)
        if lone == math.inf:
            return EXCEEDED, math.inf
        dual[user] = max(dual[user], lone)
        bound += lone
    if bound > cutoff:
        return EXCEEDED, bound
    # The ceiling rises in stages, since a needlessly high one costs digits.
    top = 2.0 * (cutoff + credit)
    ceiling = min(top, _CEILING_GROWTH * total(dual))
    previous_change = math.inf
    for _ in range(_MAX_ROUNDS):
        magnification = update_filters(network, uplink, scratch, budget)
        if math.isnan(magnification):
            return EXPIRED, bound
        if magnification < MAX_MAGNIFICATION:
            bound = max(bound, _certified_sum(network, uplink) - credit)
            if bound > cutoff:
                return EXCEEDED, bound
        change, capped = newton_step(uplink, scratch, ceiling, 0.0, budget)
        if expired(budget):
            return EXPIRED, bound
        # Close to the edge, rounding ends the convergence before the first test is met.
        converged = change < 1e-9 or 0.5 * previous_change < change < 1e-6
        previous_change = change
        if capped and ceiling < top and change < 0.1:
            ceiling = min(top, _CEILING_GROWTH * ceiling)
        elif converged and not capped:
            set_downlink(uplink, scratch)
            return SOLVED, bound
        elif converged or math.isnan(change):
            break
    return STALLED, bound


@subroutine
def safe_scale(dual: float, at_dual: float, at_zero: float) -> float:
    """The largest t ≤ 1 for which concavity, I(tλ) ≥ t I(λ) + (1 − t) I(0), gives tλ ≤ I(tλ)."""
    if at_dual >= dual:
        return 1.0
    return at_zero / (dual - at_dual + at_zero) if at_dual < dual else 0.0


@subroutine
def _certified_sum(network: Network, uplink: Uplink) -> float:
    """A lower bound on the fixed point's Σλ, from any λ whose filters are current."""
    scale, responses, lones = 1.0, 0.0, 0.0
    for user in range(len(uplink.dual)):
        at_dual, at_zero = response(uplink, user), lone_response(network, uplink, user)
        scale = min(scale, safe_scale(uplink.dual[user], at_dual, at_zero))
        responses += at_dual
        lones += at_zero
    return scale * responses + (1.0 - scale) * lones if responses < math.inf else lones


@subroutine
def newton_step(
    uplink: Uplink, scratch: Scratch, ceiling: float, slack: float, budget: Budget
) -> tuple[float, bool]:
    """Set λ to the solution of λ = min((b + Aλ) / (1 + slack), ceiling).

    Returns the largest relative change, NaN on breakdown, and whether any user is at the ceiling.
    """
    users = len(uplink.dual)
    capped, solution = scratch.marked, scratch.by_user[2]
    for user in range(users):
        capped[user] = False
    solved = _solve_linear(uplink, scratch, ceiling, slack, budget)
    capped_count = 0
    if not solved or total(solution) > ceiling:
        # Start with everyone at the ceiling, and release users for as long as any would fall.
        capped_count = users
        for user in range(users):
            capped[user], solution[user] = True, ceiling
        while True:
            before = capped_count
            for user in range(users):
                wanted = uplink.base[user] + dot(uplink.coupling[user], solution)
                if capped[user] and wanted < ceiling * (1.0 + slack):
                    capped[user] = False
                    capped_count -= 1
            if capped_count == before or expired(budget):
                break
            if not _solve_linear(uplink, scratch, ceiling, slack, budget):
                return math.nan, True
    change = 0.0
    for user in range(users):
        if not solution[user] > 0.0:
            return math.nan, True
        change = max(change, abs(solution[user] - uplink.dual[user]) / solution[user])
        uplink.dual[user] = solution[user]
    return change, capped_count > 0


@subroutine
def _solve_linear(
    uplink: Uplink, scratch: Scratch, ceiling: float, slack: float, budget: Budget
) -> bool:
    """(1 + slack) λ_k = b_k + (Aλ)_k for free users, and λ_k = ceiling for marked ones."""
    users = len(uplink.dual)
    matrix, solution = scratch.matrix, scratch.by_user[2]
    spend(budget, square(users) * (users / 3.0 + 40.0))
    for user in range(users):
        share = 0.0 if scratch.marked[user] else -1.0
        for other in range(users):
            matrix[user, other] = share * uplink.coupling[user, other]
        matrix[user, user] += 1.0 - share * slack
        solution[user] = ceiling if scratch.marked[user] else uplink.base[user]
    if not factorise(matrix, scratch.blas):
        return False
    lu_solve(matrix, users, solution)
    return True


@subroutine
def set_downlink(uplink: Uplink, scratch: Scratch) -> None:
    """π = (I − A)⁻ᵀ 1 and P_n = Σ_k π_k ‖u_kn‖², from the factors that Newton's step left."""
    fill(uplink.downlink, 1.0)
    lu_solve_transposed(scratch.matrix, len(uplink.dual), uplink.downlink)
    fill(uplink.power_w, 0.0)
    for user in range(len(uplink.dual)):
        add_multiple(uplink.power_w, uplink.downlink[user], uplink.filter_power[user])
