"""The paper's semidefinite relaxation in W_k = w_k w_kᴴ, solved by SCS.

    tr(h_k h_kᴴ W_k) / γ_k ≥ Σ_{l≠k} tr(h_k h_kᴴ W_l) + Σ_n e_kn P_n + 1
    P_n = Σ_k tr(B_n W_k) ≤ P_t,n,      W_k ⪰ 0

Its optimum has rank one, so each beam is a principal eigenvector. W_k spans only the antennas of
user k's links, which replaces the paper's constraint that the other blocks be zero.
"""

import cvxpy as cp
import numpy as np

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

# Users × matrix entries. Building a larger form would outlast a time limit.
MAX_COEFFICIENTS = 1_000_000


def solve_semidefinite(
    network: Network, links: Bools, weights: Floats | None, budget: Budget
) -> Answer:
    """Minimise Σ c_kn tr(B_n W_k). weights: c, (K, N)."""
    coefficients = len(links) * int(((links.sum(axis=1) * network.antennas) ** 2).sum())
    if coefficients > MAX_COEFFICIENTS:
        detail = f"the SDP has {coefficients:,} coefficients; the limit is {MAX_COEFFICIENTS:,}"
        return NoBeamforming("undecided", detail=detail)
    link_weights = or_amplifier_weights(network, weights)
    return with_exact_powers(
        network,
        links,
        lambda cap_w: _directions(network, links, link_weights, cap_w, budget),
    )


def _directions(
    network: Network, links: Bools, weights: Floats, cap_w: Floats, budget: Budget
) -> Directions:
    users, rrhs = links.shape
    channels = network.channels.reshape(users, -1)
    rrh_of = np.repeat(np.arange(rrhs), network.antennas)
    unit_w = lone_power_w(network, links)
    matrices, bases, margins, powers, costs = [], [], [], [], []
    for user in range(users):
        on = links[user, rrh_of]
        # SCS is a first-order method, and crawls unless W_k = T X Tᴴ evens out the scales.
        spread = (channels[:, on].T * unit_w) @ channels[:, on].conj()
        spread += np.diag(
            (weights[user] / weights[links].min() + network.error @ unit_w)[rrh_of[on]]
        )
        basis = np.linalg.inv(np.linalg.cholesky(spread)).conj().T
        seen = channels[:, on] @ basis.conj()
        scale = np.sqrt(network.target[user]) / np.linalg.norm(seen[user])
        basis, seen = basis * scale, seen * scale

        # A real symmetric Y ⪰ 0 of twice the size stands for X, through x = y[:size] + i y[size:].
        matrix = cp.Variable((2 * on.sum(), 2 * on.sum()), PSD=True)
        entries = cp.vec(matrix, order="C")
        heard = np.array([_quadratic_form(row.conj()[None]) for row in seen])
        heard[user] /= -network.target[user]
        radiated = np.array([_quadratic_form(basis[rrh_of[on] == rrh]) for rrh in range(rrhs)])
        margins.append(-(heard + network.error.T @ radiated) @ entries)
        powers.append((radiated / cap_w[:, None]) @ entries)
        costs.append((weights[user] @ radiated, entries))
        matrices.append(matrix)
        bases.append(basis)

    largest = max(np.abs(cost).max() for cost, _ in costs)
    program = cp.Problem(
        cp.Minimize(sum((cost / largest) @ entries for cost, entries in costs)),
        [sum(margins) >= 1.0, sum(powers) <= 1.0],
    )
    time_limit_s = min(max(budget.seconds_left, 1e-3), 1e9)  # SCS refuses infinity.
    failure = run_solver(program, cp.SCS, eps=1e-8, max_iters=50_000, time_limit_secs=time_limit_s)
    if failure:
        return failure
    directions = np.zeros(channels.shape, np.complex128)
    for user, (matrix, basis) in enumerate(zip(matrices, bases, strict=True)):
        to_complex = np.hstack([basis, 1j * basis])
        covariance = to_complex @ np.asarray(matrix.value) @ to_complex.conj().T
        directions[user, links[user, rrh_of]] = np.linalg.eigh(covariance)[1][:, -1]
    return directions.reshape(users, rrhs, -1)


def _quadratic_form(rows: np.ndarray) -> Floats:
    """The flattened real Q for which yᵀQy = ‖rows · x‖², where y stacks Re x and Im x."""
    stacked = np.hstack([rows, 1j * rows])
    return (stacked.conj().T @ stacked).real.ravel()
