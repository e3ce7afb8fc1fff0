"""The virtual uplink that is dual to downlink beamforming, and its receive filters.

To minimise Σ c_kn ‖w_kn‖² on given links, price user k's target at λ_k and RRH n's cap at ν_n.
On the antennas of user k's links,

    R_k = diag_n(c_kn + ν_n + Σ_l λ_l e_ln) + Σ_{l≠k} λ_l h_l h_lᴴ
    u_k ∝ R_k⁻¹ h_k, scaled so that h_kᴴ u_k = √γ_k
    I_k(λ) = u_kᴴ R_k u_k = b_k + Σ_l A_kl λ_l

    b_k = Σ_n (c_kn + ν_n) ‖u_kn‖²        A_kl = [l ≠ k] |h_lᴴ u_k|² + Σ_n e_ln ‖u_kn‖²

I is monotone and concave in λ, and b + Aλ is its tangent. The optimum has λ = I(λ), and the
beamformers are w_k = √π_k u_k with π = 1 + Aᵀπ.
"""

import math
from typing import NamedTuple

import numpy as np

from engine.common.arrays import Bools, Complexes, Floats, Integers
from engine.jit.blas import product_address
from engine.jit.budget import Budget, expired, out_of_time, spend
from engine.jit.by_reference import by_reference
from engine.jit.decorators import subroutine
from engine.optimise.beamforming.blocked import FEWEST_ROWS
from engine.optimise.beamforming.linear import cholesky_row, cholesky_solve, dot, scaled, square
from engine.optimise.beamforming.network import Network

_MOST_ROWS_UNWATCHED = 200


@by_reference
class Uplink(NamedTuple):
    """The state of a solve. `dual` and `cap_price` also serve as its warm start."""

    links: Bools
    """(K, N)."""
    weights: Floats
    """c, (K, N). With c_kn = ρ_n, the objective is in proportion to the amplifiers' power."""
    dual: Floats
    """λ, (K,)."""
    cap_price: Floats
    """ν, (N,)."""
    filters: Complexes
    """u, (K, N·L). Only the entries on a user's links are current."""
    filter_power: Floats
    """‖u_kn‖², (K, N)."""
    base: Floats
    """b, (K,)."""
    coupling: Floats
    """A, (K, K)."""
    downlink: Floats
    """π, (K,)."""
    power_w: Floats
    """P_n, (N,)."""

    @classmethod
    def empty(cls, network: Network) -> "Uplink":
        users, rrhs = network.gain.shape
        return cls(
            links=np.zeros((users, rrhs), np.bool_),
            weights=network.power.amplifier_weight[None].repeat(users, axis=0),
            dual=np.zeros(users),
            cap_price=np.zeros(rrhs),
            filters=np.zeros((users, len(network.real)), np.complex128),
            filter_power=np.zeros((users, rrhs)),
            base=np.zeros(users),
            coupling=np.zeros((users, users)),
            downlink=np.zeros(users),
            power_w=np.zeros(rrhs),
        )


@by_reference
class Scratch(NamedTuple):
    """Working memory for one network."""

    rrhs: Integers
    antennas: Integers
    loading: Floats
    factor: Complexes
    vector: Complexes
    gathered: Floats
    by_user: Floats
    marked: Bools
    matrix: Floats
    covariance: Complexes
    """Σ_l λ_l h_l h_lᴴ, (N·L, N·L), filled one pair of RRHs at a time, as each is needed."""
    covariance_dual: Floats
    """The λ that it is for."""
    versions: Integers
    """(N + 1, N): the version of λ that each pair holds, with the present one at [N, 0]."""
    blas: int
    """`product_address()`, for a network that is large enough to use it."""

    @classmethod
    def empty(cls, network: Network) -> "Scratch":
        antennas, users = network.real.shape
        size = min(antennas, users)
        return cls(
            rrhs=np.empty(len(network.error), np.int64),
            antennas=np.empty(antennas, np.int64),
            loading=np.empty(antennas),
            factor=np.empty((size, size), np.complex128),
            vector=np.empty(max(antennas, users), np.complex128),
            gathered=np.empty((2, users, antennas)),
            by_user=np.empty((3, users)),
            marked=np.empty(users, np.bool_),
            matrix=np.empty((users, users)),
            covariance=np.empty((antennas, antennas), np.complex128),
            covariance_dual=np.zeros(users),
            versions=np.zeros((len(network.error) + 1, len(network.error)), np.int64),
            blas=product_address() if users >= FEWEST_ROWS else 0,
        )

    def forget_covariance(self) -> None:
        """Before this memory serves other channels."""
        self.versions[-1, 0] += 1


