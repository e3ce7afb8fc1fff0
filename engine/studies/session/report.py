"""A comparison as one HTML file that needs no script and no network, and its maps as SVG."""

import math
from collections import defaultdict
from typing import Any

from engine.common.phrases import listed
from engine.optimise.analysis.diagnosis import SCANT_HEADROOM_DB
from engine.optimise.power import POWER_MODEL_LIMITS
from engine.reports.geometry import marks_m
from engine.reports.mapping.layers import MOST_LABELS, Feature, Layer, Map, Shape, dots
from engine.reports.mapping.network import window_of
from engine.reports.palette import ACCENT, DANGER, GOOD, GREY, method_colour
from engine.reports.templates import template
from engine.reports.wording import verdict, watts
from engine.studies.session import design_table
from engine.studies.session.comparison import (
    ComparedScenario,
    Link,
    ScenarioComparison,
    result_parts,
    result_texts,
)
from engine.studies.session.conclusion import conclusion
from engine.version import __version__

_WIDTH_PX, _HEIGHT_PX, _SECTOR_OFFSET_PX = 320.0, 260.0, 10.0
_MOST_CHANGES_DRAWN, _MOST_CHANGES_NAMED = 12, 4


def map_drawing(comparison: ScenarioComparison, entry: ComparedScenario) -> str:
    from engine.reports.mapping.image import map_svg  # Matplotlib is slow to import.

    return map_svg(entry_map(comparison, entry), _WIDTH_PX, _HEIGHT_PX)


def entry_map(comparison: ScenarioComparison, entry: ComparedScenario) -> Map:
    """An entry's network, on the scale that all the entries share, with links gained and lost."""
    layouts, own = [each.layout for each in comparison.entries], entry.layout
    places_m = [site.position_m for each in layouts for site in each.sites]
    low, high = window_of(places_m + [user.position_m for each in layouts for user in each.users])
    offset_m = _SECTOR_OFFSET_PX * max(
        (high - low).real / _WIDTH_PX, (high - low).imag / _HEIGHT_PX
    )
    # A lost link may end at a user or an RRH that only the baseline has.
    users_m = {user.number: user.position_m for each in (layouts[0], own) for user in each.users}
    rrhs_m = marks_m(layouts[0], offset_m, kept_apart=True) | marks_m(
        own, offset_m, kept_apart=True
    )
    gained, lost = comparison.link_changes(entry)
    kept = (entry.links(comparison.methods[0]) or set()) - gained
    # Many lost links would hide the plan itself. The caption counts them.
    lost = lost if len(lost) <= _MOST_CHANGES_DRAWN else set()

    def lines(links: set[Link]) -> list[Feature]:
        return [Feature([users_m[user], rrhs_m[rrh]]) for user, rrh in sorted(links)]

    labels, asleep = _site_labels(comparison), entry.asleep(comparison.methods[0])
    marks: dict[str, list[Feature]] = defaultdict(list)
    for site in own.sites:
        fill = "#C8CDD4" if site.number in asleep else "#8FD0EC" if site.enabled else "#FFFFFF"
        label = str(labels.get((site.number, site.name), ""))
        marks[fill].append(Feature([rrhs_m[site.number]], label))
    size = 1.0 if len(own.users) <= 40 else 0.6
    shape: Shape = "dot" if own.has_sectors else "triangle"
    size_px = size * (13 if own.has_sectors else 19)
    layers = [
        Layer("", lines(kept), "line", "#8B96A5", size if len(kept) < 40 else size / 2.0),
        Layer("", lines(lost), "dashes", DANGER, 1.6 * size, role="lost"),
        Layer("", lines(gained), "line", GOOD, 2.4 * size),
        Layer("", dots(user.position_m for user in own.users), "dot", ACCENT, 7 * size),
        Layer("", [Feature([it.position_m, rrhs_m[it.number]]) for it in own.sites], "line"),
        *(Layer("", it, shape, fill, size_px, GREY, labels="inside") for fill, it in marks.items()),
    ]
    return Map(layers, (low - (1 + 1j) * offset_m, high + (1 + 1j) * offset_m))


