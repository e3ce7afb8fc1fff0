"""Where one plan's power goes, and what small changes on its links would cost."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from engine.common.arrays import Bools, Floats
from engine.common.errors import InputError, shown
from engine.jit.budget import Budget
from engine.optimise.audit import Reception, audit, reception
from engine.optimise.beamforming.dual import DualBackend
from engine.optimise.beamforming.result import Beamforming, Prices
from engine.optimise.plan import Plan
from engine.optimise.power import PowerModel, energy_kwh_per_year, fronthaul_slope_w
from engine.optimise.problem import Problem


class Explanation(NamedTuple):
    reception: Reception
    """Each user's signal, interference, CSI error and noise, in W."""
    target_price_w_per_db: Floats
    """(K,): total power added by one more dB of a user's target, at the margin."""
    cap_price_w_per_w: Floats
    """(N,): total power saved by one more watt of an RRH's cap, at the margin."""
    binding_caps: Bools
    """(N,)."""
    fronthaul_bps_hz: Floats
    """(N,): Σ r_k over the users that each RRH serves."""
    unprotected_sinr_db: Floats
    """(K,): what users would get if these links' beams were designed as if CSI were perfect."""
    energy_kwh_per_year: float


def explain(problem: Problem, plan: Plan, *, priced: bool = True) -> Explanation:
    """Prices hold the links fixed. With the duals λ, ν and π of `beamforming.uplink`:

    ∂P/∂γ_k[dB] = (ε₂ λ_k π_k + ε₁ |S_k| γ_k / ((1 + γ_k) ln 2)) ln(10) / 10
    −∂P/∂P_t,n = ε₂ ν_n

    A price is NaN where the duality solver stalls, at the very edge of feasibility. Without
    `priced`, the prices and the unprotected SINR are NaN, which saves two solves.
    """
    if plan.links is None or plan.beamformers is None or plan.total_power_w is None:
        raise InputError(
            f"plan is {plan.status}; only a plan with beamformers has an explanation.", "plan"
        )
    rrh_slope_w, cap_price = (
        np.full(problem.user_count, math.nan),
        np.full(problem.rrh_count, math.nan),
    )
    if priced and (prices := prices_on(problem, plan.links)):
        factor = PowerModel.of(problem).amplifier_factor
        rrh_slope_w = factor * prices.dual * prices.downlink
        cap_price = factor * prices.cap_price

    unprotected_db = np.full(problem.user_count, math.nan)
    if priced:
        exact = dataclasses.replace(problem, error_variance=np.zeros(plan.links.shape))
        if trusting := _on_links(exact, plan.links):
            unprotected_db = 10.0 * np.log10(reception(problem, trusting.beamformers).sinr)
    received = reception(problem, plan.beamformers)
    return Explanation(
        reception=received,
        target_price_w_per_db=(rrh_slope_w + fronthaul_slope_w(problem, plan.links))
        * math.log(10.0)
        / 10.0,
        cap_price_w_per_w=cap_price,
        binding_caps=received.transmit_power_w >= problem.max_power_w * (1.0 - 1e-5),
        fronthaul_bps_hz=problem.rate_bps_hz @ plan.links,
        unprotected_sinr_db=unprotected_db,
        energy_kwh_per_year=energy_kwh_per_year(plan.total_power_w),
    )


def check_plan_is_for(problem: Problem, plan: Plan) -> None:
    """A plan that does not name its problem is audited against this one."""
    if not isinstance(plan, Plan):
        raise InputError(f"plan is {shown(plan)}; allowed: a plan from solve.", "plan")
    if plan.problem_fingerprint is not None:
        belongs = plan.problem_fingerprint == problem.fingerprint
    elif plan.links is None or plan.beamformers is None or plan.sinr_db is None:
        belongs = True
    elif belongs := plan.beamformers.shape == problem.channels.shape:
        checked = audit(problem, plan.links, plan.beamformers)
        belongs = (
            not checked.fault
            and math.isclose(checked.total_power_w, plan.total_power_w or 0.0, rel_tol=1e-6)
            and np.allclose(checked.sinr, 10.0 ** (plan.sinr_db / 10.0))
        )
    if not belongs:
        raise InputError(
            "plan is for another problem: its channels, targets, caps or costs differ. "
            "Solve this one, and pass that plan.",
            "plan",
        )


def prices_on(problem: Problem, links: Bools) -> Prices | None:
    solved = _on_links(problem, links)
    return solved.prices if solved else None


def _on_links(problem: Problem, links: Bools) -> Beamforming | None:
    answer = DualBackend(problem, Budget.lasting(math.inf)).attempt(links)
    return answer if isinstance(answer, Beamforming) else None
