"""Recompute SINR and power from beamformers, sharing no code or scaling with the solvers."""

from typing import Any, NamedTuple

import numpy as np

from engine.arrays import Bools, Complexes, Floats
from engine.problem import Problem

TOLERANCE = 1e-6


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
    rrh_power_w: float
    fault: str | None
    """The first broken constraint, in words."""

    @property
    def total_power_w(self) -> float:
        return self.fronthaul_power_w + self.rrh_power_w

    def plan_fields(self) -> dict[str, Any]:
        """The fields of a `Plan` that follow from its links and beamformers."""
        return {
            "total_power_w": self.total_power_w,
            "fronthaul_power_w": self.fronthaul_power_w,
            "rrh_power_w": self.rrh_power_w,
            "sinr_db": 10.0 * np.log10(self.sinr),
            "transmit_power_w": self.transmit_power_w,
        }


def reception(problem: Problem, beamformers: Complexes) -> Reception:
    """The terms of SINR_k = |ĥ_kᴴw_k|² / (Σ_{l≠k} |ĥ_kᴴw_l|² + Σ_n σ²_kn P_n + σ²_k).

    beamformers: w, (K, N, L).
    """
    users = len(beamformers)
    amplitudes = problem.channels.reshape(users, -1).conj().dot(beamformers.reshape(users, -1).T)
    received_w = np.abs(amplitudes) ** 2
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
    fault = None
    if not attained[user] >= 1.0 - TOLERANCE:
        fault = f"user {user + 1} gets {attained[user]:.6%} of its SINR target"
    elif not load[rrh] <= 1.0 + TOLERANCE:
        fault = f"RRH {rrh + 1} radiates {load[rrh]:.6%} of its cap"
    elif np.count_nonzero(beamformers[~links]):
        fault = "a beam uses a link that the plan does not pay for"
    link_cost_w = problem.fronthaul_w_per_bps_hz * problem.rate_bps_hz
    fronthaul_w = float(link_cost_w.dot(links.sum(axis=1)))
    return Audit(sinr, power_w, fronthaul_w, problem.amplifier_factor * float(power_w.sum()), fault)
