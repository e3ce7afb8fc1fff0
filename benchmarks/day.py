"""A day without traffic, against switching off the least-used RRH, and on a district."""

import time
from dataclasses import replace

import numpy as np

import engine
from benchmarks.common import in_new_process, print_table
from engine.io.profiles import PROFILES

_SERVE, _DRAWS, _CHECKING_DRAWS = 0.98, 100, 150


def network(seed: int) -> engine.Scenario:
    size = {"user_count": 24, "rrh_count": 20, "antennas_per_rrh": 4, "radius_m": 900}
    return engine.Scenario(**size, seed=seed).with_radio("rrh").replace(max_power_w=2)


def _problems(scenario: engine.Scenario, users: int, numbers: range) -> list[engine.Problem]:
    plain = scenario.replace(user_count=users, site_seed=scenario.seed)
    drawn = (plain.replace(seed=scenario.seed + number).problem() for number in numbers)
    return [replace(each, active_power_w=0.0, sleep_power_w=0.0) for each in drawn]


def _service(problems: list[engine.Problem], awake: np.ndarray) -> tuple[float, np.ndarray]:
    """The share of users served, and what each RRH radiates, through the public interface."""
    served, radiated_w = 0, np.zeros(len(awake))
    for problem in (each.of_rrhs(awake) for each in problems):
        plan = engine.solve(problem, "full")
        if plan.links is None:
            served += engine.diagnose(problem).admitted_users.sum()
        else:
            served += problem.user_count
            radiated_w[awake] += plan.transmit_power_w
    return served / sum(each.user_count for each in problems), radiated_w


def baseline(scenario: engine.Scenario, counts: list[int]) -> np.ndarray:
    """(24, N). From the highest load down, the least-used RRH sleeps while the share holds."""
    awake, chosen = np.ones(scenario.rrh_count, bool), {}
    for users in sorted(set(counts), reverse=True):
        problems = _problems(scenario, users, range(5000, 5000 + _DRAWS))
        _, radiated_w = _service(problems, awake)
        while awake.sum() > 1:
            fewer = awake.copy()
            fewer[np.where(awake, radiated_w, np.inf).argmin()] = False
            share, radiated_w = _service(problems, fewer)
            if share < _SERVE:
                break
            awake = fewer
        chosen[users] = awake
    return np.array([chosen[users] for users in counts])


def _checked(
    scenario: engine.Scenario, counts: list[int], awake: np.ndarray
) -> tuple[float, float]:
    """The worst hour's share by `diagnose`, and kWh a day above the floor, on yet other draws."""
    wake_w = scenario.antennas_per_rrh * (
        scenario.active_w_per_antenna - scenario.sleep_w_per_antenna
    )
    results = {}
    hours = list(zip(counts, map(tuple, awake), strict=True))
    for users, rrhs in set(hours):
        problems = _problems(scenario, users, range(9000, 9000 + _CHECKING_DRAWS * 24 // users))
        parts = [each.of_rrhs(np.array(rrhs)) for each in problems[:12]]
        parts = [each.of_users(engine.diagnose(each).admitted_users) for each in parts]
        totals_w = [
            engine.solve(each, "search", options={"effort": 0}).total_power_w for each in parts
        ]
        results[users, rrhs] = (
            _service(problems, np.array(rrhs))[0],
            np.mean(totals_w) + wake_w * sum(rrhs),
        )
    return min(share for share, _ in results.values()), sum(
        results[hour][1] for hour in hours
    ) / 1000


def _district() -> tuple[float, int, float]:
    scenario = network(0).replace(user_count=100, rrh_count=60, radius_m=1400)
    started, day = time.perf_counter(), engine.schedule(scenario)
    worst = min(hour.served_user_share for hour in day.hours)
    return time.perf_counter() - started, int(day.awake.sum()), worst


def run() -> None:
    rows = []
    for scenario in map(network, range(3)):
        counts = [max(1, round(load * 24 / 100)) for load in PROFILES["earth"].percent]
        started, theirs = time.perf_counter(), baseline(scenario, counts)
        middle, day = time.perf_counter(), engine.schedule(scenario)
        ours_s, theirs_s = time.perf_counter() - middle, middle - started
        (our_share, our_kwh), (their_share, their_kwh) = (
            _checked(scenario, counts, awake) for awake in (day.awake, theirs)
        )
        rows.append(
            [
                scenario.seed,
                f"{day.awake.sum()} / {theirs.sum()}",
                f"{our_kwh:.1f} / {their_kwh:.1f}",
                f"{100 * our_share:.1f} / {100 * their_share:.1f} %",
                max(day.switches),
                f"{ours_s:.1f} / {theirs_s:.1f} s",
            ]
        )
    print_table(
        ["Seed", "RRH-hours awake", "kWh above the floor", "Worst hour", "Most switches", "Time"],
        rows,
    )
    (seconds, awake, worst), peak_mb = in_new_process(_district)
    print(
        f"District: {seconds:.0f} s, {peak_mb:.0f} MB, {awake} RRH-hours, worst hour {worst:.1%}."
    )
