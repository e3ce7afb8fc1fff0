"""Many time slots of one cluster, planned and audited together."""

from typing import NamedTuple

import numpy as np

from engine.common.arrays import Bools, Complexes, Floats, Integers
from engine.operate.air_search import AirSearch
from engine.optimise.audit import TOLERANCE
from engine.optimise.beamforming.network import Network
from engine.optimise.problem import Problem


class PlannedSlots(NamedTuple):
    links: Bools
    """(K, N). A user who is turned away has none."""
    radiated_w: Floats
    """(slots, N)."""


class SlotPlanner:
    """It keeps its working memory, so one thread uses it at a time."""

    def __init__(self) -> None:
        self._searches: dict[tuple[int, ...], AirSearch] = {}

    def plan(self, batch: Problem, slot: Integers, allowed: Bools) -> PlannedSlots:
        """batch: the K users of all the slots. slot: (K,), each one's. allowed: links, (K, N).

        The user whose target has the highest price is turned away, until the rest have a plan.
        """
        network = Network.of(batch)
        links, beams = np.zeros_like(allowed), np.zeros(network.real.shape[::-1], np.complex128)
        amplitude = (allowed * np.sqrt(network.gain * network.cap_w)).sum(axis=1)
        hopeful = amplitude**2 >= network.target
        for number in range(slot.max() + 1):
            users = np.flatnonzero(hopeful & (slot == number))
            while users.size:
                part, shape = _of_users(network, users), (len(users), *batch.channels.shape[1:])
                if shape not in self._searches:
                    self._searches[shape] = AirSearch(part)
                if best := self._searches[shape].run(part, allowed[users]):
                    links[users], beams[users] = best.links, best.beams
                    break
                users = np.delete(users, self._searches[shape].prices.argmax())
        return audited(batch, slot, links, beams.reshape(batch.channels.shape))


def audited(batch: Problem, slot: Integers, links: Bools, beams: Complexes) -> PlannedSlots:
    """From the beams alone, (K, N, L). All of a slot that breaks a constraint are turned away."""
    beams, users = np.where(links[..., None], beams, 0.0), len(slot)
    in_slot = np.arange(slot.max() + 1)[:, None] == slot
    radiated_w = in_slot @ (np.abs(beams) ** 2).sum(axis=2)
    received_w = np.abs(batch.channels.reshape(users, -1).conj() @ beams.reshape(users, -1).T) ** 2
    signal_w = received_w.diagonal().copy()
    np.fill_diagonal(received_w, 0.0)
    unwanted_w = (received_w * in_slot[slot]).sum(axis=1) + batch.noise_power_w
    unwanted_w += (batch.error_variance * radiated_w[slot]).sum(axis=1)
    is_met = signal_w >= (1.0 - TOLERANCE) * batch.sinr_target * unwanted_w
    holds = ~(in_slot @ (links.any(axis=1) & ~is_met))
    holds &= (radiated_w <= (1.0 + TOLERANCE) * batch.max_power_w).all(axis=1)
    return PlannedSlots(links & holds[slot, None], np.where(holds[:, None], radiated_w, 0.0))


def _of_users(network: Network, users: Integers) -> Network:
    return network._replace(
        real=network.real.take(users, axis=1),
        imag=network.imag.take(users, axis=1),
        error=network.error.take(users, axis=1),
        gain=network.gain.take(users, axis=0),
        target=network.target[users],
        rate_bps_hz=network.rate_bps_hz[users],
        power=network.power._replace(link_cost_w=network.power.link_cost_w[users]),
    )
