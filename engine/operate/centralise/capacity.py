"""How much more traffic the busy hour takes with all awake, until it carries less than today.

Both networks are judged by the share of the traffic that they carry. A full cell still carries its
capacity. In C-RAN, a user whom a slot turns away tries again in the next, and a hub runs a cluster
as today where that carries more.
"""

import math

import numpy as np

from engine.common.arrays import Floats, Integers
from engine.demand.live import LiveNetwork
from engine.operate.centralise.served import Served, spread_picks
from engine.operate.operation import ROUGH, HourDemand
from engine.optimise.analysis.admission import Admission
from engine.optimise.beamforming.network import Network
from engine.optimise.problem import MAX_USERS

MOST_GROWTH, STEP, MOST_STEPS = 64.0, 1.25, 7
_HALVINGS, _PICKS = 8, 6
# Slots are drawn until so many users have come, and the first two only fill the queue.
_USERS, _SLOTS_RANGE, _FIRST_COUNTED, _TRIES = 150, (6, 30), 2, 3
# Today's rates are means over the fading, and a slot's target must be met in each fade.
_FADING_MARGIN = 2.0


class Growth:
    def __init__(self, live: LiveNetwork, busy: HourDemand) -> None:
        self._live, self._busy = live, busy

    def conventional(self, serve: float) -> tuple[float, float]:
        """The growth at which it carries `serve` of its share today, and that share."""
        asked, low, high = serve * _carried_share(self._served(1.0)), 1.0, MOST_GROWTH
        for _ in range(_HALVINGS + 2):
            middle = math.sqrt(low * high)
            carries = _carried_share(self._served(middle)) >= asked * (1.0 - 1e-9)
            low, high = (middle, high) if carries else (low, middle)
        return low, asked

    def carried_shares(self, growth: float, cluster: Integers, seed: int) -> tuple[float, float]:
        """Today's and C-RAN's. Clusters are picked by the traffic that they lose today."""
        served, generator = self._served(growth), np.random.default_rng(seed)
        of_spot, today = cluster[served.cell], _carried_share(served)
        lost_mbps = np.bincount(of_spot, served.offered_mbps * (1.0 - served.carried_share)).astype(
            np.float64
        )
        if not lost_mbps.any():
            return today, today
        picks, counts = np.unique(spread_picks(lost_mbps, _PICKS, generator), return_counts=True)
        still_lost = []
        for picked in picks:
            spots = np.flatnonzero(of_spot == picked)
            share = _lost_share(served, np.flatnonzero(cluster == picked), spots, generator)
            still_lost.append(
                min(share * served.offered_mbps[spots].sum() / lost_mbps[picked], 1.0)
            )
        return today, 1.0 - (1.0 - today) * float(np.average(still_lost, weights=counts))

    def _served(self, growth: float) -> Served:
        _, traffic_mbps, share = self._busy
        demand = HourDemand(self._live.model, growth * traffic_mbps, min(growth * share, 1.0))
        return Served(self._live, demand.state(None, None, ROUGH))


def crossing(growths: Floats, shares: Floats, asked: float) -> float:
    """Between the last two, of which the last alone may be short of what is asked."""
    if shares[-1] >= asked or len(shares) == 1:
        return float(growths[-1])
    return float(np.interp(asked, shares[:-3:-1], growths[:-3:-1]))


def _carried_share(served: Served) -> float:
    offered_mbps = served.offered_mbps.sum()
    return float(served.offered_mbps @ served.carried_share / offered_mbps) if offered_mbps else 1.0


def _lost_share(
    served: Served, members: Integers, spots: Integers, generator: np.random.Generator
) -> float:
    live, place = served.live, served.live.model.survey.spots.place[served.spot]
    target = np.minimum(
        10.0 ** (live.target_db[place] / 10.0), served.state.sinr[served.spot] / _FADING_MARGIN
    )
    rate_mbps = np.maximum(
        served.mbps_per_bps_hz * np.log2(1.0 + target), live.link.least_rate_mbps
    )
    mean_users = served.offered_mbps[spots] / rate_mbps[spots]
    mean, admission, every = mean_users.sum(), Admission(), np.ones(len(members), np.bool_)
    if _TRIES * mean > 0.5 * MAX_USERS:
        return 1.0
    users, tries, lost_mbps, carried_mbps = spots[:0], spots[:0], 0.0, 0.0
    for slot in range(int(np.clip(_USERS / mean, *_SLOTS_RANGE))):
        new = generator.choice(spots, generator.poisson(mean), p=mean_users / mean)
        users, tries = np.append(users, new), np.append(tries, 0 * new) + 1
        if not users.size:
            continue
        problem, _ = served.batch(members, users, target[users], generator)
        links = admission.links(problem, Network.of(problem), np.arange(len(users)), every)
        admitted, is_last = links.any(axis=1), tries == _TRIES
        if slot >= _FIRST_COUNTED:
            carried_mbps += rate_mbps[users] @ admitted
            lost_mbps += rate_mbps[users] @ (is_last & ~admitted)
        users, tries = users[~admitted & ~is_last], tries[~admitted & ~is_last]
    return lost_mbps / ((lost_mbps + carried_mbps) or 1.0)
