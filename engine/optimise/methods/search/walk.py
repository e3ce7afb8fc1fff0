"""A plan that changes a link or two at a time, without being solved afresh.

Symbols are those of `beamforming.uplink`, and B = (I − A)⁻¹. A move redesigns the filters
of a small group T: the users whose links change, and those whom they disturb most. The others
keep theirs, so their rows of λ = b + Aλ stand. With ΔA the change in the group's rows,

    (I − ΔA B_·T) z = b'_T + A'_T λ − λ_T,        λ' = λ + B_·T z

gives the new powers from a system of the group's size, and Woodbury's identity gives the new B.
Any filters with λ' > 0 make a real plan, so the cost of a move is never underestimated.

Moves are judged by the walk's own cost: fronthaul, amplifiers, and a penalty on each overloaded
fronthaul. It leaves out static power, since `sleeping` decides which RRHs the walk may use. The
best plan is judged by its true total, and must fit.
"""

import math
from typing import NamedTuple

import numpy as np

from engine.common.arrays import Bools, Floats, Integers
from engine.jit.blas import add_product
from engine.jit.budget import Budget, spend
from engine.jit.by_reference import by_reference
from engine.jit.decorators import kernel, subroutine
from engine.optimise.beamforming.blocked import FEWEST_ROWS, invert
from engine.optimise.beamforming.caps import Ascent, solve_uplink, within_caps
from engine.optimise.beamforming.fixed_point import SOLVED
from engine.optimise.beamforming.linear import (
    add_multiple,
    copy,
    dot,
    eliminate,
    fill,
    lu_solve,
    square,
    total,
)
from engine.optimise.beamforming.network import Network
from engine.optimise.beamforming.uplink import Scratch, Uplink, response, update_filter
from engine.optimise.beamforming.workspace import Workspace
from engine.optimise.methods.fronthaul import load_bps_hz
from engine.optimise.power import amplifier_power_w, fronthaul_power_w, link_count, static_power_w

COST_W, BEST_COST_W, SOLVES, MOVES_SINCE_SOLVE, PENALTY_W = range(5)
# With more users than this, the search trades a few tenths of a per cent for most of its time.
MOST_USERS_IN_FULL = 150
_ROUNDS = 4


@by_reference
class Walk(NamedTuple):
    """Between moves, `trial` has the links and prices of `current`."""

    current: Uplink
    trial: Uplink
    scratch: Scratch
    ascent: Ascent
    influence: Floats
    """Bᵀ, (K, K): row k is how every λ answers a unit more demand from user k."""
    whitened: Floats
    """The channels as `pricing.whiten` leaves them, real and imaginary, (2, N·L, K)."""
    addition_score: Floats
    """Each RRH's score as one user's next link, (N,)."""
    allowed: Bools
    """The RRHs to which a link may be added, (N,)."""
    nearby: Bools
    """Those of them that are worth scoring for each user, (K, N)."""
    swept_dual: Floats
    """Each user's λ when a sweep last found it no move, or 0, (K,)."""
    best_links: Bools
    totals: Floats
    """Indexed by the constants above."""
    group: Integers
    group_matrix: Floats
    group_shift: Floats
    group_rows: Floats
    """ΔA, (T, K), and later the group's old rows of `influence`."""
    correction: Floats
    """((I − ΔA B_·T)⁻¹ ΔA B)ᵀ, (K, T)."""
    score: Floats

    @classmethod
    def empty(cls, network: Network, workspace: Workspace, group_size: int) -> "Walk":
        users, rrhs = network.gain.shape
        size = min(users, group_size)
        return cls(
            current=Uplink.empty(network),
            trial=Uplink.empty(network),
            scratch=workspace.scratch,
            ascent=workspace.ascent,
            influence=np.empty((users, users)),
            whitened=np.empty((2, *network.real.shape)),
            addition_score=np.empty(rrhs),
            allowed=np.ones(rrhs, np.bool_),
            nearby=np.ones((users, rrhs), np.bool_),
            swept_dual=np.zeros(users),
            best_links=np.zeros((users, rrhs), np.bool_),
            totals=np.array([math.inf, math.inf, 0.0, 0.0, 0.0]),
            group=np.empty(size, np.int64),
            group_matrix=np.empty((size, size)),
            group_shift=np.empty(size),
            group_rows=np.empty((size, users)),
            correction=np.empty((users, size)),
            score=np.empty(users),
        )


