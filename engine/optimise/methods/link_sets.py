"""Steps that several methods share: ranking links, removing them and adding them back."""

from collections.abc import Iterable, Iterator

import numpy as np

from engine.common.arrays import Bools, Floats, Integers
from engine.common.validation import ValidatedModel
from engine.optimise.beamforming.result import Beamforming
from engine.optimise.methods.run import Run


def rank_per_user(score: Floats) -> Integers:
    """Each link's place among its user's, (K, N): 0 for the highest score."""
    return np.argsort(np.argsort(-score, axis=1, kind="stable"), axis=1)


def share_of_strongest(link_power_w: Floats) -> Floats:
    """Each link's power over that of its user's strongest link, (K, N)."""
    return link_power_w / link_power_w.max(axis=1, keepdims=True)


def cheapest(plans: Iterable[Beamforming]) -> Beamforming:
    return min(plans, key=lambda plan: plan.total_power_w)


def remove_until_infeasible(
    run: Run[ValidatedModel], start: Beamforming, priority: Floats
) -> Iterator[Beamforming]:
    """Yield `start`, then the plan after each removal, lowest priority first.

    A user's last link is skipped, since its removal would end the search at once.
    """
    plan = start
    run.record(plan.total_power_w)
    yield plan
    for index in np.argsort(priority, axis=None, kind="stable"):
        user, rrh = np.unravel_index(index, priority.shape)
        if plan.links[user].sum() == 1:
            continue
        links = plan.links.copy()
        links[user, rrh] = False
        answer = run.solve(links, near=plan)
        if not isinstance(answer, Beamforming):
            return
        plan = answer
        run.record(plan.total_power_w)
        yield plan


def add_until_feasible(
    run: Run[ValidatedModel], links: Bools, priority: Floats, full: Beamforming
) -> Beamforming:
    """The plan on `links`, each user's first link, and the fewest more, in order of priority.

    More links never make a target harder to meet, so doubling and then halving the number finds the
    same plan as adding them one at a time. That plan may overload a fronthaul.
    """
    links = links | (rank_per_user(priority) == 0)
    order = np.argsort(-priority, axis=None, kind="stable")
    missing = order[~links.ravel()[order]]
    too_few, enough, plan = -1, len(missing), full
    while enough - too_few > 1:
        count = min(max(2 * too_few, too_few + 1), (too_few + enough) // 2)
        candidate = links.copy()
        candidate.flat[missing[:count]] = True
        answer = run.solve(candidate)
        if isinstance(answer, Beamforming):
            enough, plan = count, answer
        else:
            too_few = count
    return plan
