"""A plan as rows of users and of RRHs, for the page, the command line and spreadsheets."""

import math
from typing import Any

import numpy as np

from engine.network.attributes import ANTENNA_ATTRIBUTES, CELL_ATTRIBUTES
from engine.network.fronthaul import fronthaul_gbps
from engine.optimise.analysis.explanation import Explanation
from engine.optimise.plan import Plan
from engine.scenario.layout import Layout, Rrh, rate_mbps
from engine.scenario.parameters import unused_parameters
from engine.scenario.parts import cluster_of
from engine.scenario.scenario import Scenario
from engine.scenario.traffic.measured import metered_cells

Row = dict[str, Any]
_POWER_IN_STATE = {
    "asleep": "sleep_w_per_antenna",
    "idle": "idle_w_per_antenna",
    "awake": "active_w_per_antenna",
}


def user_rows(
    scenario: Scenario, layout: Layout, plan: Plan, explanation: Explanation | None
) -> list[Row]:
    rows = [
        {
            "number": user.number,
            "name": user.name,
            "x_m": user.position_m.real,
            "y_m": user.position_m.imag,
            "sinr_target_db": user.sinr_target_db,
            "rate_mbps": rate_mbps(user.sinr_target_db, scenario.demand.mbps_per_bps_hz),
        }
        for user in layout.users
    ]
    if explanation is None or plan.links is None or plan.sinr_db is None:
        return rows
    received, rrhs = explanation.reception, layout.rrhs
    noise_w = cluster_of(scenario, layout).noise_w
    for index, row in enumerate(rows):
        row.update(
            served_by=", ".join(rrhs[rrh].name for rrh in np.flatnonzero(plan.links[index])),
            sinr_db=float(plan.sinr_db[index]),
            signal_dbm=_dbm(received.signal_w[index]),
            interference_dbm=_dbm(received.interference_w[index]),
            csi_error_dbm=_dbm(received.csi_error_w[index]),
            noise_dbm=_dbm(noise_w if layout.neighbours else received.noise_w[index]),
            price_w_per_db=_finite(explanation.target_price_w_per_db[index]),
            unprotected_sinr_db=_finite(explanation.unprotected_sinr_db[index]),
        )
        if layout.neighbours:
            row["neighbours_dbm"] = _dbm(received.noise_w[index] - noise_w)
    return rows


def placed(site: Rrh) -> Row:
    """The columns by which a map draws an RRH."""
    x_m, y_m = site.position_m.real, site.position_m.imag
    return {
        "number": site.number,
        "name": site.name,
        "x_m": x_m,
        "y_m": y_m,
        "enabled": site.enabled,
    }


def rrh_rows(
    scenario: Scenario, layout: Layout, plan: Plan, explanation: Explanation | None
) -> list[Row]:
    """A row for every RRH, with the plan's numbers on those that are switched on."""
    unused = dict.fromkeys(ANTENNA_ATTRIBUTES.keys() & unused_parameters(scenario))
    listed = [key for key in CELL_ATTRIBUTES if any(key in site.own for site in layout.sites)]
    rows = [
        {
            **placed(site),
            **{key: value for key, value in site.attributes.items() if key not in CELL_ATTRIBUTES},
            **{key: site.attributes[key] if key in site.own else None for key in listed},
            **unused,
            "always_on": bool(site.attributes["always_on"]),
        }
        for site in layout.sites
    ]
    if explanation is None or plan.links is None or plan.transmit_power_w is None:
        return rows
    cluster, is_metered = cluster_of(scenario, layout), metered_cells(scenario) is not None
    asleep, idle = layout.asleep(plan.links), layout.idle(plan.links)
    sent_mbps = explanation.fronthaul_bps_hz * scenario.demand.mbps_per_bps_hz
    if (split := cluster.link.split) != "data":
        sent_mbps = 1e3 * fronthaul_gbps(cluster.network.cells, split)
    for index, row in enumerate(row for row in rows if row["enabled"]):
        if is_metered:
            radios, radio = cluster.network.radios, cluster.network.cells.radio[index]
            powers_w = radios.asleep_w[radio], radios.idle_w[radio], radios.active_w[radio]
            for name, power_w in zip(_POWER_IN_STATE.values(), powers_w, strict=True):
                row[name] = float(power_w / cluster.antennas)
            row["amplifier_factor"] = float(radios.amplifier_factor[radio])
        state = "asleep" if asleep[index] else "idle" if idle[index] else "awake"
        row.update(
            transmit_power_w=float(plan.transmit_power_w[index]),
            load=float(plan.transmit_power_w[index] / row["max_power_w"]),
            users_served=int(plan.links[:, index].sum()),
            fronthaul_mbps=float(sent_mbps[index]),
            price_w_per_w=_finite(explanation.cap_price_w_per_w[index]),
            state=state,
            static_power_w=cluster.antennas * row[_POWER_IN_STATE[state]],
        )
        if split != "data":
            row["fronthaul_gbps"] = row["fronthaul_mbps"] / 1e3
        if capacity_mbps := row["fronthaul_capacity_mbps"]:
            row["fronthaul_load"] = row["fronthaul_mbps"] / capacity_mbps
    return rows


def link_rows(layout: Layout, plan: Plan) -> list[Row]:
    """A row for each link, with its beamformer's weights in √W."""
    if plan.links is None or plan.beamformers is None or plan.sinr_db is None:
        return []
    rows, rrhs = [], layout.rrhs
    for user, rrh in np.argwhere(plan.links):
        beam = plan.beamformers[user, rrh]
        row: Row = {
            "user": layout.users[user].name,
            "rrh": rrhs[rrh].name,
            "sinr_db": float(plan.sinr_db[user]),
            "beam_power_w": float(np.vdot(beam, beam).real),
        }
        for antenna, weight in enumerate(beam.tolist(), start=1):
            row.update({f"w{antenna}_real": weight.real, f"w{antenna}_imag": weight.imag})
        rows.append(row)
    return rows


def _dbm(power_w: float) -> float | None:
    return 10.0 * math.log10(power_w) + 30.0 if power_w > 0.0 else None


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