@subroutine
def update_filters(network: Network, uplink: Uplink, scratch: Scratch, budget: Budget) -> float:
    """Set every user's u, b and A at the present prices.

    Returns the worst magnification of rounding errors, or NaN if the deadline passed.
    """
    users = len(uplink.dual)
    done = scratch.marked
    for user in range(users):
        done[user] = False
    worst, unwatched = 1.0, min(_MOST_ROWS_UNWATCHED, len(scratch.vector))
    for user in range(users):
        if done[user]:
            continue
        size, magnification = _factorise(network, uplink, user, scratch, unwatched, budget)
        worst = max(worst, magnification)
        for other in range(user, users):
            if expired(budget):
                return math.nan
            if other == user or _same_covariance(uplink, user, other):
                _apply(network, uplink, other, size, scratch, budget)
                done[other] = True
        if expired(budget):
            return math.nan
    return worst


@subroutine
def update_filter(
    network: Network, uplink: Uplink, user: int, scratch: Scratch, budget: Budget
) -> float:
    """Set one user's u, b and A at the present prices, and return its I_k."""
    size, _ = _factorise(network, uplink, user, scratch, len(scratch.vector), budget)
    _apply(network, uplink, user, size, scratch, budget)
    return response(uplink, user)


@subroutine
def response(uplink: Uplink, user: int) -> float:
    """b_k + Σ_l A_kl λ_l."""
    return uplink.base[user] + dot(uplink.coupling[user], uplink.dual)


@subroutine
def lone_response(network: Network, uplink: Uplink, user: int) -> float:
    """I_k(0) = γ_k / Σ_{n∈S_k} ‖h_kn‖² / (c_kn + ν_n). Infinite if no link reaches the user."""
    gain = 0.0
    for rrh in range(len(uplink.cap_price)):
        if uplink.links[user, rrh]:
            gain += network.gain[user, rrh] / (uplink.weights[user, rrh] + uplink.cap_price[rrh])
    return network.target[user] / gain


@subroutine
def _same_covariance(uplink: Uplink, user: int, other: int) -> bool:
    links, weights = uplink.links, uplink.weights
    for rrh in range(links.shape[1]):
        if links[user, rrh] != links[other, rrh] or weights[user, rrh] != weights[other, rrh]:
            return False
    return True


@subroutine
def _factorise(
    network: Network, uplink: Uplink, user: int, scratch: Scratch, unwatched: int, budget: Budget
) -> tuple[int, float]:
    """Factorise R_k + λ_k h_k h_kᴴ = D + H Λ Hᴴ. Returns its size and the magnification.

    The user's own term leaves u_k's direction alone, and lets users share a factor. With more
    antennas than users, the smaller Λ⁻¹ + Hᴴ D⁻¹ H is factorised in its place. A factor of
    more than `unwatched` rows is left unfinished at the deadline.
    """
    size = count = 0
    for rrh in range(len(uplink.cap_price)):
        if uplink.links[user, rrh]:
            scratch.rrhs[count] = rrh
            count += 1
            loading = uplink.weights[user, rrh] + uplink.cap_price[rrh]
            loading += dot(network.error[rrh], uplink.dual)
            for antenna in range(network.antennas):
                scratch.antennas[size] = rrh * network.antennas + antenna
                scratch.loading[size] = loading
                size += 1
    users = len(uplink.dual)
    if size <= users:
        spend(budget, square(size) * (2.0 * size + 20.0))
        return size, _factorise_by_antenna(network, uplink.dual, size, scratch, unwatched, budget)
    spend(budget, square(users) * (2.0 * size + 2.0 * users + 40.0))
    return size, _factorise_by_user(network, uplink.dual, size, scratch, unwatched, budget)


@subroutine
def set_covariance_dual(scratch: Scratch, dual: Floats) -> None:
    changed = False
    for user in range(len(dual)):
        changed |= scratch.covariance_dual[user] != dual[user]
        scratch.covariance_dual[user] = dual[user]
    scratch.versions[-1, 0] += changed


@subroutine
def fill_covariance(
    network: Network, scratch: Scratch, rrh: int, earlier_rrh: int, budget: Budget
) -> None:
    """Make the block of two RRHs current, on and below the diagonal."""
    if scratch.versions[rrh, earlier_rrh] == scratch.versions[-1, 0]:
        return
    scratch.versions[rrh, earlier_rrh] = scratch.versions[-1, 0]
    antennas, dual = network.antennas, scratch.covariance_dual
    spend(budget, square(antennas) * (4.0 * len(dual) + 30.0))
    for first in range(rrh * antennas, (rrh + 1) * antennas):
        real, imag = network.real[first], network.imag[first]
        for second in range(earlier_rrh * antennas, min(first + 1, (earlier_rrh + 1) * antennas)):
            other_real, other_imag = network.real[second], network.imag[second]
            sum_real = sum_imag = 0.0
            for k in range(len(dual)):
                sum_real += dual[k] * (real[k] * other_real[k] + imag[k] * other_imag[k])
                sum_imag += dual[k] * (imag[k] * other_real[k] - real[k] * other_imag[k])
            scratch.covariance[first, second] = complex(sum_real, sum_imag)


