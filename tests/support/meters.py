"""Made-up counters and meters whose truth is known."""

from typing import NamedTuple

import numpy as np
import pandas as pd

FIRST_DAY = pd.Timestamp("2026-02-23")


class Truth(NamedTuple):
    loads: pd.DataFrame
    energy: pd.DataFrame
    cells: pd.DataFrame
    """By id: asleep, idle and added."""
    trial_from: str
    saving_share: float
    """Against the same traffic with no new sleep."""

    @property
    def files(self) -> list[pd.DataFrame]:
        return [self.loads, self.energy]


def made_up(
    seed: int = 0, sites: int = 8, days: int = 14, trial_days: int = 7, *, growth: float = 1.0,
    sleeps: bool = True, moved: float = 1.3, gaps: float = 0.0, offset_hours: int = 0,
    level: str = "Cell", noise: float = 0.02, slept_before: bool = False,
) -> Truth:  # fmt: skip
    """Each site has cells A and B. In the trial B sleeps at night, and A takes `moved` of its load.

    The meters' errors are of each hour, and of each day across the whole network.
    """
    random, hours = np.random.default_rng(seed), 24 * (days + trial_days)
    times = FIRST_DAY + pd.to_timedelta(np.arange(hours), "h")
    hour, in_trial = times.hour.to_numpy(), np.arange(hours) >= 24 * days
    shape = (0.6 + 0.4 * np.cos((hour - 17) * np.pi / 12)) * np.where(
        times.day_of_week > 4, 0.85, 1
    )
    shape *= np.where(in_trial, growth, 1.0) * random.lognormal(0, 0.05, hours // 24).repeat(24)
    load = random.uniform(0.2, 0.45, (sites, 2, 1)) * shape
    load = np.minimum(load * random.lognormal(0.0, 0.12, load.shape), 1.0)
    idle, added = random.uniform(110, 190, (sites, 2, 1)), random.uniform(180, 320, (sites, 2, 1))
    asleep = idle * random.uniform(0.45, 0.55, idle.shape)

    def with_sleep(is_time: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        share, own = np.zeros(load.shape), load.copy()
        share[:, 1] = is_time
        own[:, 0] = np.minimum(own[:, 0] + moved * is_time * own[:, 1], 1.0)
        own[:, 1] *= ~is_time
        return share, own, idle + added * own - (idle - asleep) * share

    old = slept_before & (hour >= 2) & (hour < 4) & (random.random((sites, hours)) < 0.8)
    new = sleeps & in_trial & (hour < 6) & (random.random((sites, hours)) < 0.9)
    share, counted, power = with_sleep(old | new)
    saving = 1.0 - power[..., in_trial].sum() / (with_sleep(old)[2][..., in_trial].sum() or 1.0)
    power *= 1.0 + random.normal(0.0, noise, power.shape)
    power *= 1.0 + random.normal(0.0, noise / 10.0, hours // 24).repeat(24)

    names = [f"S{site + 1:03}" for site in range(sites)]
    ids = [f"{site}_{cell}" for site in names for cell in "AB"]
    meters, power = (ids, power) if level == "Cell" else (names, power.sum(axis=1))
    loads = pd.DataFrame({
        "Time": np.tile(times, len(ids)),
        "Site": np.repeat(names, 2 * hours),
        "Cell": np.repeat(ids, hours),
        "PRB utilisation (%)": 100.0 * counted.ravel(),
        "Sleep time (s)": 3600.0 * share.ravel(),
    })  # fmt: skip
    energy = pd.DataFrame({
        "Time": np.tile(times - pd.Timedelta(hours=offset_hours), len(meters)),
        level: np.repeat(meters, hours),
        "Energy (kWh)": power.ravel() / 1000.0,
    })  # fmt: skip
    cells = pd.DataFrame(
        {"asleep": asleep.ravel(), "idle": idle.ravel(), "added": added.ravel()}, ids
    )
    loads, energy = (table[random.random(len(table)) >= gaps] for table in (loads, energy))
    return Truth(loads, energy, cells, str((FIRST_DAY + pd.Timedelta(days=days)).date()), saving)
