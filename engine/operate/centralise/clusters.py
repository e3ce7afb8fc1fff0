"""Divide each hub's cells into clusters that keep the most interference inside them."""

import numpy as np
from scipy import sparse

from engine.common.arrays import Floats, Integers
from engine.demand.loads import LoadState


def interference_mbps(state: LoadState) -> tuple[sparse.csr_array, Floats]:
    """Each spot's traffic, shared among the cells that interfere there by what it gets from each.

    Row a of the first, (N, N), sums the spots of cell a. The second, (N,), is that with the share
    of the cells that no spot tells apart.
    """
    model, count = state.model, len(state.load)
    spots, air = model.survey.spots, model.air(state.load, state.neighbour_share)
    others = spots.heard[:, 1:]
    heard_w = spots.gain[:, 1:] * air.radiated_w[others]
    rest_w = air.rest_share[model.home] * spots.rest_w
    all_w = heard_w.sum(axis=1) + rest_w + state.interference_w
    weight = np.divide(state.traffic_mbps, all_w, np.zeros(len(all_w)), where=all_w > 0.0)
    pairs = model.home.repeat(others.shape[1]), others.ravel()
    between = sparse.csr_array(((heard_w * weight[:, None]).ravel(), pairs), (count, count))
    return between, model.by_home(weight * all_w)


def clusters_of(between: sparse.csr_array, kinds: Floats, most_cells: int) -> Integers:
    """(N,): each cell's cluster. kinds: (N, k), rows that the cells of a cluster must share."""
    group = np.unique(kinds, axis=0, return_inverse=True)[1]
    cluster, both_ways = np.zeros(len(group), np.int64), (between + between.T).tocsr()
    for members in (np.flatnonzero(group == each) for each in range(group.max() + 1)):
        weights = both_ways[members][:, members].toarray()
        np.fill_diagonal(weights, 0.0)
        cluster[members] = members[_exchanged(weights, _merged(weights, most_cells), most_cells)]
    return np.unique(np.column_stack([group, cluster]), axis=0, return_inverse=True)[1]


def _merged(weights: Floats, most_cells: int) -> Integers:
    """Join the two clusters with the most weight for each pair of their cells, while any fit."""
    label, size, between = np.arange(len(weights)), np.ones(len(weights)), weights.copy()
    while True:
        score = between * (size[:, None] + size <= most_cells) / np.outer(size, size)
        first, second = np.unravel_index(score.argmax(), score.shape)
        if score[first, second] <= 0.0:
            return label
        label[label == second] = first
        size[first] += size[second]
        between[first] = between[:, first] = between[first] + between[second]
        between[second] = between[:, second] = between[first, first] = 0.0


def _exchanged(weights: Floats, label: Integers, most_cells: int) -> Integers:
    """Move one cell, or swap two, while that keeps more weight inside."""
    names, label = np.unique(label, return_inverse=True)
    while True:
        is_member = label[:, None] == np.arange(len(names))
        pull = weights @ is_member
        gain = pull - pull[is_member][:, None]
        move = gain * (is_member.sum(axis=0) < most_cells)
        swap = gain[:, label] + gain[:, label].T - 2.0 * weights
        if max(move.max(), swap.max()) <= 1e-9 * weights.sum():
            return names[label]
        if move.max() >= swap.max():
            cell, cluster = np.unravel_index(move.argmax(), move.shape)
            label[cell] = cluster
        else:
            pair = np.array(np.unravel_index(swap.argmax(), swap.shape))
            label[pair] = label[pair[::-1]]
