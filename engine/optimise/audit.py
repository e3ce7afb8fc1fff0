"""Recompute SINR and power from beamformers, sharing no code or scaling with the solvers."""

import math
from typing import Any, NamedTuple

import numpy as np

from engine.common.arrays import Bools, Complexes, Floats
from engine.optimise.problem import Problem

TOLERANCE = 1e-6
_FEWEST_USERS_AS_SPARSE = 300


class Reception(NamedTuple):
    """What each user receives, (K,), and each RRH radiates, (N,)."""

    signal_w: Floats
    interference_w: Floats
    csi_error_w: Floats
    noise_w: Floats
    transmit_power_w: Floats

    @property
    def sinr(self) -> Floats:
        return self.signal_w / (self.interference_w + self.csi_error_w + self.noise_w)


class Audit(NamedTuple):
    sinr: Floats
    transmit_power_w: Floats
    fronthaul_power_w: float
    amplifier_power_w: float
    static_power_w: float
    baseband_power_w: float
    active_rrhs: Bools
    fault: str | None
    """The first broken constraint, in words."""

    @property
    def rrh_power_w(self) -> float:
        return self.amplifier_power_w + self.static_power_w

    @property
    def total_power_w(self) -> float:
        return self.fronthaul_power_w + self.baseband_power_w + self.rrh_power_w

    def plan_fields(self) -> dict[str, Any]:
        """The fields of a `Plan` that follow from its links and beamformers."""
        return {
            "total_power_w": self.total_power_w,
            "fronthaul_power_w": self.fronthaul_power_w,
            "rrh_power_w": self.rrh_power_w,
            "amplifier_power_w": self.amplifier_power_w,
            "static_power_w": self.static_power_w,
            "baseband_power_w": self.baseband_power_w,
            "active_rrhs": self.active_rrhs,
            "sinr_db": 10.0 * np.log10(self.sinr),
            "transmit_power_w": self.transmit_power_w,
        }


def reception(problem: Problem, beamformers: Complexes) -> Reception:
    """The terms of SINR_k = |ĥ_kᴴw_k|² / (Σ_{l≠k} |ĥ_kᴴw_l|² + Σ_n σ²_kn P_n + σ²_k).

    beamformers: w, (K, N, L).
    """
    users = len(beamformers)
    channels, beams = problem.channels.reshape(users, -1), beamformers.reshape(users, -1)
    if users >= _FEWEST_USERS_AS_SPARSE and np.count_nonzero(beams) < 0.05 * beams.size:
        from scipy.sparse import csr_array  # Only a large network pays for this import.

        received_w = np.abs(csr_array(beams).conj() @ channels.T).T ** 2
    else:
        received_w = np.abs(channels.conj().dot(beams.T)) ** 2
    signal_w = received_w.diagonal().copy()
    # Subtracting the signal from a row's sum would round a small interference away.
    received_w.flat[:: users + 1] = 0.0
    transmit_power_w = (np.abs(beamformers) ** 2).sum(axis=(0, 2))
    return Reception(
        signal_w,
        received_w.sum(axis=1),
        problem.error_variance.dot(transmit_power_w),
        problem.noise_power_w,
        transmit_power_w,
    )


def audit(problem: Problem, links: Bools, beamformers: Complexes) -> Audit:
    """Check every constraint to a relative `TOLERANCE`. A NaN fails the comparisons."""
    received = reception(problem, beamformers)
    sinr, power_w = received.sinr, received.transmit_power_w
    attained, load = sinr / problem.sinr_target, power_w / problem.max_power_w
    user, rrh = attained.argmin(), load.argmax()
    carried = problem.rate_bps_hz.dot(links)
    overloaded = carried > problem.fronthaul_capacity_bps_hz * (1.0 + TOLERANCE)
    fault = None
    if not attained[user] >= 1.0 - TOLERANCE:
        fault = f"user {user + 1} gets {attained[user]:.6%} of its SINR target"
    elif not load[rrh] <= 1.0 + TOLERANCE:
        fault = f"RRH {rrh + 1} radiates {load[rrh]:.6%} of its cap"
    elif np.count_nonzero(beamformers[~links]):
        fault = "a beam uses a link that the plan does not pay for"
    elif np.count_nonzero(overloaded):
        fault = f"the fronthaul of RRH {overloaded.argmax() + 1} carries more than its capacity"
    active = carried > 0.0
    cells_baseband_w = np.where(active, problem.active_baseband_w, problem.sleep_baseband_w)
    return Audit(
        sinr,
        power_w,
        fronthaul_power_w=problem.fronthaul_w_per_bps_hz * math.fsum(carried.tolist())
        + math.fsum(problem.port_power_w.tolist()),
        amplifier_power_w=math.fsum((problem.amplifier_factor * power_w).tolist()),
        static_power_w=math.fsum(
            np.where(active, problem.active_power_w, problem.sleep_power_w).tolist()
        ),
        baseband_power_w=problem.baseband_w_per_link * int(np.count_nonzero(links))
        + math.fsum(cells_baseband_w.tolist()),
        active_rrhs=active,
        fault=fault,
    )
