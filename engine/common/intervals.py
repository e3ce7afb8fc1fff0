"""95 % intervals that stay honest for shares near 1, and for powers with a long tail."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from engine.common.arrays import Floats

_NORMAL_QUANTILE = float(ndtri(0.975))


class Interval(NamedTuple):
    low: float
    high: float


def student_quantile(sample_size: Floats | float) -> Floats:
    return stdtrit(sample_size - 1.0, 0.975)


def share_interval(share: float, draws: int) -> Interval:
    """Wilson's, for the share of draws in which something happens."""
    extra = _NORMAL_QUANTILE**2
    centre = (draws * share + extra / 2.0) / (draws + extra)
    margin = math.sqrt(extra * (draws * share * (1.0 - share) + extra / 4.0)) / (draws + extra)
    return Interval(max(min(centre - margin, share), 0.0), min(max(centre + margin, share), 1.0))


def mean_interval(samples: Floats) -> Interval | None:
    """Student's, corrected for skewness as by Willink (2005). None for fewer than two samples.

    With a = skewness / 6√n and G(r) = (∛(1 + 6a(r − a)) − 1) / 2a, the ends are x̄ − G(±t) s/√n.
    """
    if (count := len(samples)) < 2:
        return None
    mean, spread = float(samples.mean()), float(samples.std(ddof=1))
    ends = np.array([1.0, -1.0]) * student_quantile(count)
    if spread > 1e-12 * abs(mean):
        a = float((((samples - mean) / spread) ** 3).mean()) / (6.0 * math.sqrt(count))
        if abs(a) > 1e-9:
            ends = (np.cbrt(1.0 + 6.0 * a * (ends - a)) - 1.0) / (2.0 * a)
    return Interval(*(mean - ends * spread / math.sqrt(count)).tolist())


def rare_mean_interval(samples: Floats, least_step: float, *, signed: bool) -> Interval:
    """For samples that are mostly 0, such as the share of users whom a draw leaves out.

    A few draws that show nothing do not prove that nothing happens. So, as Agresti and Coull do for
    a share, this adds two draws with a typical step and two with none. If steps are `signed`, it
    adds one of each sign. Until some are seen, a step is taken to be a quarter, or `least_step`.
    """
    steps = np.append(samples[samples != 0.0], max(least_step, 0.25))
    step = math.sqrt(np.mean(steps**2))
    padded = np.append(samples, [0.0, 0.0, step, -step if signed else step])
    margin = float(student_quantile(len(padded)) * padded.std(ddof=1) / math.sqrt(len(padded)))
    centre, mean = float(padded.mean()), float(samples.mean())
    low, high = min(centre - margin, mean), max(centre + margin, mean)
    return Interval(max(low, -1.0 if signed else 0.0), min(high, 1.0))


def served_share_interval(shares: Floats, user_count: int) -> Interval:
    """Over the draws' own shares, since the users of one draw are not independent."""
    low, high = rare_mean_interval(1.0 - shares, 1.0 / user_count, signed=False)
    mean = float(shares.mean())
    return Interval(min(1.0 - high, mean), max(1.0 - low, mean))
