"""Who can be served by some of the RRHs, found quickly enough to ask of thousands of draws.

The user whose target has the highest price leaves, until the rest have a plan. `diagnose` ranks
users at the edge of feasibility, which admits about as many for many times the work.
"""

import math

import numpy as np

from engine.common.arrays import Bools, Floats, Integers
from engine.jit.budget import Budget
from engine.optimise.beamforming.fixed_point import SOLVED
from engine.optimise.beamforming.network import Network
from engine.optimise.beamforming.workspace import Workspace
from engine.optimise.methods.feasibility import fitting_links
from engine.optimise.problem import Problem

_WORK_TO_FIT = 1e7
_MOST_SHAPES_KEPT = 12


class Admission:
    """Keeps the solver's working memory from draw to draw, so one thread uses it at a time."""

    def __init__(self) -> None:
        self._budget = Budget.lasting(math.inf)
        self._workspaces: dict[tuple[int, ...], Workspace] = {}

    def links(self, problem: Problem, network: Network, users: Integers, awake: Bools) -> Bools:
        """(K, N): links on which as many as can be of `users` are served. The others have none.

        network: that of `problem`. awake: (N,).
        """
        rrhs, links = np.flatnonzero(awake), np.zeros(network.gain.shape, np.bool_)
        amplitude = np.sqrt(network.gain[users][:, rrhs] * network.cap_w[rrhs]).sum(axis=1)
        users = users[amplitude**2 >= network.target[users]]
        while users.size:
            part = network.part(users, rrhs)
            found, price = self._solve(part, np.ones(part.gain.shape, np.bool_))
            if found is not None and part.rate_bps_hz.sum() > part.most_load_bps_hz.min():
                found, price = self._solve(part, _filled_fronthauls(part))
                if found is None and part.rate_bps_hz.sum() <= part.most_load_bps_hz.sum():
                    chosen = np.isin(np.arange(problem.user_count), users)
                    found = fitting_links(problem.of_users(chosen).of_rrhs(awake), _WORK_TO_FIT)
            if found is not None:
                links[users[:, None], rrhs] = found
                break
            users = np.delete(users, np.nan_to_num(price, nan=math.inf).argmax())
        return links

    def _solve(self, network: Network, links: Bools) -> tuple[Bools | None, Floats]:
        """The links if they work, and each user's price, (K,), as far as the solver got."""
        if not (heard := (network.gain * links).any(axis=1)).all():
            return None, np.where(heard, 0.0, 1.0)
        if (shape := (*links.shape, network.antennas)) not in self._workspaces:
            if len(self._workspaces) >= _MOST_SHAPES_KEPT:
                del self._workspaces[next(iter(self._workspaces))]
            self._workspaces[shape] = Workspace(network)
        workspace = self._workspaces[shape]
        outcome, _ = workspace.solve(network, links, self._budget)
        return (links if outcome == SOLVED else None), workspace.uplink.dual


def _filled_fronthauls(network: Network) -> Bools:
    """Users take turns, weakest first, at their strongest RRH that has room, until none has."""
    links, room = np.zeros(network.gain.shape, np.bool_), network.most_load_bps_hz.tolist()
    rates, choices = (
        network.rate_bps_hz.tolist(),
        list(map(iter, np.argsort(-network.gain).tolist())),
    )
    waiting = np.argsort(network.gain.max(axis=1)).tolist()
    while waiting:
        turns, waiting = waiting, []
        for user in turns:
            if (
                rrh := next((n for n in choices[user] if room[n] >= rates[user]), None)
            ) is not None:
                links[user, rrh] = True
                room[rrh] -= rates[user]
                waiting.append(user)
    return links
