"""What one more user would add to a plan's power, from the plan's prices and with no new solve.

In the symbols of `beamforming.uplink`, a user with channel h, on the RRHs S, adds

    ε₁ r |S|  +  Σ_{n∈S, asleep} (A_n − Z_n)  +  ε₂ λ π,      λ = γ / (h_Sᴴ R_SS⁻¹ h_S)

    π = 1 + Σ_n e_n P_n + Σ_l |hᴴw_l|² / (1 + λ q_l)

π is the noise, CSI error and interference at that place, over the noise. Each beam turns away from
the new user as far as it has room: q_l = hᴴ R⁻¹ h on the links of user l, less the part along h_l.
It is an estimate, which holds the prices and the other users' links fixed.
"""

import numpy as np

from engine.common.arrays import Complexes, Floats, Integers
from engine.common.errors import InputError
from engine.optimise.analysis.explanation import prices_on
from engine.optimise.beamforming.network import Network
from engine.optimise.plan import Plan
from engine.optimise.power import link_cost_w
from engine.optimise.problem import SMALLEST, Problem

# A user takes up to so many of its strongest RRHs, with up to so many antennas in all.
_MOST_LINKS, _MOST_ANTENNAS = 4, 64
# A beam on more antennas is taken to stay as it is, since its room is slow to work out.
_MOST_ANTENNAS_TO_TURN = 256


class NewcomerCost:
    def __init__(self, problem: Problem, plan: Plan, target_db: float, error_share: float) -> None:
        """error_share: σ²_kn over ‖h_kn‖², for the new user."""
        prices = None if plan.links is None else prices_on(problem, plan.links)
        if prices is None or plan.beamformers is None or plan.links is None:
            raise InputError("The cost of one more user needs a plan, and this scenario has none.")
        network, self._error_share = Network.of(problem), error_share
        self._beams, self._power = plan.beamformers, network.power
        self._target = 10.0 ** (target_db / 10.0)
        rate = np.log2(1.0 + self._target)
        self._link_cost_w = link_cost_w(problem, rate)
        self._radiated_w = (np.abs(plan.beamformers) ** 2).sum(axis=(0, 2))
        self._cap_w, self._awake = problem.max_power_w, plan.links.sum(axis=0) > 0
        self._has_room = problem.rate_bps_hz @ plan.links + rate <= problem.most_load_bps_hz
        loading = network.power.amplifier_weight + prices.cap_price + network.error @ prices.dual
        channels = network.real + 1j * network.imag
        self._covariance = (channels * prices.dual) @ channels.conj().T
        self._covariance += np.diag(np.repeat(loading, network.antennas))
        # h_lᴴ R⁻¹ h_l = γ_l / ((1 + γ_l) λ_l) at the fixed point, and w_l is along R⁻¹ h_l.
        signal = np.abs(np.einsum("knl,knl->k", network.channels.conj(), plan.beamformers)) ** 2
        self._along = network.target / ((1.0 + network.target) * prices.dual * signal)
        self._link_sets, self._set_of_user = np.unique(plan.links, axis=0, return_inverse=True)

    def cost_w(self, amplitudes: Floats, fading: Complexes) -> Floats:
        """(P,), infinite where the caps or the fronthaul leave no way to serve the user.

        amplitudes: over that of the noise, (P, N). fading: (N, L), the same at every place.
        """
        interference = np.abs(amplitudes @ np.einsum("nl,knl->nk", fading.conj(), self._beams)) ** 2
        room = np.maximum(self._gain_on_links(amplitudes, fading) - self._along * interference, 0.0)
        strength = amplitudes**2 * (np.abs(fading) ** 2).sum(axis=1)
        noise = 1.0 + self._error_share * strength @ self._radiated_w
        wake_cost_w = self._power.wake_cost_w * ~self._awake
        sizes = range(1, max(min(_MOST_LINKS, _MOST_ANTENNAS // fading.shape[1]), 1) + 1)
        best_w = np.full(len(amplitudes), np.inf)
        # The strongest RRHs may be asleep, and then the strongest of the others may do better.
        for usable in (self._has_room, self._has_room & (wake_cost_w == 0.0))[
            : 1 + wake_cost_w.any()
        ]:
            ranked = np.flatnonzero(usable)[np.argsort(-strength[:, usable], axis=1)]
            for size in sizes[: ranked.shape[1]]:
                chosen = np.sort(ranked[:, :size], axis=1)
                gain = self._filtered_gain(
                    np.take_along_axis(amplitudes, chosen, 1), chosen, fading
                )
                dual = self._target / np.maximum(gain, SMALLEST)
                disturbance = noise + (interference / (1.0 + dual[:, None] * room)).sum(axis=1)
                cost_w = self._power.amplifier_factor * dual * disturbance
                cost_w += size * self._link_cost_w + wake_cost_w[chosen].sum(axis=1)
                best_w = np.minimum(best_w, cost_w)
        # The others' beams can turn away from it, but no beam beats the noise beyond the caps.
        reach = np.sqrt(strength * self._cap_w)[:, self._has_room].sum(axis=1)
        return np.where(reach**2 >= self._target, best_w, np.inf)

    def _gain_on_links(self, amplitudes: Floats, fading: Complexes) -> Floats:
        """hᴴ R⁻¹ h on each user's links, (P, K)."""
        gains = np.zeros((len(amplitudes), len(self._link_sets)))
        for index, rrhs in enumerate(map(np.flatnonzero, self._link_sets)):
            if fading[rrhs].size <= _MOST_ANTENNAS_TO_TURN:
                part = amplitudes[:, rrhs]
                gains[:, index] = ((part @ self._forms(rrhs[None], fading)[0]) * part).sum(axis=1)
        return gains[:, self._set_of_user]

    def _filtered_gain(self, amplitudes: Floats, chosen: Integers, fading: Complexes) -> Floats:
        """h_Sᴴ R_SS⁻¹ h_S, (P,). amplitudes, chosen: (P, |S|). Few places differ in their set."""
        _, first, which = np.unique(chosen @ len(fading) ** np.arange(chosen.shape[1]), True, True)
        forms = self._forms(chosen[first], fading)
        return np.einsum("pi,pij,pj->p", amplitudes, forms[which], amplitudes)

    def _forms(self, sets: Integers, fading: Complexes) -> Floats:
        """h_Sᴴ R_SS⁻¹ h_S as a quadratic form in the amplitudes, (sets, |S|, |S|)."""
        antennas, size = fading.shape[1], sets.shape[1]
        rows = (sets[:, :, None] * antennas + np.arange(antennas)).reshape(len(sets), -1)
        by_rrh = (fading[sets][..., None] * np.eye(size)[:, None, :]).reshape(len(sets), -1, size)
        filtered = np.linalg.solve(self._covariance[rows[:, :, None], rows[:, None, :]], by_rrh)
        return (by_rrh.conj().transpose(0, 2, 1) @ filtered).real
