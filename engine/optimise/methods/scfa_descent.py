"""SCFA's smooth objective Q, its gradient, and the Barzilai–Borwein descent.

With v_k = w_k / ‖w_k⁰‖, measured against the full-cooperation beamformers w⁰:

    Q = Σ_kn ε₁ r_k (1 − exp(−‖v_kn‖² / a)) + ε₂ Σ_n P_n
        + η₁ Σ_n exp((P_n / P_t,n − 1) / a') + η₂ Σ_k (exp(ρ_k² / a') − 1)

    ρ_k = (|h_kᴴw_k|² − γ_k (Σ_{l≠k} |h_kᴴw_l|² + Σ_n e_kn P_n + 1)) / |h_kᴴw_k⁰|²

A point is a real array (2, N·L, K): the real and the imaginary part of v.
"""

import math
from typing import NamedTuple

from engine.common.arrays import Floats
from engine.jit.budget import Budget, expired, spend
from engine.jit.by_reference import by_reference
from engine.jit.decorators import kernel, subroutine
from engine.optimise.beamforming.linear import copy, dot, fill, square
from engine.optimise.beamforming.network import Network

# Past this argument each exponential continues along its tangent, so that Q cannot overflow.
_LINEAR_FROM = 30.0
_LINE_SEARCH_MEMORY = 10


@by_reference
class Smoothing(NamedTuple):
    norm: Floats
    """‖w_k⁰‖, (K,)."""
    signal: Floats
    """|h_kᴴw_k⁰|², (K,)."""
    amplifier_factor: Floats
    """ε₂,n, (N,)."""
    link_a: float
    penalty_a: float
    cap_weight: float
    sinr_weight: float
    heard: Floats
    """Working memory, (2, K, K)."""
    by_link: Floats
    """Working memory, (N, K)."""
    by_rrh: Floats
    """Working memory, (2, N)."""


class Stopping(NamedTuple):
    first_step: float
    max_steps: int
    tolerance: float
    window: int


@subroutine
def _exponential(argument: float) -> tuple[float, float]:
    """The value and the slope."""
    slope = math.exp(min(argument, _LINEAR_FROM))
    return slope * (1.0 + max(argument - _LINEAR_FROM, 0.0)), slope


@kernel
def objective(network: Network, smooth: Smoothing, point: Floats, gradient: Floats) -> float:
    """Return Q at `point`, and write its gradient."""
    rrhs, users = network.error.shape
    norm, by_link = smooth.norm, smooth.by_link
    power_w, power_slope = smooth.by_rrh[0], smooth.by_rrh[1]
    value = 0.0
    for rrh in range(rrhs):
        power_w[rrh] = 0.0
        for user in range(users):
            share = 0.0
            for antenna in range(rrh * network.antennas, (rrh + 1) * network.antennas):
                share += square(point[0, antenna, user]) + square(point[1, antenna, user])
            absent = math.exp(-min(share / smooth.link_a, 700.0))
            value += network.power.link_cost_w[user] * (1.0 - absent)
            by_link[rrh, user] = network.power.link_cost_w[user] * absent / smooth.link_a
            power_w[rrh] += square(norm[user]) * share
        cap_w = network.cap_w[rrh]
        penalty, slope = _exponential((power_w[rrh] / cap_w - 1.0) / smooth.penalty_a)
        value += smooth.amplifier_factor[rrh] * power_w[rrh] + smooth.cap_weight * penalty
        power_slope[rrh] = smooth.amplifier_factor[rrh]
        power_slope[rrh] += smooth.cap_weight * slope / (smooth.penalty_a * cap_w)
    value += _sinr_penalty(network, smooth, point)

    heard_real, heard_imag = smooth.heard[0], smooth.heard[1]
    for antenna in range(len(network.real)):
        rrh = antenna // network.antennas
        real, imag = network.real[antenna], network.imag[antenna]
        for user in range(users):
            own = by_link[rrh, user] + power_slope[rrh] * square(norm[user])
            sum_real, sum_imag = own * point[0, antenna, user], own * point[1, antenna, user]
            for k in range(users):
                sum_real += real[k] * heard_real[user, k] - imag[k] * heard_imag[user, k]
                sum_imag += real[k] * heard_imag[user, k] + imag[k] * heard_real[user, k]
            gradient[0, antenna, user], gradient[1, antenna, user] = 2.0 * sum_real, 2.0 * sum_imag
    return value


