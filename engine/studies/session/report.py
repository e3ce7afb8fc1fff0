"""A comparison as one HTML file that needs no script and no network, and its maps as SVG."""

import math
from typing import Any

import numpy as np

from engine.common.phrases import listed
from engine.optimise.analysis.diagnosis import SCANT_HEADROOM_DB
from engine.optimise.power import POWER_MODEL_LIMITS, POWER_PARTS
from engine.reports.geometry import marks_m
from engine.reports.palette import method_colour
from engine.reports.templates import template
from engine.reports.wording import verdict, watts
from engine.studies.session import design_table
from engine.studies.session.comparison import (
    RESULT_HEADERS,
    ComparedScenario,
    ScenarioComparison,
    result_texts,
)
from engine.studies.session.conclusion import conclusion
from engine.version import __version__

_WIDTH, _HEIGHT, _MARGIN, _SECTOR_OFFSET = 320.0, 260.0, 26.0, 10.0
_MOST_LABELS, _MOST_CHANGES_DRAWN, _MOST_CHANGES_NAMED = 40, 12, 4


def map_drawing(comparison: ScenarioComparison, entry: ComparedScenario) -> str:
    """An entry's network, on the scale that all the entries share, with links gained and lost."""
    layouts = [each.layout for each in comparison.entries]
    points = np.array(
        [site.position_m for each in layouts for site in each.sites]
        + [user.position_m for each in layouts for user in each.users]
    )
    least = complex(points.real.min(), points.imag.min())
    span = complex(points.real.max(), points.imag.max()) - least
    scale = min(
        (_WIDTH - 2 * _MARGIN) / max(span.real, 20.0),
        (_HEIGHT - 2 * _MARGIN) / max(span.imag, 20.0),
    )

    def on_paper(position_m: complex) -> tuple[float, float]:
        offset = (position_m - least - span / 2.0) * scale
        return round(_WIDTH / 2.0 + offset.real, 1), round(_HEIGHT / 2.0 - offset.imag, 1)

    # A lost link may end at a user or an RRH that only the baseline has.
    both, offset_m = (layouts[0], entry.layout), _SECTOR_OFFSET / scale
    users_m = {user.number: user.position_m for layout in both for user in layout.users}
    rrhs_m = marks_m(layouts[0], offset_m, kept_apart=True)
    rrhs_m |= marks_m(entry.layout, offset_m, kept_apart=True)
    sectors = entry.layout.sites if entry.layout.has_sectors else ()
    gained, lost = comparison.link_changes(entry)
    kept = (entry.links(comparison.methods[0]) or set()) - gained
    # Many lost links would hide the plan itself. The caption counts them.
    lost = lost if len(lost) <= _MOST_CHANGES_DRAWN else set()
    labels = _site_labels(comparison)
    asleep = entry.asleep(comparison.methods[0])
    bar_m = float(f"{60.0 / scale:.0e}")
    return template("studies/session/map.svg").render(
        width=_WIDTH,
        height=_HEIGHT,
        links={
            kind: [(*on_paper(users_m[k]), *on_paper(rrhs_m[n])) for k, n in sorted(links)]
            for kind, links in (("kept", kept), ("lost", lost), ("gained", gained))
        },
        stems=[(*on_paper(rrh.position_m), *on_paper(rrhs_m[rrh.number])) for rrh in sectors],
        users=[on_paper(user.position_m) for user in entry.layout.users],
        rrhs=[
            (
                *on_paper(rrhs_m[site.number]),
                "asleep" if site.number in asleep else site.enabled,
                labels.get((site.number, site.name), ""),
            )
            for site in entry.layout.sites
        ],
        size=1.0 if len(entry.layout.users) <= 40 else 0.6,
        bar=(round(bar_m * scale, 1), f"{bar_m:,.0f} m"),
    )


def _site_labels(comparison: ScenarioComparison) -> dict[tuple[int, str], int]:
    """By number and name. Real names are too long for a map, so `site_key` lists them."""
    sites = dict.fromkeys(
        (site.number, site.name) for entry in comparison.entries for site in entry.layout.sites
    )
    if len(sites) > _MOST_LABELS:
        return {}
    if all(name == f"RRH {number}" for number, name in sites):
        return {site: site[0] for site in sites}
    return {site: label for label, site in enumerate(sites, start=1)}


def site_key(comparison: ScenarioComparison) -> str:
    labels = _site_labels(comparison).items()
    names = [f"{label} {name}" for (_, name), label in labels if name != f"RRH {label}"]
    key = [f"RRHs: {'; '.join(names)}."] if names else []
    if any(entry.layout.has_sectors for entry in comparison.entries):
        key.insert(0, "Sectors are circles around their site, dashed if asleep or off.")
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
            {**row, "texts": result_texts(row), "colour": method_colour(methods[index % count])}
            for index, row in enumerate(rows)
        ]

    every_row = shown(list(comparison.methods))
    page = template("studies/session/report.html").render(
        title=comparison.name,
        assumptions=comparison.shared(),
        comparison=comparison,
        date=date,
        version=__version__,
        headers=RESULT_HEADERS,
        parts=POWER_PARTS,
        conclusion=conclusion(comparison),
        design_headers=design_table.headers(comparison),
        design_legend=design_table.LEGEND,
        designs=[
            (letter, entry, design_table.cells(comparison, entry))
            for letter, entry in comparison.lettered
        ],
        basis=design_table.basis(comparison),
        every_row=every_row,
        most_w={part: max(row[part] or 0.0 for row in every_row) for part in POWER_PARTS},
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
