"""A case in words: its verdict, its three answers, what was found, and what it rests on."""

from engine.common.phrases import counted, listed
from engine.operate.centralise.case import PARTS, Case, Energy
from engine.operate.centralise.money import Costs, appraise
from engine.optimise.plan import excess_percent
from engine.reports.amounts import Energies, change, money
from engine.reports.wording import adding_up, percent, rounded

TITLES = {
    "carrier_shutdown": "Carrier shutdown",
    "today": "Today, with sleep",
    "pooled": "Pooled baseband",
    "cooperating": "Cooperating",
}
MODEL_LIMITS = (
    "The uplink, backhaul, the radios' cooling and the cost of computing the beams are left out. "
    "Independent fading and perfect phase between cells flatter cooperation."
)


def energies(case: Case) -> dict[str, Energy]:
    """Those that it has, by title."""
    return {title: getattr(case, name) for name, title in TITLES.items() if getattr(case, name)}


def verdict(case: Case) -> str:
    """One sentence."""
    found, years, currency = case.money, counted(case.costs.years, "year"), case.currency
    share = case.cooperating_builds[0].saving_kwh_per_day / (case.today.energy_kwh_per_day or 1.0)
    effect = f"saves {change(share)} of the" if share >= 0.0 else f"uses {change(-share)} more"
    hubs = "Centralising" if case.cooperating else "Pooling"
    hubs += f" in {counted(len(case.hubs), 'hub')}"
    value = money(abs(found.net_present_value), currency)
    if found.net_present_value <= 0.0:
        return f"{hubs} does not pay: it {effect} energy, and loses {value} over {years}."
    back = f" back in {found.payback_years:.1f} years" if found.payback_years else ""
    return f"{hubs} pays{back}: it {effect} energy, and gains {value} over {years}."


def answers(case: Case) -> list[tuple[str, str, str, list[str]]]:
    """Each with a title, a figure, a saving that may be empty, and details."""
    today_kwh = case.today.energy_kwh_per_day
    shown, found = Energies(today_kwh), []
    for name in ("today", "pooled", "cooperating"):
        if (energy := getattr(case, name)) is None:
            found.append((TITLES[name], "…", "", ["Planning its time slots"]))
            continue
        amounts = adding_up([getattr(energy, part) for part in PARTS], shown.decimals)
        parts = [
            f"{label.lower()} {it:,.{shown.decimals}f}"
            for label, it in zip(PARTS.values(), amounts, strict=True)
        ]
        details = [f"A day: {', '.join(parts)}"]
        if name == "today" and (shutdown := case.carrier_shutdown):
            kwh = shown.of(shutdown.energy_kwh_per_day)
            details.append(f"Any cell may sleep. With only carrier shutdown it is {kwh}")
        if name == "cooperating" and case.cooperation:
            details.append(
                f"± {shown.of(case.cooperation.margin_kwh_per_day)} from sampling (95 %)"
            )
        saved = 1.0 - energy.energy_kwh_per_day / today_kwh if today_kwh else 0.0
        saving = change(saved) if saved > 0.0 else ""
        found.append((TITLES[name], shown.of(energy.energy_kwh_per_day), saving, details))
    value, years = case.money, case.payback_years
    payback = "Never pays back" if years is None else f"Pays back in {rounded(years)} years"
    capex, saving = (money(each, case.currency) for each in (value.capex, value.yearly_saving))
    details = [f"Capex {capex}", f"Yearly saving {saving}", payback]
    return [
        *found,
        ("Net present value", money(value.net_present_value, case.currency), "", details),
    ]


def cautions(case: Case) -> list[str]:
    found = list(case.account.warnings)
    if case.split == "data":
        found.append("The split `data` counts no baseband, so pooling saves nothing. Try 7.2x.")
    if (unused := (case.design.hub_count or 0) - len(case.hubs)) > 0:
        found.append(f"No site is nearest to {unused} of the hubs asked for, which are left out.")
    return found


def hub_findings(case: Case) -> list[str]:
    count, design = len(case.hubs), case.design
    fewest = "the fewest possible" if count == case.least_hub_count else ""
    proof = "No choice of as many has shorter routes"
    if case.fibre_gap > 1e-5:
        proof = f"Other hubs could shorten the routes by at most {excess_percent(case.fibre_gap)}"
    longest = max(site.route_km for site in case.sites)
    return [
        f"{counted(len(case.sites), 'site')} go to {counted(count, 'hub')} of up to "
        f"{design.hub_sites}, {fewest or f'and at least {case.least_hub_count} are needed'}. "
        f"{proof}.",
        f"They need {case.builds[0].trench_km:,.1f} km of new trench. The longest route is "
        f"{longest:,.1f} km, and {design.latency_us:g} µs allow {design.reach_km:,.1f}.",
        f"The fronthaul carries {rounded(sum(case.fronthaul_gbps))} Gbit/s under split "
        f"{case.split}, and up to {rounded(max(case.fronthaul_gbps))} for one cell.",
        f"{counted(len(case.cells), 'cell')} form {counted(len(case.cluster_rows), 'cluster')} "
        f"of up to {design.cluster_cells}, which keep {percent(case.kept_share)} of the "
        "interference inside them.",
    ]


