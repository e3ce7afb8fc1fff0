"""Plans and comparisons as text."""

from collections.abc import Iterable, Sequence

from rich import box
from rich.padding import Padding
from rich.table import Table

from engine.cli.shared import console, printable
from engine.common.phrases import counted, distinct_labels
from engine.optimise.analysis.cap_cost import cap_cost
from engine.optimise.analysis.comparison import MethodComparison
from engine.optimise.analysis.diagnosis import diagnose
from engine.optimise.analysis.sleep import sleep_of
from engine.optimise.plan import Plan
from engine.optimise.power import POWER_MODEL_LIMITS, shown_parts
from engine.optimise.problem import Problem
from engine.reports import wording
from engine.reports.plan_tables import Row, rrh_rows, user_rows
from engine.reports.wording import duration, watts
from engine.scenario.scenario import Scenario
from engine.scenario.wording.assumptions import origins_in_words

_USER_COLUMNS = {
    "name": ("User", ""),
    "served_by": ("Served by", ""),
    "sinr_db": ("SINR\ndB", ".1f"),
    "rate_mbps": ("Rate\nMbit/s", ".1f"),
    "signal_dbm": ("Signal\ndBm", ".1f"),
    "interference_dbm": ("Interf.\ndBm", ".1f"),
    "csi_error_dbm": ("CSI err.\ndBm", ".1f"),
    "neighbours_dbm": ("Neighb.\ndBm", ".1f"),
    "noise_dbm": ("Noise\ndBm", ".1f"),
    "price_w_per_db": ("Price\nW/dB", ".1f"),
}
_RRH_COLUMNS = {
    "name": ("RRH", ""),
    "users_served": ("Users", "d"),
    "transmit_power_w": ("Radiates\nW", ".3g"),
    "max_power_w": ("Cap\nW", ".3g"),
    "load": ("Load", ".1%"),
    "fronthaul_mbps": ("Fronthaul\nMbit/s", ".1f"),
}


def print_plan(scenario: Scenario, problem: Problem, plan: Plan) -> None:
    if plan.links is not None:
        links = counted(int(plan.links.sum()), "link")
        say(f"Total {watts(plan.total_power_w)}: {wording.parts_in_words(plan)}, {links}.")
    say(f"Method {plan.method}, {duration(plan.solve_time_s)}. {plan.reason}")
    if plan.status == "failed":
        return
    layout, diagnosis = scenario.layout(), diagnose(problem, plan)
    explanation = diagnosis.explanation
    if layout.is_slot:
        say(f"{wording.time_slot(layout)} `cranplan assess` gives the mean.")
    if explanation is None:
        say(*wording.why_infeasible(layout, diagnosis))
        say(
            "That is for this draw alone. `cranplan assess --remedies` finds changes that work "
            "in most draws."
        )
        return
    most = max(console().width // 5, 12)
    labels = distinct_labels([site.name for site in layout.sites], most)
    brief = tuple(it._replace(name=label) for it, label in zip(layout.sites, labels, strict=True))
    columns = dict(_USER_COLUMNS)
    if not layout.neighbours:
        del columns["neighbours_dbm"]
    _print_rows(columns, user_rows(scenario, layout._replace(sites=brief), plan, explanation))
    columns = dict(_RRH_COLUMNS)
    if scenario.split != "data":
        del columns["fronthaul_mbps"]
        columns["fronthaul_gbps"] = ("Fronthaul\nGbit/s", ".2f")
    if sleep := sleep_of(problem, plan, layout.idles):
        columns |= {"state": ("State", "s"), "static_power_w": ("Static\nW", ".1f")}
    if any(each is not None for each in layout.of_rrhs("fronthaul_capacity_mbps")):
        columns |= {"fronthaul_load": ("Fronthaul\nload", ".1%")}
    _print_rows(columns, rrh_rows(scenario, layout, plan, explanation))
    if sleep:
        say(wording.sleep_in_words(layout, sleep))
    findings = wording.findings(scenario, layout, explanation, cap_cost(problem, plan))
    say(wording.headroom(diagnosis), *findings.values(), POWER_MODEL_LIMITS)
    say(*origins_in_words(scenario))


def print_comparison(result: MethodComparison, floor_w: float) -> None:
    rows, parts = [], shown_parts(plan.baseband_power_w for plan in result.plans)
    for plan in result.plans:
        texts = wording.part_texts(vars(plan))
        rows.append(
            [
                plan.method,
                plan.status + (", timed out" if plan.timed_out else ""),
                watts(plan.total_power_w),
                *(texts[part] for part in parts),
                "–" if plan.links is None else str(plan.links.sum()),
                wording.excess(result, plan),
                duration(plan.solve_time_s),
            ]
        )
    print_table(["Method", "Status", "Total", *parts.values(), "Links", "Excess", "Time"], rows, 2)
    if result.best_w is not None:
        say(wording.reference(result, floor_w))
    say(*dict.fromkeys(plan.reason for plan in result.plans if plan.links is None))


def say(*lines: str) -> None:
    for line in lines:
        console().print(printable(line), soft_wrap=True)


def print_table(headers: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True, show_edge=False)
    cells = [list(map(printable, row)) for row in rows]
    for index, header in enumerate(headers):
        is_text = index < text_columns
        # Text gives way first: a number in two pieces cannot be read.
        least = (
            0
            if is_text
            else max(map(len, _words([header, *(row[index] for row in cells)])), default=0)
        )
        table.add_column(
            header, justify="left" if is_text else "right", overflow="fold", min_width=least
        )
    for row in cells:
        table.add_row(*row)
    console().print(Padding(table, (1, 0), expand=False))


def _words(texts: list[str]) -> list[str]:
    return [word for text in texts for word in text.split()]


def _print_rows(columns: dict[str, tuple[str, str]], rows: list[Row]) -> None:
    cells = [
        [
            "–" if row.get(name) is None else format(row[name], style)
            for name, (_, style) in columns.items()
        ]
        for row in rows
    ]
    text_columns = sum(not style for _, style in columns.values())
    print_table([header for header, _ in columns.values()], cells, text_columns)
