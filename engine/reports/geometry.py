"""What every map of a network draws, on the page, in a report or in a file.

Positions are in metres, as east + i north.
"""

import cmath
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from engine.common.phrases import ID_MARK, site_name
from engine.optimise.plan import Plan
from engine.scenario.layout import Layout, Rrh, User

# Closer than this, the marks of two sectors overlap.
_LEAST_APART_DEG = 72.0


class DrawnLink(NamedTuple):
    user: User
    rrh: Rrh
    beam_w: float


def drawn_links(layout: Layout, plan: Plan | None) -> list[DrawnLink]:
    if plan is None or plan.links is None or plan.beamformers is None:
        return []
    rrhs, beams = layout.rrhs, plan.beamformers[plan.links]
    return [
        DrawnLink(layout.users[user], rrhs[rrh], float(np.vdot(beam, beam).real))
        for (user, rrh), beam in zip(np.argwhere(plan.links), beams, strict=True)
    ]


def asleep_numbers(layout: Layout, plan: Plan | None) -> set[int]:
    if plan is None or plan.links is None:
        return set()
    return {rrh.number for rrh in compress(layout.rrhs, layout.asleep(plan.links))}


def by_position(rrhs: Iterable[Rrh]) -> dict[complex, list[Rrh]]:
    """The RRHs of each site, which share one label."""
    sites = defaultdict(list)
    for rrh in rrhs:
        sites[rrh.position_m].append(rrh)
    return sites


def headings(layout: Layout, *, kept_apart: bool = False) -> dict[int, complex]:
    """By RRH number, one metre along each sector's beam. Empty if there are no sectors.

    With `kept_apart`, a site's sectors are spread evenly if their marks would overlap.
    """
    found = {}
    for rrhs in by_position(layout.sites if layout.has_sectors else ()).values():
        aims = sorted((rrh.heading_deg, rrh.number) for rrh in rrhs)
        azimuths_deg = np.array([azimuth_deg for azimuth_deg, _ in aims])
        gaps_deg = np.diff(azimuths_deg, append=azimuths_deg[0] + 360.0)
        if kept_apart and gaps_deg.min() < _LEAST_APART_DEG:
            azimuths_deg = azimuths_deg[0] + 360.0 * np.arange(len(aims)) / len(aims)
        for (_, number), azimuth_deg in zip(aims, azimuths_deg, strict=True):
            found[number] = cmath.rect(1.0, math.radians(90.0 - azimuth_deg))
    return found


def marks_m(layout: Layout, offset_m: float, *, kept_apart: bool = False) -> dict[int, complex]:
    """By number, where each RRH is drawn: a sector `offset_m` from its site, along its heading."""
    ways = headings(layout, kept_apart=kept_apart)
    return {rrh.number: rrh.position_m + offset_m * ways.get(rrh.number, 0) for rrh in layout.sites}


def site_label(sectors: Sequence[Rrh]) -> str:
    """The start that a site's sectors' names share, or "RRH 4–6" if they are only numbered."""
    if len(sectors) > 1 and all(rrh.name == f"RRH {rrh.number}" for rrh in sectors):
        first, *_, last = numbers = sorted(rrh.number for rrh in sectors)
        if last - first == len(numbers) - 1:
            return f"RRH {first}–{last}"
        return f"RRH {', '.join(map(str, numbers))}"
    return site_name([rrh.name for rrh in sectors]).partition(ID_MARK)[0]
