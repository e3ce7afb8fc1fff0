"""From the results of a case's parts to its energies, its builds and the `Case`."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.common.arrays import Bools, Floats, Integers
from engine.common.units import HOURS
from engine.network import baseband
from engine.operate.centralise import capacity, cooperation
from engine.operate.centralise.case import KWH_PER_DAY_PER_W, Capacity, Case, Cooperation, Energy
from engine.operate.centralise.cooperation import JOINT, OWN_CELL, POORER, Change
from engine.operate.centralise.money import Build
from engine.operate.centralise.request import CaseRequest, Design
from engine.operate.centralise.town import Town, pooled_gops
from engine.operate.guards import Experience
from engine.operate.parts import Results
from engine.operate.schedule.schedule import Schedule, Timetable
from engine.operate.schedule.wording import guesses
from engine.scenario.scenario import Scenario

TODAY, SHUTDOWN = "today", "carrier_shutdown"
MOST_ROUNDS = 5


@dataclass(frozen=True)
class Totals:
    scenario: Scenario
    request: CaseRequest
    town: Town
    sleep: Schedule
    has_site_meter: Bools
    done: Results

    @property
    def hub_of_site(self) -> Integers:
        return np.array(self.done["hubs"]["hub_of_site"][0])

    def pooled(self) -> Case:
        return Case(**self._fields())

    def whole(self) -> Case:
        return Case(**self._fields(), **self._cooperating(), capacity=_capacity_of(self.done))

    def change(self, way: str, rounds: int = MOST_ROUNDS) -> tuple[Change, float]:
        by_hour = defaultdict[int, list[Any]](list)
        for number in range(rounds):
            for hour in range(self.request.day.hour_count):
                if part := self.done.get(f"slots:{number}:{hour}"):
                    by_hour[hour] += part["samples"][way]
        return cooperation.estimate(by_hour, self.hourly("slotted_w"))

    def energy(
        self, answer: str, hub_of_site: Integers | None, change: Change | None = None
    ) -> Energy:
        """With no hubs, each site holds its own baseband."""
        radio_w = timetable_of(self.sleep, answer).energy_kwh_per_day / KWH_PER_DAY_PER_W
        links_w, gops = self.hourly("links_w", answer).mean(), self._gops(answer)
        radio_w -= self.town.metered_w(gops, self.has_site_meter).sum()
        if change:
            traffic_gops = self.hourly("traffic_gops")
            gops = gops + traffic_gops * change.gops / (traffic_gops.sum(axis=1).mean() or 1.0)
            radio_w, links_w = radio_w + change.radio_w, links_w + change.fronthaul_w
        is_remote, town = np.zeros(gops.shape[1], np.bool_), self.town
        if hub_of_site is not None:
            is_remote, gops = town.fibre(hub_of_site).is_remote, pooled_gops(gops, hub_of_site)
        fronthaul_w = links_w + town.ports_w(is_remote).sum()
        baseband_w = town.baseband_w(gops).sum() + town.staying_w(is_remote)
        return Energy.of(radio_w, fronthaul_w, baseband_w)

    def _build(self, hub_of_site: Integers) -> Build:
        fibre, gops = self.town.fibre(hub_of_site), self._gops()
        own, pooled = (
            baseband.servers(each).max(axis=0).sum()
            for each in (gops, pooled_gops(gops, hub_of_site))
        )
        before, after = (self.energy(TODAY, hubs) for hubs in (None, hub_of_site))
        return Build(
            hub_count=len(set(hub_of_site)),
            remote_sites=fibre.is_remote.sum(),
            trench_km=fibre.trench_km.sum(),
            leased_km=fibre.route_km @ (self.town.has_fibre & fibre.is_remote),
            spared_units=len(hub_of_site) * (own - pooled) / (own or 1.0),
            saving_kwh_per_day=before.energy_kwh_per_day - after.energy_kwh_per_day,
        )

    def _fields(self) -> dict[str, Any]:
        network, town, day = self.town.network, self.town, self.request.day
        hub_of_site, gops = self.hub_of_site, self._gops()
        candidates, hub_row = np.unique(hub_of_site, return_inverse=True)
        fibre = town.fibre(hub_of_site)
        hubs = [
            {
                "name": town.names[candidate],
                "x_m": town.places_m[candidate].real,
                "y_m": town.places_m[candidate].imag,
                "sites": network.sites.name[hub_of_site == candidate].tolist(),
                "peak_gops": own.max(),
                "baseband_kwh_per_day": KWH_PER_DAY_PER_W * town.baseband_w(own),
            }
            for candidate, own in zip(candidates, pooled_gops(gops, hub_of_site).T, strict=True)
        ]
        sites = [
            {
                "name": name,
                "hub": hub_row[row],
                "route_km": fibre.route_km[row],
                "has_fibre": town.has_fibre[row],
                "trench_km": fibre.trench_km[row],
                "trench_end_m": (fibre.trench_end_m[row].real, fibre.trench_end_m[row].imag),
                "baseband_kwh_per_day": KWH_PER_DAY_PER_W * town.baseband_w(gops[:, row]),
            }
            for row, name in enumerate(network.sites.name)
        ]
        radio_w, asleep = self.hourly("radio_w"), ~timetable_of(self.sleep, TODAY).awake
        radio_w -= town.metered_w(gops, self.has_site_meter)
        warnings = (*day.account.warnings, *getattr(self.request.candidates, "warnings", ()))
        return self.done["hubs"]["fields"] | {
            "split": self.scenario.link.split,
            "design": self.request.model_dump(include=set(Design.parameters())),
            "guesses": guesses(self.scenario, self.sleep)[0],
            "cells": network.cells.id.tolist(),
            "cell_radio_kwh_per_day": (KWH_PER_DAY_PER_W * radio_w.mean(axis=0)).tolist(),
            "cell_hours_asleep": (HOURS * asleep.mean(axis=0)).tolist(),
            "hubs": hubs,
            "sites": sites,
            SHUTDOWN: self.energy(SHUTDOWN, None) if self.sleep.capacity_cells else None,
            TODAY: self.energy(TODAY, None),
            "pooled": self.energy(TODAY, hub_of_site),
            "builds": [self._build(np.array(each)) for each in self.done["hubs"]["hub_of_site"]],
            "stated_costs": self.request.costs,
            "tariff_per_kwh": self.scenario.tariff.per_kwh,
            "account": day.account.model_copy(update={"warnings": warnings}),
            **{name: getattr(day, name) for name in ("whole", "currency", "profile")},
        }

    def _cooperating(self) -> dict[str, Any]:
        joint, margin_w = self.change(JOINT)
        energy, own_cell, poorer = (
            self.energy(TODAY, self.hub_of_site, self.change(way)[0])
            for way in (JOINT, OWN_CELL, POORER)
        )
        parts = [self.done[name] for name in sorted(self.done) if name.startswith("slots:")]
        today, then = sum((np.array(part["experiences"]) for part in parts), np.zeros((2, 3)))
        picks = sum(len(part["samples"][JOINT]) for part in parts)
        figures = Cooperation(
            margin_kwh_per_day=KWH_PER_DAY_PER_W * margin_w,
            own_cell_kwh_per_day=own_cell.energy_kwh_per_day,
            over_alpha_kwh_per_day=[
                energy.energy_kwh_per_day + KWH_PER_DAY_PER_W * extra_w
                for extra_w in (joint.at_alpha_0_w, joint.at_alpha_1_w)
            ],
            poorer_csi_nmse=cooperation.poorer_nmse(self.scenario.link.csi_nmse),
            poorer_csi_kwh_per_day=poorer.energy_kwh_per_day,
            turned_away_share=joint.turned_away_w / (joint.today_w or 1.0),
            slots=cooperation.SLOTS_PER_PICK * picks,
            mean_rate_mbps=Experience._make(then).mean_rate_mbps,
            today_mean_rate_mbps=Experience._make(today).mean_rate_mbps,
        )
        return {"cooperating": energy, "cooperation": figures}

    def hourly(self, figure: str, answer: str = TODAY) -> Floats:
        return np.concatenate([self.done[name][figure] for name in day_parts(self.request, answer)])

    def _gops(self, answer: str = TODAY) -> Floats:
        """(H, M)."""
        return self.hourly("awake_gops", answer) + self.hourly("traffic_gops", answer)


def timetable_of(sleep: Schedule, answer: str) -> Timetable:
    assert sleep.conventional and sleep.carrier_shutdown
    return sleep.conventional if answer == TODAY else sleep.carrier_shutdown


def day_parts(request: CaseRequest, answer: str) -> list[str]:
    return [f"baseband:{answer}:{day}" for day in range(request.day.hour_count // HOURS)]


def capacity_steps(done: Results) -> list[list[float]]:
    names = (f"capacity:{step}" for step in range(capacity.MOST_STEPS + 1))
    return [done[name] for name in names if name in done]


def _capacity_of(done: Results) -> Capacity | None:
    """None for a network that is nearly idle."""
    (today, asked), *steps = capacity_steps(done)
    if not steps:
        return None
    growths, _, shares = np.array(steps).T
    cooperating = capacity.crossing(growths, shares, asked)
    return Capacity(today=today, cooperating=cooperating, carried_shares=steps, asked_share=asked)