@subroutine
def _factorise_by_antenna(
    network: Network, dual: Floats, size: int, scratch: Scratch, unwatched: int, budget: Budget
) -> float:
    factor, antennas, step = scratch.factor, scratch.antennas, network.antennas
    set_covariance_dual(scratch, dual)
    for row in range(size // step):
        if size > unwatched and out_of_time(budget):
            break
        for column in range(row + 1):
            fill_covariance(network, scratch, scratch.rrhs[row], scratch.rrhs[column], budget)
    worst = 1.0
    for row in range(size):
        if size > unwatched and out_of_time(budget):
            break
        covariance = scratch.covariance[antennas[row]]
        for column in range(row + 1):
            factor[row, column] = covariance[antennas[column]]
        factor[row, row] += scratch.loading[row]
        worst = max(worst, cholesky_row(factor, row, scratch.loading[row]))
    return worst


@subroutine
def _factorise_by_user(
    network: Network, dual: Floats, size: int, scratch: Scratch, unwatched: int, budget: Budget
) -> float:
    factor, real, imag = scratch.factor, scratch.gathered[0], scratch.gathered[1]
    for index in range(size):
        antenna, scale = scratch.antennas[index], 1.0 / math.sqrt(scratch.loading[index])
        for user in range(len(dual)):
            real[user, index] = scale * network.real[antenna, user]
            imag[user, index] = scale * network.imag[antenna, user]
    worst = 1.0
    for row in range(len(dual)):
        if len(dual) > unwatched and out_of_time(budget):
            break
        for column in range(row + 1):
            sum_real = sum_imag = 0.0
            for i in range(size):
                sum_real += real[row, i] * real[column, i] + imag[row, i] * imag[column, i]
                sum_imag += real[row, i] * imag[column, i] - imag[row, i] * real[column, i]
            factor[row, column] = complex(sum_real, sum_imag)
        factor[row, row] += 1.0 / dual[row]
        worst = max(worst, cholesky_row(factor, row, 1.0 / dual[row]))
    return worst


@subroutine
def _solve_direction(network: Network, user: int, size: int, scratch: Scratch) -> None:
    """Leave a multiple of R_k⁻¹ h_k in `scratch.vector`."""
    vector, antennas, users = scratch.vector, scratch.antennas, len(network.target)
    if size <= users:
        for index in range(size):
            antenna = antennas[index]
            vector[index] = complex(network.real[antenna, user], network.imag[antenna, user])
        cholesky_solve(scratch.factor, size, vector)
        return
    for other in range(users):
        vector[other] = 1.0 if other == user else 0.0
    cholesky_solve(scratch.factor, users, vector)
    mix_real, mix_imag = scratch.by_user[0], scratch.by_user[1]
    for other in range(users):
        mix_real[other], mix_imag[other] = vector[other].real, vector[other].imag
    for index in range(size):
        real, imag = network.real[antennas[index]], network.imag[antennas[index]]
        sum_real = sum_imag = 0.0
        for other in range(users):
            sum_real += real[other] * mix_real[other] - imag[other] * mix_imag[other]
            sum_imag += real[other] * mix_imag[other] + imag[other] * mix_real[other]
        vector[index] = scaled(complex(sum_real, sum_imag), 1.0 / scratch.loading[index])


@subroutine
def _apply(
    network: Network, uplink: Uplink, user: int, size: int, scratch: Scratch, budget: Budget
) -> None:
    """From the factor in `scratch`, set the user's filter and its row of b and A."""
    users, rrhs = uplink.links.shape
    spend(budget, size * (8.0 * users + 8.0 * min(size, users) + 150.0) + 10.0 * rrhs + 500.0)
    _solve_direction(network, user, size, scratch)
    vector, heard_real, heard_imag = scratch.vector, scratch.by_user[0], scratch.by_user[1]
    for other in range(users):
        heard_real[other] = heard_imag[other] = 0.0
    for index in range(size):
        real, imag = network.real[scratch.antennas[index]], network.imag[scratch.antennas[index]]
        entry = vector[index]
        for other in range(users):
            heard_real[other] += real[other] * entry.real + imag[other] * entry.imag
            heard_imag[other] += real[other] * entry.imag - imag[other] * entry.real
    scale = math.sqrt(network.target[user] / (square(heard_real[user]) + square(heard_imag[user])))
    coupling = uplink.coupling[user]
    for other in range(users):
        coupling[other] = (square(heard_real[other]) + square(heard_imag[other])) * (scale * scale)
    coupling[user] = 0.0

    base, index = 0.0, 0
    for rrh in range(rrhs):
        power = 0.0
        if uplink.links[user, rrh]:
            for _ in range(network.antennas):
                entry = scaled(vector[index], scale)
                uplink.filters[user, scratch.antennas[index]] = entry
                power += square(entry.real) + square(entry.imag)
                index += 1
            base += (uplink.weights[user, rrh] + uplink.cap_price[rrh]) * power
            for other in range(users):
                coupling[other] += network.error[rrh, other] * power
        uplink.filter_power[user, rrh] = power
    uplink.base[user] = base
