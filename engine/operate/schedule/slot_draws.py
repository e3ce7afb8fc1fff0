"""The time slots of one hour, and whom a set of awake RRHs admits in each."""

from collections.abc import Iterator
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np

from engine.common.arrays import Bools, Floats, Integers, any_in_row
from engine.demand.slots import Slot, Slots
from engine.network.places import MAX_PLACES
from engine.optimise.analysis.admission import Admission
from engine.optimise.beamforming.network import Network
from engine.optimise.problem import MAX_USERS, Problem

# Slots are made in batches of about this many users, since each call to NumPy has its price.
_USERS_AT_ONCE, _MOST_SLOTS_AT_ONCE = 300, 200
# A user's fading follows its number, and this keeps the numbers of different slots apart.
_NUMBERS_PER_SLOT = MAX_PLACES * MAX_USERS * 2


class DrawnSlot(NamedTuple):
    places: Integers
    """(K,). There may be none."""
    served: Bools
    """(K,)."""
    batch: Problem | None = None
    """With the users of several slots, and the awake RRHs."""
    rows: Integers | None = None
    """(K,): where this slot's users are in it."""
    links: Bools | None = None
    """(K, awake RRHs): links that serve them. None stands for every link."""

    def admitted(self) -> tuple[Problem, Bools] | None:
        """The problem of the users who are served, if any are, and links that solve it."""
        if self.batch is None or self.rows is None or not self.served.any():
            return None
        problem = self.batch.of_users(_chosen(self.rows[self.served], self.batch.user_count))
        if self.links is None:
            return problem, np.ones(problem.channels.shape[:2], np.bool_)
        return problem, self.links[self.served]


def drawn_slots(slots: Slots, stream: tuple[int, int]) -> Iterator[DrawnSlot]:
    """Without end. A stream, a seed and a number, has the same luck under any awake RRHs."""
    slots.check_size()
    seed = int(np.random.SeedSequence(stream).generate_state(1)[0])
    generator, admission = np.random.default_rng(seed), Admission()
    size = int(np.clip(_USERS_AT_ONCE / max(slots.mean_user_count, 1.0), 1, _MOST_SLOTS_AT_ONCE))
    for first in count(0, size):
        indices, places, numbers = (each[:MAX_USERS] for each in slots.draw_many(generator, size))
        if not places.size:
            yield from [DrawnSlot(places, np.zeros(0, np.bool_))] * size
            continue
        batch = _problem(slots, Slot(seed, places, numbers + _NUMBERS_PER_SLOT * (first + indices)))
        network, starts = Network.of(batch), np.searchsorted(indices, np.arange(size + 1))
        every_rrh, easy = np.ones(batch.rrh_count, np.bool_), _zero_forcing_works(network, starts)
        for is_easy, (start, end) in zip(easy, pairwise(starts.tolist()), strict=True):
            rows = np.arange(start, end)
            if is_easy:
                yield DrawnSlot(places[rows], np.ones(len(rows), np.bool_), batch, rows)
            else:
                links = admission.links(batch, network, rows, every_rrh)[rows]
                yield DrawnSlot(places[rows], any_in_row(links), batch, rows, links)


def _problem(slots: Slots, slot: Slot) -> Problem:
    """Of the awake RRHs, and their power above idle. One that a plan does not use stays awake."""
    problem = slots.problem(slot)
    airtime_w = problem.active_power_w - slots.live.network.radios.idle_w
    return problem.with_airtime(airtime_w).of_rrhs(slots.state.awake)


def _zero_forcing_works(network: Network, starts: Integers) -> Bools:
    """(S,): whether each slot's users are all served by beams that null the others' signals.

    Those are W = H (HᴴH)⁻¹, with powers p_k = γ_k (1 + Σ_n e_kn P_n). They settle most slots for a
    small part of the solver's work. Slots are padded to one size with users who ask for nothing.
    """
    sizes, rrh_count = np.diff(starts), len(network.cap_w)
    present = np.arange(min(sizes.max(), len(network.real))) < sizes[:, None]
    rows = np.where(present, starts[:-1, None] + np.arange(present.shape[1]), 0)
    channels = (network.real + 1j * network.imag).T[rows] * present[..., None]
    target, identity = network.target[rows] * present, np.eye(present.shape[1])
    gram = channels @ channels.conj().transpose(0, 2, 1) + identity * ~present[..., None]
    try:
        beams = np.linalg.inv(gram) @ channels
        unit_w: Floats = (
            (beams.real**2 + beams.imag**2).reshape(*rows.shape, rrh_count, -1).sum(axis=3)
        )
        leaked = network.error.T[rows] @ unit_w.transpose(0, 2, 1)
        powers = np.linalg.solve(identity - target[..., None] * leaked, target[..., None])
    except np.linalg.LinAlgError:
        return sizes == 0
    works = (sizes <= present.shape[1]) & ((powers[..., 0] > 0.0) | ~present).all(axis=1)
    works &= ((powers * unit_w).sum(axis=1) <= network.cap_w).all(axis=1)
    rates = (network.rate_bps_hz[rows] * present).sum(axis=1)
    return works & (rates <= network.most_load_bps_hz.min())


def _chosen(rows: Integers, size: int) -> Bools:
    chosen = np.zeros(size, np.bool_)
    chosen[rows] = True
    return chosen
