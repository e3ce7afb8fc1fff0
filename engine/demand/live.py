"""A network under traffic."""

from dataclasses import dataclass
from functools import cached_property

from engine.common.arrays import Floats
from engine.demand.cluster import Cluster
from engine.demand.loads import LoadModel, LoadState
from engine.network.link import Link
from engine.network.network import Network
from engine.propagation.model import Propagation


@dataclass(frozen=True, eq=False, kw_only=True)
class LiveNetwork:
    """Traffic is stated for cells, but stays at its places whatever a design does."""

    model: LoadModel
    counted: LoadModel
    """Of the cells on which the traffic was counted, at the same places."""
    stated_mbps: Floats
    stated_load: Floats
    """For each counted cell, one of the two at the peak, or neither. The other is NaN."""
    neighbour_load: float
    """At the peak, of the cells outside the network."""
    propagation: Propagation
    link: Link
    target_db: Floats
    """(P,): what C-RAN aims to give each place."""

    @property
    def network(self) -> Network:
        return self.model.network

    @property
    def cluster(self) -> Cluster:
        """Of a network on one carrier."""
        return Cluster(self.network, self.propagation, self.link)

    @cached_property
    def peak_mbps(self) -> Floats:
        """Of each counted cell."""
        return self.counted.carried_mbps(self.stated_mbps, self.stated_load, self.neighbour_load)

    @cached_property
    def peak(self) -> LoadState:
        """With all cells awake."""
        return self.model.state(self.counted.spread(self.peak_mbps), None, self.neighbour_load)
