"""The second-order cone form, solved by Clarabel.

    Re h_kᴴw_k / √γ_k ≥ ‖( h_kᴴw_l for l ≠ k,  √e_kn t_n for each n,  1 )‖
    ‖(w_1n, …, w_Kn)‖ ≤ t_n ≤ √P_t,n

Routing the CSI error through t_n keeps each cone to 2K + N entries.
"""

import cvxpy as cp
import numpy as np
from scipy import sparse

from engine.common.arrays import Bools, Floats
from engine.jit.budget import Budget
from engine.optimise.beamforming.conic import (
    Directions,
    lone_power_w,
    or_amplifier_weights,
    run_solver,
    with_exact_powers,
)
from engine.optimise.beamforming.network import Network
from engine.optimise.beamforming.result import Answer, NoBeamforming

# Users × antennas on links. Building and factorising a larger form would outlast a time limit.
MAX_COEFFICIENTS = 300_000


def solve_cone(
    network: Network,
    links: Bools,
    weights: Floats | None,
    budget: Budget,
    *,
    squared: bool = True,
) -> Answer:
    """Minimise Σ c_kn ‖w_kn‖², or Σ c_kn ‖w_kn‖ if not `squared`. weights: c, (K, N)."""
    coefficients = len(links) * int(links.sum()) * network.antennas
    if coefficients > MAX_COEFFICIENTS:
        detail = (
            f"the cone form has {coefficients:,} coefficients; the limit is {MAX_COEFFICIENTS:,}"
        )
        return NoBeamforming("undecided", detail=detail)
    link_weights = or_amplifier_weights(network, weights)
    return with_exact_powers(
        network,
        links,
        lambda cap_w: _directions(network, links, link_weights, cap_w, squared, budget),
    )


def _directions(
    network: Network, links: Bools, weights: Floats, cap_w: Floats, squared: bool, budget: Budget
) -> Directions:
    users, rrhs = np.nonzero(links)
    width = 2 * network.antennas
    unit = np.sqrt(lone_power_w(network, links))
    # One row a link: the real parts of w_kn / unit_k, then the imaginary parts.
    beams = cp.Variable((len(users), width))
    flat = cp.vec(beams, order="C")
    amplitude = cp.Variable(len(cap_w))

    constraints = [amplitude <= np.sqrt(cap_w)]
    for rrh in range(len(cap_w)):
        rows = np.flatnonzero(rrhs == rrh)
        if rows.size:
            radiated = cp.multiply(unit[users[rows], None], beams[rows])
            constraints.append(cp.SOC(amplitude[rrh], cp.vec(radiated, order="C")))
    owners = np.repeat(users, width)
    for user, channel in enumerate(network.channels):
        seen = channel[rrhs] * unit[users, None]
        parts = [np.hstack([seen.real, seen.imag]), np.hstack([-seen.imag, seen.real])]
        real, imag = (
            sparse.csr_array((part.ravel(), (owners, np.arange(owners.size)))) for part in parts
        )
        others = np.arange(len(links)) != user
        disturbance = [cp.multiply(np.sqrt(network.error[:, user]), amplitude), np.ones(1)]
        if others.any():
            disturbance.append(sparse.vstack([real[others], imag[others]]) @ flat)
        signal = real[[user]].toarray()[0] @ flat / np.sqrt(network.target[user])
        constraints.append(cp.SOC(signal, cp.hstack(disturbance)))

    if squared:
        cost = np.sqrt(weights[links]) * unit[users]
        objective = cp.norm(cp.multiply(np.repeat(cost / cost.max(), width), flat))
    else:
        cost = weights[links] * unit[users]
        objective = (cost / cost.max()) @ cp.norm(beams, axis=1)
    failure = run_solver(
        cp.Problem(cp.Minimize(objective), constraints),
        cp.CLARABEL,
        time_limit=max(budget.seconds_left, 1e-3),
    )
    if failure:
        return failure
    directions = np.zeros((*links.shape, network.antennas), np.complex128)
    real_part, imag_part = np.hsplit(np.asarray(beams.value), 2)
    directions[links] = (real_part + 1j * imag_part) * unit[users, None]
    return directions