def _site_labels(comparison: ScenarioComparison) -> dict[tuple[int, str], int]:
    """By number and name. Real names are too long for a map, so `site_key` lists them."""
    sites = dict.fromkeys(
        (site.number, site.name) for entry in comparison.entries for site in entry.layout.sites
    )
    if len(sites) > MOST_LABELS:
        return {}
    if all(name == f"RRH {number}" for number, name in sites):
        return {site: site[0] for site in sites}
    return {site: label for label, site in enumerate(sites, start=1)}


def site_key(comparison: ScenarioComparison) -> str:
    labels = _site_labels(comparison).items()
    names = [f"{label} {name}" for (_, name), label in labels if name != f"RRH {label}"]
    key = [f"RRHs: {'; '.join(names)}."] if names else []
    if any(entry.layout.has_sectors for entry in comparison.entries):
        key.insert(0, "Sectors are circles around their site.")
    if any(entry.asleep(comparison.methods[0]) for entry in comparison.entries):
        key.insert(0, "A grey RRH sleeps.")
    return " ".join(key)


def map_caption(comparison: ScenarioComparison, entry: ComparedScenario) -> str:
    plan = entry.plans.get(comparison.methods[0])
    if plan is None or plan.links is None:
        return verdict(plan) if plan else "Not run yet"
    if entry is comparison.entries[0]:
        return f"{watts(plan.total_power_w)}, the baseline"
    if comparison.entries[0].links(comparison.methods[0]) is None:
        return watts(plan.total_power_w)
    gained, lost = comparison.link_changes(entry)
    return f"{watts(plan.total_power_w)}; links: {len(gained)} gained, {len(lost)} lost"


def _link_notes(comparison: ScenarioComparison, entry: ComparedScenario) -> list[str]:
    names = {link: f"{rrh} → {user}" for link, (user, rrh) in comparison.link_names(entry).items()}
    return [
        f"{change}: {listed([names[link] for link in sorted(links)])}."
        for change, links in zip(("Gained", "Lost"), comparison.link_changes(entry), strict=True)
        if 0 < len(links) <= _MOST_CHANGES_NAMED
    ]


def standing(comparison: ScenarioComparison, entry: ComparedScenario) -> str:
    """How sure the plan of the scenario's own draw is, and how near the edge."""
    plan, assessment = entry.plans.get(comparison.methods[0]), entry.assessment
    if plan is None or plan.links is None:
        return ""
    if assessment is None or not math.isfinite(headroom_db := assessment.sinr_headroom_db):
        return f"{verdict(plan)}."
    scant = ", which is almost none" if headroom_db < SCANT_HEADROOM_DB else ""
    return f"{verdict(plan)}. Headroom {headroom_db:.2f} dB{scant}."


def report(comparison: ScenarioComparison, date: str) -> bytes:
    def shown(methods: list[str]) -> list[dict[str, Any]]:
        rows, count = comparison.rows(methods), len(methods)
        return [
            {
                **row,
                "texts": result_texts(row, parts),
                "colour": method_colour(methods[index % count]),
            }
            for index, row in enumerate(rows)
        ]

    parts = result_parts(comparison)
    every_row = shown(list(comparison.methods))
    page = template("studies/session/report.html").render(
        title=comparison.name,
        assumptions=comparison.shared(),
        comparison=comparison,
        date=date,
        version=__version__,
        parts=parts,
        conclusion=conclusion(comparison),
        design_headers=design_table.headers(comparison),
        design_legend=design_table.LEGEND,
        designs=[
            (letter, entry, design_table.cells(comparison, entry))
            for letter, entry in comparison.lettered
        ],
        basis=design_table.basis(comparison),
        every_row=every_row,
        most_w={part: max(row[part] or 0.0 for row in every_row) for part in parts},
        maps=[
            (
                letter,
                entry,
                map_drawing(comparison, entry),
                map_caption(comparison, entry),
                standing(comparison, entry),
                _link_notes(comparison, entry),
            )
            for letter, entry in comparison.lettered
        ],
        site_key=site_key(comparison),
        model_limits=POWER_MODEL_LIMITS,
    )
    return page.encode()
