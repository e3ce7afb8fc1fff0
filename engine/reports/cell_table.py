"""What identifies each cell of a network, for the first columns of any table."""

import numpy as np

from engine.network.network import Network
from engine.optimise.plan import plain
from engine.reports.plan_tables import Row


def cell_rows(network: Network) -> list[Row]:
    cells, frame = network.cells, network.frame
    degrees = np.full(len(cells), complex(np.nan, np.nan))
    if frame and frame.on_earth:
        degrees = frame.to_coordinates(cells.position_m)
    columns = {
        "cell": cells.id.tolist(),
        "name": cells.name.tolist(),
        "site": network.sites.name[cells.site].tolist(),
        "earfcn": cells.channel.tolist(),
        "carrier_mhz": [network.carriers[each].mhz for each in network.carrier],
        "azimuth_deg": plain(cells.azimuth_deg),
        "latitude": plain(degrees.imag.round(6)),
        "longitude": plain(degrees.real.round(6)),
    }
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