def cooperation_findings(case: Case) -> list[str]:
    if not (case.cooperating and (found := case.cooperation)):
        return []
    pooled_kwh, last_kwh = case.pooled.energy_kwh_per_day, case.cooperating.energy_kwh_per_day
    between, own_kwh = Energies(case.today.energy_kwh_per_day).between, found.own_cell_kwh_per_day
    most, least = (between(pooled_kwh, each) for each in found.over_alpha_kwh_per_day)
    sentences = [
        f"The last step saves {between(pooled_kwh, last_kwh)} a day. Better beams from each user's "
        f"own cell give {between(pooled_kwh, own_kwh)}, and cooperation "
        f"{between(own_kwh, last_kwh)}.",
        f"It saves from {most} to {least} as α, the share of a radio's load power that is paid "
        "for being on the air at all, goes from 0 to 1.",
        f"With a CSI error of {found.poorer_csi_nmse:g}, it saves "
        f"{between(pooled_kwh, found.poorer_csi_kwh_per_day)}.",
        f"{found.slots:,} time slots were planned and audited. They leave "
        f"{percent(found.turned_away_share, 1)} of the airtime to be served as today.",
    ]
    if found.mean_rate_mbps and found.today_mean_rate_mbps:
        sentences.append(
            f"In a slot, users get {rounded(found.mean_rate_mbps)} Mbit/s on average, against "
            f"{rounded(found.today_mean_rate_mbps)} today. Every site keeps its guard on the rate."
        )
    if capacity := case.capacity:
        growth, today, joint = capacity.carried_shares[-1]
        sentences.append(
            f"At today's service, the busy hour can take {capacity.today:.1f} times its traffic, "
            f"pooled or not, and {'over' if joint >= capacity.asked_share else 'about'} "
            f"{capacity.cooperating:.1f} times with cooperation. At {growth:.1f} times, they carry "
            f"{percent(today, 1)} and {percent(joint, 1)} of it."
        )
    return sentences


def money_findings(case: Case) -> list[str]:
    """What would have to be true."""
    build, costs, sentences = case.cooperating_builds[0], case.costs, []
    if (price := case.break_even()) is not None:
        sentences.append(f"It breaks even if a trench costs {money(price, case.currency)} a metre.")
    elif case.net_present_value < 0.0 and build.trench_km:
        free = appraise(build.model_copy(update={"trench_km": 0.0}), costs).net_present_value
        sentences.append(
            f"With no digging at all, it would still lose {money(-free, case.currency)}."
        )
    if case.net_present_value < 0.0:
        others = {"due_share": "the baseband is due", "rent_saved_share": "a site's rent is saved"}
        needs = [
            f"{percent(it)} of {text}"
            for name, text in others.items()
            if (it := case.break_even(name))
        ]
        sentences += [f"It would pay if {', or if '.join(needs)}."] if needs else []
    best = max(case.cooperating_builds, key=lambda each: appraise(each, costs).net_present_value)
    if best.hub_count != build.hub_count:
        sentences.append(f"Of the counts tried, the best is {counted(best.hub_count, 'hub')}.")
    return sentences


def basis(case: Case) -> list[str]:
    design, labels = case.design, Costs.labels()
    guessed = [
        labels[name].lower().removesuffix(" (share)")
        for name in labels
        if name not in case.stated_costs
    ]
    return [
        "All three answers have the same traffic, the same awake cells and the same equipment.",
        f"A place that holds baseband draws {design.place_w:g} W besides its servers, and an "
        f"emptied site keeps {percent(design.staying_share)} of that. A port to a hub draws "
        f"{design.hub_port_w:g} W. Routes are {design.route_factor:g} times the straight line.",
        *([f"These inputs are guesses: {', '.join(case.guesses)}."] if case.guesses else []),
        *([f"These costs are guesses: {listed(guessed, 20)}."] if guessed else []),
        *case.account.sentences,
        *([f"The load follows “{case.profile}”."] if case.profile else []),
    ]
