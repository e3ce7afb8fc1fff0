"""Cells outside a cluster, and what they add to a user's noise when they radiate their caps.

    I_k = Σ_m P_m g_km

P_m is the cap of neighbour m, and g_km its gain, with no fading. The nearest sites count one by
one. Farther ones are grouped by distance, and each group counts as its middle site's expected gain
times its size, so that a national list costs no more than a town's.
"""

from typing import NamedTuple

import numpy as np

from engine.common.arrays import Complexes, Floats
from engine.propagation.gains import Gains, as_ratio, parts
from engine.propagation.model import Receivers


class Heard(NamedTuple):
    """Each (P,)."""

    total_w: Floats
    strongest_w: Floats


class Transmitters(NamedTuple):
    gains: Gains
    power_w: Floats


class Neighbours(NamedTuple):
    near: Transmitters | None = None
    far: Transmitters | None = None

    def heard(self, receivers: Receivers) -> Heard:
        """The far groups add to the total alone."""
        total_w, strongest_w = np.zeros((2, len(receivers.numbers)))
        if self.near is None:
            return Heard(total_w, strongest_w)
        for part in parts(len(total_w), len(self.near.power_w)):
            some = receivers.part(part)
            each_w = as_ratio(self.near.gains.drawn_db(some)) * self.near.power_w
            total_w[part], strongest_w[part] = each_w.sum(axis=1), each_w.max(axis=1)
            if self.far:
                total_w[part] += as_ratio(self.far.gains.expected_db(some)) @ self.far.power_w
        return Heard(total_w, strongest_w)

    def mean_w(self, places_m: Complexes) -> Floats:
        """(P,): outdoors, and with no shadowing."""
        total_w = np.zeros(len(places_m))
        for gains, power_w in filter(None, self):
            for part in parts(len(places_m), len(power_w)):
                total_w[part] += as_ratio(gains.mean_db(places_m[part])) @ power_w
        return total_w