@kernel
def jump(network: Network, walk: Walk, most_w: float, budget: Budget) -> bool:
    """Solve the trial's links exactly, and move there if they cost less than `most_w`."""
    current, trial = walk.current, walk.trial
    links_w = fronthaul_power_w(network.power, trial.links) + _penalty_w(network, walk)
    cutoff = (most_w - links_w) / network.power.amplifier_factor
    outcome, _ = solve_uplink(network, trial, walk.scratch, walk.ascent, cutoff, budget)
    walk.totals[SOLVES] += 1
    if outcome != SOLVED or dot(network.power.amplifier_weight, trial.power_w) >= cutoff:
        copy(current.links, trial.links)
        copy(current.dual, trial.dual)
        copy(current.cap_price, trial.cap_price)
        return False
    users = len(trial.dual)
    spend(budget, square(users) * (users + 80.0))
    for user in range(users):
        _keep_row(walk, user)
    invert(walk.scratch.matrix, walk.influence, walk.scratch.blas)
    walk.totals[MOVES_SINCE_SOLVE] = 0
    _keep_powers(network, walk)
    return True


@subroutine
def added_links_w(network: Network, walk: Walk, user: int) -> float:
    """The fronthaul power that the user's trial links add."""
    added = link_count(walk.trial.links[user]) - link_count(walk.current.links[user])
    return network.power.link_cost_w[user] * added


@subroutine
def added_penalty_w(network: Network, walk: Walk, first: int, second: int) -> float:
    """What the trial links of two users, or of one given twice, add to the penalty."""
    if walk.totals[PENALTY_W] == 0.0:
        return 0.0
    before, after, added = walk.current.links, walk.trial.links, 0.0
    for rrh in range(len(walk.allowed)):
        if before[first, rrh] != after[first, rrh] or before[second, rrh] != after[second, rrh]:
            added += _overload(network, after, rrh) - _overload(network, before, rrh)
    return walk.totals[PENALTY_W] * added


@subroutine
def _penalty_w(network: Network, walk: Walk) -> float:
    """On the trial links."""
    overload = 0.0
    if walk.totals[PENALTY_W] > 0.0:
        for rrh in range(len(walk.allowed)):
            overload += _overload(network, walk.trial.links, rrh)
    return walk.totals[PENALTY_W] * overload


@subroutine
def _overload(network: Network, links: Bools, rrh: int) -> float:
    """In users of the mean rate, and half a user more, so that no excess is cheap to keep."""
    excess = load_bps_hz(network, links, rrh) - network.most_load_bps_hz[rrh]
    return 0.5 + excess * len(links) / total(network.rate_bps_hz) if excess > 0.0 else 0.0


@subroutine
def undo(walk: Walk, user: int) -> None:
    copy(walk.current.links[user], walk.trial.links[user])


@subroutine
def try_move(
    network: Network, walk: Walk, first: int, second: int, allowance_w: float, budget: Budget
) -> bool:
    """Adopt the trial links of two users, just priced, if they add less than `allowance_w`.

    For a move of one user, `second` equals `first`.
    """
    current, trial = walk.current, walk.trial
    links_w = added_links_w(network, walk, first)
    if second != first:
        links_w += added_links_w(network, walk, second)
    links_w += added_penalty_w(network, walk, first, second)
    _choose_group(walk, first, second)
    walk.totals[SOLVES] += 1
    if not _settle_group(
        network, walk, (allowance_w - links_w) / network.power.amplifier_factor, budget
    ):
        undo(walk, first)
        undo(walk, second)
        copy(current.dual, trial.dual)
        return False
    _set_group_downlink(walk, budget)
    if total(current.cap_price) > 0.0 or not within_caps(network, trial.power_w):
        return jump(network, walk, walk.totals[COST_W] + allowance_w, budget)
    _commit_group(network, walk, budget)
    return True


@subroutine
def _choose_group(walk: Walk, first: int, second: int) -> None:
    """The two users, and those to whom their interference costs the most."""
    current, score, group = walk.current, walk.score, walk.group
    for user in range(len(score)):
        heard = current.coupling[user, first] * current.dual[first]
        heard += current.coupling[user, second] * current.dual[second]
        score[user] = current.downlink[user] * heard
    score[first] = score[second] = math.inf
    for place in range(len(group) - 1, -1, -1):
        chosen = 0
        for user in range(len(score)):
            if score[user] > score[chosen]:
                chosen = user
        group[place], score[chosen] = chosen, -math.inf
    at_first, at_second = response(walk.trial, first), response(walk.trial, second)
    walk.trial.dual[first], walk.trial.dual[second] = at_first, at_second


