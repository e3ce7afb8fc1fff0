"""What the two CVXPY forms share: scaling, calling the solver, and exact powers afterwards."""

import warnings
from collections.abc import Callable
from typing import Any

import cvxpy as cp
import numpy as np

from engine.common.arrays import Bools, Complexes, Floats
from engine.optimise.beamforming.network import Network
from engine.optimise.beamforming.result import INFEASIBLE, Answer, Beamforming, NoBeamforming

Directions = Complexes | NoBeamforming

# Half of what the audit allows.
_CAP_TOLERANCE = 5e-7


def lone_power_w(network: Network, links: Bools) -> Floats:
    """γ_k / ‖h_k‖² on its links, (K,): the unit in which each user's variables are of order 1."""
    with np.errstate(divide="ignore"):
        return network.target / (network.gain * links).sum(axis=1)


def or_amplifier_weights(network: Network, weights: Floats | None) -> Floats:
    """c, (K, N): `weights`, or else those that minimise the amplifiers' power."""
    by_rrh = network.power.amplifier_weight
    return np.broadcast_to(by_rrh if weights is None else weights, network.gain.shape)


def run_solver(program: cp.Problem, solver: str, **settings: Any) -> NoBeamforming | None:
    """Solve `program`. Returns None if its variables now hold a solution."""
    try:
        with warnings.catch_warnings():
            # An inaccurate solution is repaired or refused by `with_exact_powers`.
            warnings.simplefilter("ignore", UserWarning)
            program.solve(solver=solver, **settings)
    except cp.SolverError:
        return NoBeamforming("undecided", detail=f"{solver} reported an error")
    if program.status == cp.INFEASIBLE:
        return INFEASIBLE
    if program.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
        return NoBeamforming("undecided", detail=f"{solver} ended as {program.status}")
    return None


def with_exact_powers(
    network: Network, links: Bools, find: Callable[[Floats], Directions]
) -> Answer:
    """Take beam directions from `find(caps)`, and solve for the powers that meet every target.

    A solver's tolerance can leave those powers just over a binding cap. The solve is then
    repeated with the caps drawn in by that much.
    """
    if (lone_power_w(network, links) > 2.0 * network.cap_w.sum()).any():
        return INFEASIBLE
    margin = 0.0
    for _ in range(4):
        directions = find(network.cap_w * (1.0 - margin))
        if isinstance(directions, NoBeamforming):
            if margin:
                break
            return directions
        beamformers = _powered(network, directions)
        if beamformers is None:
            break
        link_power_w = (np.abs(beamformers) ** 2).sum(axis=2)
        excess = float((link_power_w.sum(axis=0) / network.cap_w).max()) - 1.0
        if excess <= _CAP_TOLERANCE:
            total_w = network.power.total_w(links, link_power_w.sum(axis=0))
            return Beamforming(
                links, beamformers, link_power_w, total_w, network.power.links_w(links)
            )
        margin = min(0.5, margin + 1.5 * excess)
    return NoBeamforming("undecided", detail="the conic solver's answer was too inexact")


def _powered(network: Network, directions: Complexes) -> Complexes | None:
    """√p_k u_k with M p = 1, so that each SINR equals its target. None unless p > 0.

    M_kl = [l = k] (1 + 1/γ_k) |h_kᴴu_k|² − |h_kᴴu_l|² − Σ_n e_kn ‖u_ln‖²
    """
    heard = np.abs(np.einsum("kna,lna->kl", network.channels.conj(), directions)) ** 2
    matrix = -heard
    np.fill_diagonal(matrix, heard.diagonal() / network.target)
    matrix -= network.error.T @ (np.abs(directions) ** 2).sum(axis=2).T
    try:
        powers = np.linalg.solve(matrix, np.ones(len(matrix)))
    except np.linalg.LinAlgError:
        return None
    return np.sqrt(powers)[:, None, None] * directions if (powers > 0).all() else None
