"""Decisions from random draws, which end as soon as the draws so far are clear."""

import math
from collections.abc import Iterable

import numpy as np

from engine.common.arrays import Floats
from engine.common.intervals import student_quantile

# A set looks better on the draws that chose it, so it may fail only this share of its allowance.
SHARE_OF_ALLOWANCE = 0.9
# At 98 %, this many independent users give a share a standard error of 0.3 points.
USERS_FOR_SERVICE = 2400
# A check under stress has only to tell whether an hour is clearly short.
USERS_FOR_STRESS = 600
# Ending at these distances from the threshold gave the same power as never ending early, for 13 %
# of the plans and 60 % of the draws for service. That was on 12 hours of 10 `micro` RRHs.
_ERRORS_FOR_MEAN, _DEVIATIONS_FOR_FAILURES = 2.0, 3.0


def draws_for(users_in_all: int, user_count: float, fewest: int, most: int) -> int:
    """Quiet hours take more draws, so that every hour's share rests on about as many users."""
    return min(max(math.ceil(users_in_all / max(user_count, 1e-9)), fewest), most)


def fails_at_most(failures: Iterable[float], count: int, allowance: float) -> bool:
    """Whether `count` draws, each of which fails so many users, fail no more than the allowance."""
    total = squares = 0.0
    for done, lost in zip(range(1, count + 1), failures, strict=False):
        total, squares = total + lost, squares + lost**2
        pace = allowance * done / count
        # A draw may fail several users, so no spread is taken as less than Poisson's, √pace.
        spread_above, spread_below = math.sqrt(max(pace, squares / 3.0)), math.sqrt(2.0 * pace)
        if total > min(allowance, pace + _DEVIATIONS_FOR_FAILURES * spread_above + 1):
            return False
        if total < pace - _DEVIATIONS_FOR_FAILURES * spread_below:
            return True
    return True


def mean_near(samples: Iterable[float], threshold: float, least_spread: float) -> float:
    """The mean of as many samples as it takes to tell on which side of the threshold it is.

    Two samples may agree by chance, so they are taken to spread by at least `least_spread`.
    """
    seen: list[float] = []
    for sample in samples:
        seen.append(sample)
        error = (np.std(seen) + least_spread) / math.sqrt(len(seen))
        if len(seen) > 1 and abs(np.mean(seen) - threshold) > _ERRORS_FOR_MEAN * error:
            break
    return float(np.mean(seen))


def margin(samples: Floats) -> float:
    """Half the width of the 95 % interval of their mean."""
    return float(student_quantile(len(samples)) * samples.std(ddof=1) / math.sqrt(len(samples)))