@subroutine
def _settle_group(network: Network, walk: Walk, allowed: float, budget: Budget) -> bool:
    """Newton's method on the group's filters. True once Σλ has risen by less than `allowed`."""
    trial, before = walk.trial, total(walk.current.dual)
    previous = math.inf
    for _ in range(_ROUNDS):
        for user in walk.group:
            update_filter(network, trial, user, walk.scratch, budget)
        if _solve_group(walk, budget):
            rise = total(trial.dual) - before
            if rise < allowed:
                return True
            # The steps shrink fast, so what is still to come is less than half of the last.
            if rise - 0.5 * (previous - rise) > allowed:
                return False
            previous = rise
        else:
            for user in walk.group:
                trial.dual[user] = response(trial, user)
            if not total(trial.dual) - before < allowed:
                return False
    return False


@subroutine
def _solve_group(walk: Walk, budget: Budget) -> bool:
    """Set the trial's λ for the group's new filters, if there is a positive one."""
    current, trial, group = walk.current, walk.trial, walk.group
    size, users = len(group), len(current.dual)
    spend(budget, square(size) * (users + 100.0))
    for row in range(size):
        user, change = group[row], walk.group_rows[row]
        for other in range(users):
            change[other] = trial.coupling[user, other] - current.coupling[user, other]
        for column in range(size):
            walk.group_matrix[row, column] = -dot(change, walk.influence[group[column]])
        walk.group_matrix[row, row] += 1.0
        demand = trial.base[user] + dot(trial.coupling[user], current.dual)
        walk.group_shift[row] = demand - current.dual[user]
    for step in range(size):
        eliminate(walk.group_matrix, size, step)
    lu_solve(walk.group_matrix, size, walk.group_shift)
    dual = walk.score
    copy(current.dual, dual)
    for row in range(size):
        add_multiple(dual, walk.group_shift[row], walk.influence[group[row]])
    for user in range(users):
        if not dual[user] > 0.0:
            return False
    copy(dual, trial.dual)
    return True


@subroutine
def _set_group_downlink(walk: Walk, budget: Budget) -> None:
    """The trial's π and P_n, through Woodbury's identity."""
    current, trial, group = walk.current, walk.trial, walk.group
    size, users = len(group), len(current.dual)
    spend(budget, users * (size * (users + 100.0) + len(trial.power_w)))
    fill(trial.power_w, 0.0)
    for user in range(users):
        correction = walk.correction[user]
        for row in range(size):
            correction[row] = dot(walk.group_rows[row], walk.influence[user])
        lu_solve(walk.group_matrix, size, correction)
        downlink, source = current.downlink[user], current.filter_power
        for row in range(size):
            downlink += current.downlink[group[row]] * correction[row]
            if group[row] == user:
                source = trial.filter_power
        trial.downlink[user] = downlink
        add_multiple(trial.power_w, downlink, source[user])


@subroutine
def _commit_group(network: Network, walk: Walk, budget: Budget) -> None:
    group, users = walk.group, len(walk.influence)
    spend(budget, users * len(group) * (users + 50.0))
    for row in range(len(group)):
        _keep_row(walk, group[row])
        copy(walk.influence[group[row]], walk.group_rows[row])
    if users >= FEWEST_ROWS:
        add_product(walk.scratch.blas, walk.influence, 1.0, walk.correction, walk.group_rows, False)
    else:
        for user in range(users):
            for row in range(len(group)):
                add_multiple(walk.influence[user], walk.correction[user, row], walk.group_rows[row])
    walk.totals[MOVES_SINCE_SOLVE] += 1
    _keep_powers(network, walk)
    # Filters outside the groups go stale, and rounding gathers in B.
    if walk.totals[MOVES_SINCE_SOLVE] >= max(30, users // 2):
        jump(network, walk, math.inf, budget)


@subroutine
def _keep_row(walk: Walk, user: int) -> None:
    current, trial = walk.current, walk.trial
    copy(trial.links[user], current.links[user])
    copy(trial.coupling[user], current.coupling[user])
    copy(trial.filter_power[user], current.filter_power[user])
    current.base[user] = trial.base[user]


@subroutine
def _keep_powers(network: Network, walk: Walk) -> None:
    current, trial = walk.current, walk.trial
    copy(trial.dual, current.dual)
    copy(trial.cap_price, current.cap_price)
    copy(trial.downlink, current.downlink)
    power, penalty_w = network.power, _penalty_w(network, walk)
    cost_w = fronthaul_power_w(power, current.links) + amplifier_power_w(power, trial.power_w)
    walk.totals[COST_W] = cost_w + penalty_w
    total_w = cost_w + static_power_w(power, current.links)
    if total_w < walk.totals[BEST_COST_W] and penalty_w == 0.0:
        walk.totals[BEST_COST_W] = total_w
        copy(current.links, walk.best_links)
