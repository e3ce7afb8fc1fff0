"""What the conventional network's awake cells come to: by hour, by sleeping cell and by band."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from engine.common.arrays import Bools, Floats
from engine.network.network import Network
from engine.operate.guards import Experience
from engine.operate.operation import MORE_TRAFFIC, ROUGH, Operation, Stress
from engine.operate.schedule.conventional import ConventionalHour
from engine.operate.schedule.schedule import BandEnergy, CellChange, Sleeper

_LEAST_COVER_SHARE, _MAIN_COVER_SHARE = 0.01, 0.1
_STRESS_TOLERANCE = 0.01


class HourOutcome(NamedTuple):
    holds: bool
    fields: dict[str, Any]
    """Of a `ScheduledHour`."""
    power_w: Floats
    load: Floats
    rate_mbps: Floats
    """(M,)."""
    covers: sparse.csr_array
    """(N, N): the share of each sleeping cell's traffic that each other one takes."""


def outcome_of(model: ConventionalHour, awake: Bools, is_stressed: bool) -> HourOutcome:
    operation, hour, today = model.operation, model.hour, model.today
    load, now, usual = today.load, today.experience, operation.usual.all_awake(hour)
    covers, usual_load = sparse.csr_array((len(awake), len(awake))), usual.load
    short = dict.fromkeys(model.demand.stressed(), False)
    holds = model.serves(awake)
    if not awake.all():
        state = model.state(awake)
        load = usual_load = state.load
        now, covers = Experience.of(state), state.covers()
        if operation.usual is not operation.busiest:
            start = load * usual.cell_mbps.sum() / (today.cell_mbps.sum() or 1.0)
            usual_load = operation.usual.demand(hour).state(awake, start, 5 * ROUGH).load
        for stress in short if is_stressed else ():
            short[stress] = _is_short(model, awake, load, stress)
    power_w, fullest = operation.power_w(hour, awake, usual_load), int(load.argmax())
    site = operation.network.cells.site[fullest]
    fields = {
        "served_user_share": now.served_share,
        "asked_share": model.asked_share,
        "traffic_mbps": usual.cell_mbps.sum(),
        "mean_power_w": power_w.sum(),
        "always_on_power_w": operation.today_w(hour).sum(),
        "short_of_service": short,
        "mean_rate_mbps": now.mean_rate_mbps,
        "always_on_mean_rate_mbps": today.experience.mean_rate_mbps,
        "fullest": CellChange(
            cell=operation.network.cells.id[fullest],
            load=load[fullest],
            always_on_load=today.load[fullest],
            rate_mbps=_known(now.rate_mbps[site]),
            always_on_rate_mbps=_known(today.experience.rate_mbps[site]),
        ),
    }
    return HourOutcome(holds, fields, power_w, load, now.rate_mbps, covers)


def _is_short(model: ConventionalHour, awake: Bools, load: Floats, stress: Stress) -> bool:
    """Whether it would serve too little of what all awake would under the same stress."""
    demand, growth = model.demand.stressed()[stress], MORE_TRAFFIC if stress == "traffic" else 1.0
    served = demand.state(awake, np.minimum(growth * load, 1.0), _STRESS_TOLERANCE).served_share
    # No stress serves more, so most hours need no second state.
    if served >= model.asked_share:
        return False
    today = demand.state(None, np.minimum(growth * model.today.load, 1.0), _STRESS_TOLERANCE)
    return served < model.guards.serve * today.served_share


def sleepers(operation: Operation, awake: Bools, outcomes: Sequence[HourOutcome]) -> list[Sleeper]:
    """awake: (H, N)."""
    cells, busiest = operation.network.cells, operation.busiest
    today = [busiest.all_awake(hour) for hour in range(len(awake))]
    saving_wh = np.zeros(len(cells))
    for hour, each in enumerate(outcomes):
        saving_wh += _savings_w(operation, hour, awake[hour], each.power_w)
    taken = sum((each.covers for each in outcomes[1:]), outcomes[0].covers)
    loads, now_loads = np.array([it.load for it in today]), np.array([it.load for it in outcomes])
    rates, results = np.array([each.rate_mbps for each in outcomes]), []
    for row in np.flatnonzero(~awake.all(axis=0)).tolist():
        hours, site, own = np.flatnonzero(~awake[:, row]), cells.site[row], taken[[row]]
        order = np.argsort(-own.data, kind="stable")
        order = order[own.data[order] >= _LEAST_COVER_SHARE * len(hours)]
        covers, shares = own.indices[order], own.data[order] / len(hours)
        main = covers[: max((shares >= _MAIN_COVER_SHARE).sum(), 1)].tolist()
        slowest = hours[np.nan_to_num(rates[hours, site], nan=np.inf).argmin()]
        results.append(
            Sleeper(
                row=row,
                cell=cells.id[row],
                covered_by=cells.id[covers].tolist(),
                cover_shares=shares.round(3).tolist(),
                cover_rows=main,
                hours_asleep=len(hours),
                saving_kwh=saving_wh[row] / 1000.0,
                cover_fullest_load=now_loads[np.ix_(hours, main)].max(initial=0.0),
                rate_mbps=_known(rates[slowest, site]),
                always_on_rate_mbps=_known(today[slowest].experience.rate_mbps[site]),
                always_on_most_load=loads[hours, row].max(),
                always_on_cover_most_load=loads[np.ix_(hours, main)].max(initial=0.0),
            )
        )
    return results


def _savings_w(operation: Operation, hour: int, awake: Bools, power_w: Floats) -> Floats:
    """(N,): the hour's saving, shared among the sleeping cells by what their radios shed."""
    radio, today_w = operation.network.cells.radio, operation.today_w(hour)
    load = operation.usual.all_awake(hour).load
    shed_w = np.bincount(radio, today_w - operation.power_w(hour, awake, load))
    own_w = shed_w[radio] / np.maximum(np.bincount(radio, ~awake), 1)[radio] * ~awake
    return own_w * (today_w.sum() - power_w.sum()) / (own_w.sum() or 1.0)


def band_energies(
    operation: Operation, outcomes: Sequence[HourOutcome], prices_per_kwh: Floats
) -> list[BandEnergy]:
    labels = band_labels(operation.network)
    now_kw = np.array([each.power_w for each in outcomes]) / 1000.0
    today_kw = np.array([operation.today_w(hour) for hour in range(len(outcomes))]) / 1000.0
    return [
        BandEnergy(
            band=label,
            cell_count=int(own.sum()),
            kwh=now_kw[:, own].sum(),
            always_on_kwh=today_kw[:, own].sum(),
            cost=prices_per_kwh @ now_kw[:, own].sum(axis=1),
            always_on_cost=prices_per_kwh @ today_kw[:, own].sum(axis=1),
        )
        for label in dict.fromkeys(labels)
        for own in [np.array(labels)[operation.network.carrier] == label]
    ]


def band_labels(network: Network) -> list[str]:
    """By carrier."""
    return [
        f"{it.technology} band {it.band}" if it.band else f"{it.mhz:g} MHz"
        for it in network.carriers
    ]


def _known(value: float) -> float | None:
    return None if np.isnan(value) else float(value)
