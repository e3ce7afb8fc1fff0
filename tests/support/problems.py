"""The stock of problems that the solver tests share, and the checks that every plan must pass."""

import dataclasses
from pathlib import Path

import numpy as np
import pytest

import engine

CASES = Path(__file__).parents[1] / "cases"
_ARGUMENTS = {field.name for field in dataclasses.fields(engine.Problem)}


def cases(pattern):
    return [pytest.param(path, id=path.stem) for path in sorted(CASES.glob(pattern + ".npz"))]


def load_case(path):
    """The problem, and the known answers."""
    with np.load(path) as file:
        arrays = dict(file)
    return engine.Problem(**{name: arrays.pop(name) for name in _ARGUMENTS & arrays.keys()}), arrays


KINDS = (
    "plain", "tight caps", "mixed targets", "cheap links", "free links", "perfect CSI",
    "poor CSI", "zero channels", "identical users", "near the edge", "infeasible",
)  # fmt: skip


def drawn(kind, seed, users=3, rrhs=3, antennas=2):
    generator = np.random.default_rng(seed)
    shape = (users, rrhs, antennas)
    gain = 10.0 ** generator.normal(0.6, 0.5, (users, rrhs, 1))
    channels = gain * (generator.normal(size=shape) + 1j * generator.normal(size=shape))
    if kind == "zero channels":
        channels[generator.random(shape[:2]) < 0.35] = 0.0
    if kind == "identical users":
        channels[-1] = channels[0]
    nmse = {"perfect CSI": 0.0, "poor CSI": 0.25}.get(kind, 0.01)
    targets = {
        "mixed targets": generator.uniform(-5.0, 12.0, users),
        "identical users": -4.0,
        "infeasible": 28.0,
    }
    problem = engine.Problem(
        channels * 1e-6,
        error_variance=nmse * (np.abs(channels * 1e-6) ** 2).mean(axis=2),
        noise_power_w=1e-12 * generator.uniform(0.5, 2.0, users),
        sinr_target_db=targets.get(kind, 4.0),
        max_power_w=generator.uniform(2.0, 10.0, rrhs),
        fronthaul_w_per_bps_hz={"cheap links": 0.02, "free links": 0.0}.get(kind, 5.0),
    )
    if kind in ("tight caps", "near the edge"):
        diagnosis = engine.diagnose(problem)
        if kind == "near the edge":
            targets_db = problem.sinr_target_db + diagnosis.sinr_headroom_db - 0.3
            return dataclasses.replace(problem, sinr_target_db=targets_db)
        if np.isfinite(diagnosis.power_cap_factor):
            factor = diagnosis.power_cap_factor * generator.uniform(1.05, 2.5)
            return dataclasses.replace(problem, max_power_w=factor * problem.max_power_w)
    return problem


def with_whole_model(problem, seed, *, sleep=True, capacity=True):
    """Uneven amplifier factors, static power and capacities. Some fit exactly, or are 0."""
    generator = np.random.default_rng([seed, 1])
    rrhs, rates = problem.rrh_count, problem.rate_bps_hz
    active_w = generator.uniform(1.0, 30.0, rrhs) * generator.choice([0.0, 0.01, 1.0, 1.0], rrhs)
    exact_fits = rates @ (generator.random((len(rates), rrhs)) < 0.6)
    capacities = [
        exact_fits,
        rates.sum() * generator.uniform(0.3, 1.0, rrhs),
        np.full(rrhs, np.inf),
    ]
    return dataclasses.replace(
        problem,
        amplifier_factor=generator.uniform(1.0, 8.0, rrhs),
        active_power_w=sleep * active_w,
        sleep_power_w=sleep * active_w * generator.choice([0.0, 0.3, 0.7, 1.0], rrhs),
        fronthaul_capacity_bps_hz=np.choose(generator.choice([0, 1, 1, 1, 2], rrhs), capacities)
        if capacity
        else np.inf,
    )


def sinr_by_definition(problem, beamformers):
    power_w = (np.abs(beamformers) ** 2).sum(axis=(0, 2))
    ratios = []
    for user, channel in enumerate(problem.channels):
        heard = [abs(np.vdot(channel, beam)) ** 2 for beam in beamformers]
        signal = heard.pop(user)
        error = problem.error_variance[user] @ power_w
        ratios.append(signal / (sum(heard) + error + problem.noise_power_w[user]))
    return np.array(ratios)


def check_plan(problem, plan):
    """Recompute everything that a plan claims."""
    if plan.status in ("infeasible", "failed"):
        assert plan.links is plan.beamformers is plan.total_power_w is plan.gap is None
        assert plan.reason
        return
    sinr = sinr_by_definition(problem, plan.beamformers)
    power_w = (np.abs(plan.beamformers) ** 2).sum(axis=(0, 2))
    target = 10.0 ** (problem.sinr_target_db / 10.0)
    fronthaul_w = problem.fronthaul_w_per_bps_hz * np.log2(1 + target) @ plan.links.sum(axis=1)
    assert (sinr >= target * (1 - 1e-6)).all()
    assert (power_w <= problem.max_power_w * (1 + 1e-6)).all()
    assert not plan.beamformers[~plan.links].any()
    assert plan.sinr_db == pytest.approx(10 * np.log10(sinr), abs=1e-8)
    assert plan.transmit_power_w == pytest.approx(power_w)
    assert plan.fronthaul_power_w == pytest.approx(fronthaul_w)
    active = plan.links.any(axis=0)
    static_w = problem.active_power_w[active].sum() + problem.sleep_power_w[~active].sum()
    amplifier_w = (problem.amplifier_factor * power_w).sum()
    carried = np.log2(1 + target) @ plan.links
    assert (carried <= problem.fronthaul_capacity_bps_hz * (1 + 1e-6)).all()
    assert plan.active_rrhs.tolist() == active.tolist()
    assert (plan.static_power_w, plan.amplifier_power_w) == pytest.approx((static_w, amplifier_w))
    assert plan.rrh_power_w == pytest.approx(static_w + amplifier_w)
    assert plan.total_power_w == pytest.approx(fronthaul_w + amplifier_w + static_w)
    assert plan.gap == pytest.approx(1 - plan.lower_bound_w / plan.total_power_w, abs=1e-12)
    assert (plan.status == "optimal") == (plan.gap <= 1e-6)
