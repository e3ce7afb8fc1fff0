"""A town's sites and candidates, and the fibre and the equipment's power under any hubs."""

from typing import NamedTuple

import numpy as np

from engine.common.arrays import Bools, Complexes, Floats, Integers
from engine.common.errors import InputError, shown
from engine.common.phrases import counted, listed
from engine.demand.counters import IdIndex
from engine.network import baseband
from engine.network.fronthaul import DELAY_US_PER_KM, SITE_PORT_W, Split, ports
from engine.network.network import Network
from engine.network.places import positions_m
from engine.operate.centralise.hubs import Choice, Siting, trench_ends_m
from engine.operate.centralise.request import MAX_SITES, CaseRequest

# A site this near its hub is in the same building.
_SAME_PLACE_KM = 0.05
# Fibre that exists counts only so much as to take the nearer of two hubs.
_WEIGHT_OF_EXISTING_FIBRE = 1e-3


class Fibre(NamedTuple):
    """Each is (M,)."""

    route_km: Floats
    is_remote: Bools
    trench_end_m: Complexes
    trench_km: Floats


class Town:
    def __init__(self, network: Network, request: CaseRequest, split: Split) -> None:
        self.network, self._request, self._split = network, request, split
        sites, given = network.sites, request.candidates
        if (count := max(len(sites.name), len(given or ()))) > MAX_SITES:
            raise InputError(
                f"There are {count:,} sites or candidates; allowed in one case: {MAX_SITES:,}. "
                "Import a region of them.",
                "sites",
            )
        self._place_w = 0.0 if split == "data" else request.place_w
        self.names: list[str] = sites.name.tolist()
        self.places_m = sites.position_m
        if given:
            if network.frame is None or network.frame.on_earth != given.on_earth:
                raise InputError(
                    "Give the sites and the hubs in the same way: both in degrees, or both in "
                    "metres.",
                    "hubs",
                )
            self.names = [given.entry("names", n) or f"Hub {n}" for n in range(1, len(given) + 1)]
            self.places_m = positions_m(given, network.frame)
        self._indices = IdIndex([name] for name in sites.name), IdIndex(network.cells.aliases)
        fixed = list(map(self._candidate, request.fixed_hubs))
        self._fixed = np.isin(np.arange(len(self.names)), fixed)
        self.has_fibre = np.full(len(sites.name), "all" in map(str.lower, request.has_fibre))
        for name in (each for each in request.has_fibre if each.lower() != "all"):
            self.has_fibre[self._site(name, "has_fibre")] = True
        self._route_km = self._km(sites.position_m[:, None] - self.places_m)
        self._check()

    def choices(self) -> tuple[Choice, int, list[Choice]]:
        """The hubs asked for, a count below which none will do, and choices of other counts."""
        request, weight = self._request, np.where(self.has_fibre, _WEIGHT_OF_EXISTING_FIBRE, 1.0)
        in_reach = self._route_km <= request.reach_km
        cost = np.where(in_reach, weight[:, None] * self._route_km, np.inf)
        siting = Siting(cost, request.hub_sites, self._fixed)
        fewest, least = siting.fewest()
        first = len(fewest.hubs)
        if (count := request.hub_count or first) < first:
            raise InputError(
                f"hub_count is {count}, and the fewest found is {first}, with {request.hub_sites} "
                f"sites in each, {request.latency_us:g} µs and {self._fixed.sum()} fixed.",
                "hub_count",
            )
        chosen = fewest if count == first else siting.best(count, fewest.hubs)
        others = [fewest]
        for more in sorted({first + 1, first + 2, 3 * first // 2, 2 * first, 3 * first, 5 * first}):
            if first < more <= len(self.names):
                others.append(siting.quick(more, others[-1].hubs))
        # A candidate that no site would use adds no hub.
        by_count = {len(set(each.hub_of_site)): each for each in reversed([chosen, *others])}
        return chosen, least, [each for each in reversed(by_count.values()) if each is not chosen]

    def fibre(self, hub_of_site: Integers) -> Fibre:
        sites_m = self.network.sites.position_m
        route_km, ends_m = self._km(sites_m - self.places_m[hub_of_site]), sites_m.copy()
        is_remote = route_km > _SAME_PLACE_KM
        for hub in np.unique(hub_of_site):
            own = hub_of_site == hub
            is_joined = (self.has_fibre | ~is_remote)[own]
            ends_m[own] = trench_ends_m(self.places_m[hub], sites_m[own], is_joined)
        return Fibre(route_km, is_remote, ends_m, self._km(ends_m - sites_m))

    def ports_w(self, is_remote: Bools) -> Floats:
        """(M,)."""
        each_w = np.where(is_remote, self._request.hub_port_w, SITE_PORT_W)
        return each_w * self.network.by_site(ports(self.network, self._split))

    def baseband_w(self, gops: Floats) -> Floats:
        """The mean of each place that holds these, (H, places)."""
        return baseband.pool_w(gops, self._place_w).mean(axis=0)

    def staying_w(self, is_remote: Bools) -> float:
        return float(is_remote.sum() * self._request.staying_share * self._place_w)

    def metered_w(self, gops: Floats, has_site_meter: Bools) -> Floats:
        """(N,): the baseband and ports that are inside radios which were fitted to a site's meter.

        It is at most what the radios draw asleep.
        """
        network, nothing = self.network, np.zeros(len(has_site_meter))
        own_w = self.baseband_w(gops) + self.ports_w(np.zeros_like(self.has_fibre))
        each_w = (own_w / network.by_site(nothing + 1.0))[network.cells.site]
        return np.where(has_site_meter, np.minimum(each_w, network.power_w(nothing, nothing)), 0.0)

    def _km(self, offset_m: Complexes) -> Floats:
        return self._request.route_factor * np.abs(offset_m) / 1e3

    def _site(self, name: str, field: str) -> int:
        site, cell = (index.row_of([name]) for index in self._indices)
        if site is not None:
            return site
        if cell is None:
            raise InputError(
                f"{field} names {shown(name)}, which is no one site or cell of those planned. "
                f"They have names such as {shown(self.network.sites.name[0])}.",
                field,
            )
        return int(self.network.cells.site[cell])

    def _candidate(self, name: str) -> int:
        """A site that the user's candidates lack is added to them."""
        if (row := IdIndex([each] for each in self.names).row_of([name])) is not None:
            return row
        site, sites = self._site(name, "fix_hub"), self.network.sites
        if not self._request.candidates:
            return site
        self.names.append(sites.name[site])
        self.places_m = np.append(self.places_m, sites.position_m[site])
        return len(self.names) - 1

    def _check(self) -> None:
        request, delay_us = self._request, DELAY_US_PER_KM * self._route_km.min(axis=1)
        if far := self.network.sites.name[self._route_km.min(axis=1) > request.reach_km].tolist():
            raise InputError(
                f"No candidate is within {request.latency_us:g} µs of {counted(len(far), 'site')}: "
                f"{listed(far)}. Add one, or raise latency_us to {np.ceil(delay_us.max()):g}.",
                "latency_us",
            )
        least = max(-(-len(delay_us) // request.hub_sites), int(self._fixed.sum()))
        if least > len(self.names):
            raise InputError(
                f"{counted(len(self.names), 'candidate')} cannot hold {len(delay_us):,} sites, at "
                f"{request.hub_sites} each. Give more, or raise hub_sites.",
                "hub_sites",
            )
        if not least <= (request.hub_count or least) <= len(self.names):
            raise InputError(
                f"hub_count is {request.hub_count}; allowed with these candidates and "
                f"{request.hub_sites} sites in each: {least} to {len(self.names):,}.",
                "hub_count",
            )


def pooled_gops(site_gops: Floats, hub_of_site: Integers) -> Floats:
    """(H, hubs), in the candidates' order, from (H, M)."""
    return site_gops @ (hub_of_site[:, None] == np.unique(hub_of_site))