@subroutine
def _sinr_penalty(network: Network, smooth: Smoothing, point: Floats) -> float:
    """Q's last term. Leaves heard[:, l, k] = h_kᴴv_l ∂Q/∂|h_kᴴv_l|², and adds to ∂Q/∂P_n."""
    rrhs, users = network.error.shape
    heard_real, heard_imag = smooth.heard[0], smooth.heard[1]
    power_w, power_slope = smooth.by_rrh[0], smooth.by_rrh[1]
    fill(smooth.heard, 0.0)
    for antenna in range(len(network.real)):
        real, imag = network.real[antenna], network.imag[antenna]
        for beam in range(users):
            beam_real, beam_imag = point[0, antenna, beam], point[1, antenna, beam]
            for user in range(users):
                heard_real[beam, user] += real[user] * beam_real + imag[user] * beam_imag
                heard_imag[beam, user] += real[user] * beam_imag - imag[user] * beam_real
    value = 0.0
    for user in range(users):
        target = network.target[user]
        surplus = -target
        for rrh in range(rrhs):
            surplus -= target * network.error[rrh, user] * power_w[rrh]
        for beam in range(users):
            weight = square(smooth.norm[beam]) * (1.0 if beam == user else -target)
            surplus += weight * (square(heard_real[beam, user]) + square(heard_imag[beam, user]))
        surplus /= smooth.signal[user]
        penalty, slope = _exponential(square(surplus) / smooth.penalty_a)
        value += smooth.sinr_weight * (penalty - 1.0)
        slope *= 2.0 * smooth.sinr_weight * surplus / (smooth.penalty_a * smooth.signal[user])
        for rrh in range(rrhs):
            power_slope[rrh] -= slope * target * network.error[rrh, user]
        for beam in range(users):
            weight = slope * square(smooth.norm[beam]) * (1.0 if beam == user else -target)
            heard_real[beam, user] *= weight
            heard_imag[beam, user] *= weight
    return value


@kernel
def descend(
    network: Network,
    smooth: Smoothing,
    stopping: Stopping,
    points: Floats,
    flat: Floats,
    values: Floats,
    budget: Budget,
) -> int:
    """Run one stage from `points[0]`, in place, and return how many of `values` it wrote.

    points: the point, its gradient, and the same for a trial, (4, 2, N·L, K); `flat` is its
    (4, ·) view. A step must get below the highest of the last few values, since Barzilai–Borwein
    steps work only if they may climb now and then.
    """
    point, gradient, trial, trial_gradient = flat[0], flat[1], flat[2], flat[3]
    values[0] = objective(network, smooth, points[0], points[1])
    step = stopping.first_step
    for count in range(1, stopping.max_steps + 1):
        reference = values[count - 1]
        for past in range(max(0, count - _LINE_SEARCH_MEMORY), count):
            reference = max(reference, values[past])
        steepness = dot(gradient, gradient)
        while True:
            for index in range(len(point)):
                trial[index] = point[index] - step * gradient[index]
            value = objective(network, smooth, points[2], points[3])
            spend(budget, len(point) * (4.0 * len(smooth.norm) + 60.0))
            if value <= reference - 1e-4 * step * steepness:
                break
            step *= 0.25
            if step < 1e-30:
                return count
        along = change = 0.0
        for index in range(len(point)):
            difference = trial_gradient[index] - gradient[index]
            along += difference * (trial[index] - point[index])
            change += square(difference)
        step = along / change if along > 0.0 else min(4.0 * step, 1e6)
        copy(trial, point)
        copy(trial_gradient, gradient)
        values[count] = value
        spread = 0.0
        for past in range(max(0, count - 1 - stopping.window), count):
            spread = max(spread, abs(value - values[past]))
        if (count > stopping.window and spread < stopping.tolerance) or expired(budget):
            return count + 1
    return stopping.max_steps + 1
