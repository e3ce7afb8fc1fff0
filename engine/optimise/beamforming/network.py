"""A problem scaled to unit noise and laid out for the kernels.

Raw gains near 1e-6 make conic solvers report false infeasibility, so every backend works with
h_k = ĥ_k / σ_k and e_kn = σ²_kn / σ²_k. Beamformers keep their physical unit, √W.
"""

from typing import NamedTuple

import numpy as np

from engine.common.arrays import Complexes, Floats, Integers
from engine.jit.by_reference import by_reference
from engine.optimise.power import PowerModel
from engine.optimise.problem import Problem


@by_reference
class Network(NamedTuple):
    """Users run along the last axis, with real and imaginary parts apart, so loops vectorise."""

    real: Floats
    """Re h, (N·L, K)."""
    imag: Floats
    """Im h, (N·L, K)."""
    error: Floats
    """e, (N, K)."""
    gain: Floats
    """‖h_kn‖², (K, N)."""
    target: Floats
    """γ, (K,)."""
    cap_w: Floats
    """P_t, (N,)."""
    rate_bps_hz: Floats
    """r, (K,)."""
    most_load_bps_hz: Floats
    """C, (N,)."""
    power: PowerModel
    antennas: int

    @classmethod
    def of(cls, problem: Problem) -> "Network":
        channels = problem.channels / np.sqrt(problem.noise_power_w)[:, None, None]
        by_antenna = channels.reshape(problem.user_count, -1).T
        return cls(
            real=by_antenna.real.copy(),
            imag=by_antenna.imag.copy(),
            error=(problem.error_variance.T / problem.noise_power_w).copy(),
            gain=(np.abs(channels) ** 2).sum(axis=2),
            target=problem.sinr_target,
            cap_w=problem.max_power_w.copy(),
            rate_bps_hz=problem.rate_bps_hz,
            most_load_bps_hz=problem.most_load_bps_hz,
            power=PowerModel.of(problem),
            antennas=problem.antennas_per_rrh,
        )

    def part(self, users: Integers, rrhs: Integers) -> "Network":
        """Only these users and RRHs, by index, and with equal amplifiers: for feasibility alone."""
        antennas = (rrhs[:, None] * self.antennas + np.arange(self.antennas)).ravel()
        return Network(
            self.real.take(antennas, axis=0).take(users, axis=1),
            self.imag.take(antennas, axis=0).take(users, axis=1),
            self.error.take(rrhs, axis=0).take(users, axis=1),
            self.gain.take(users, axis=0).take(rrhs, axis=1),
            self.target[users],
            self.cap_w[rrhs],
            self.rate_bps_hz[users],
            self.most_load_bps_hz[rrhs],
            PowerModel(np.zeros(len(users)), 1.0, np.ones(len(rrhs)), np.zeros(len(rrhs)), 0.0),
            self.antennas,
        )

    @property
    def channels(self) -> Complexes:
        """h, (K, N, L)."""
        return (self.real + 1j * self.imag).T.reshape(*self.gain.shape, self.antennas)
