"""Which cell a level is of, and the users that a first plan takes from measurements."""

import numpy as np
import pytest

import engine
from engine import InputError
from engine.common.notes import WarningNote
from tests.support.files import npy, npz, read


def levels(header, *rows, **hints):
    lines = [f"lat,lon,{header}", *(f"47.{2 + n // 2},9.1,{row}" for n, row in enumerate(rows))]
    table, notes = read("\n".join(lines), "level_table", **hints)
    found = {name: [] for name in table.cells.names}
    for cell, level in zip(table.cell, table.level, strict=True):
        found[table.cells.names[cell]].append(pytest.approx(level))
    return found, notes


@pytest.mark.parametrize("mark", ["NA", "NIL", "--", "#N/A", "-1", "65535", "2147483647.0"])
def test_a_missing_pci_is_no_cell(mark):
    assert levels("PCI,RSRP", "7,-80", f"{mark},-90")[0] == {"7": [-80]}


@pytest.mark.parametrize(
    ("header", "rows", "expected"),
    [
        ("pci,signal,level", ["7,3,-80", "8,2,-90"], {"7": [-80], "8": [-90]}),
        ("PCI,RSRP,PCI,RSRP", ["7,-80,8,-90"], {"7": [-80], "8": [-90]}),
        ("spci,srsrp,npci1,nrsrp1", ["7,-80,8,-90"], {"7": [-80], "8": [-90]}),
        ("PCI,RSRP,Nachbar PCI,Nachbar RSRP", ["7,-80,8,-90"], {"7": [-80], "8": [-90]}),
        ("PCI,EARFCN,RSRP", ["7,1300,-80", "7,6300,-90"], {"7 on 1300": [-80], "7 on 6300": [-90]}),
        ("PCI,Operator,RSRP", ["7,A,-80", "7,B,-90"], {"7 on A": [-80], "7 on B": [-90]}),
        ("cell,path gain", ["A,1e-10", "B,1e-8"], {"A": [-100], "B": [-80]}),
        ("cell,RSRP (mW)", ["A,1e-9"], {"A": [-90]}),
        ("A,B", ["1e-10,0", "0,1e-8"], {"A": [-100], "B": [-80]}),
    ],
)
def test_each_level_goes_to_its_cell(header, rows, expected):
    assert levels(header, *rows, one_network=True)[0] == expected


def test_of_two_radios_one_is_read_and_the_other_can_be_chosen():
    header, rows = "LTE PCI,LTE RSRP,NR PCI,SS-RSRP", ["7,-80,7,-95", "8,-85,,"]
    found, notes = levels(header, *rows)
    assert found == {"7": [-80], "8": [-85]}
    (warning,) = (note for note in notes if isinstance(note, WarningNote))
    assert levels(header, *rows, columns={"level": warning.remedies[0].value})[0] == {"7": [-95]}


@pytest.mark.parametrize("title", ["BTS_ID", "Sender"])
def test_a_wide_reading_that_leaves_an_id_asks(title):
    header, rows = f"measured1,hata,{title}", ["101,111,X", "102,112,Y", "103,113,X", "104,114,Y"]
    with pytest.raises(InputError, match=f"'{title}' looks like each row's cell"):
        levels(header, *rows)
    answered = levels(header, *rows, columns={"cell": title, "level": "measured1"})[0]
    assert answered == {"X": [-101, -103], "Y": [-102, -104]}
    assert levels(header, *rows, columns={"cell": "none"})[0].keys() == {"measured1", "hata"}


@pytest.mark.parametrize("header", ["LTE RSRP,NR RSRP", "Measured RSRP,Predicted RSRP"])
def test_titles_that_name_no_cell_do_not_become_cells(header):
    with pytest.raises(InputError, match="needs a column of cells"):
        levels(header, "-80,-90")


def test_a_cell_known_by_its_position_stands_there():
    text = "rx_lat,rx_lon,tx_lat,tx_lon,path loss\n47.2,9.1,47.25,9.15,100\n47.2,9.1,47.3,9.2,120\n"
    table = read(text, "level_table").data
    assert (table.cells.latitude, table.positions.latitude) == ((47.25, 47.3), (47.2,))


def test_an_array_of_tiny_ratios_is_power_or_is_asked_about():
    gains = np.full((2, 3), 1e-10)
    data = read(npz(path_gain=gains), "channel_data", axes="user,rrh").data
    assert data.large_scale and np.abs(data.channels) ** 2 == pytest.approx(gains[..., None])
    with pytest.raises(InputError, match="power gains and not amplitudes"):
        read(npy(gains), "channel_data", axes="user,rrh")


def test_a_fit_leaves_out_blocked_users_of_an_array(tmp_path):
    channels = np.zeros((5, 1, 4), complex)
    channels[[1, 2, 4], 0, [0, 1, 2]] = 1e-4
    np.save(path := tmp_path / "rays.npy", channels)
    with pytest.warns(UserWarning, match="RRH reaches 2"):
        fitted = engine.load_scenario(channels=path, axes="user,rrh,antenna", fit=True)
    assert [user.number for user in fitted.layout().users] == [2, 3, 5]
    assert engine.solve(fitted.problem()).links is not None


def test_a_fit_finds_the_few_places_of_a_weak_drive_test_that_can_be_served(tmp_path):
    rows = (f"{47.2 + n / 1e4},9.1,{n % 4},{-140 if n % 5 else -80}\n" for n in range(60))
    (path := tmp_path / "drive.csv").write_text("lat,lon,PCI,RSRP\n" + "".join(rows))
    with pytest.warns(UserWarning, match="no RRH reaches"):
        fitted = engine.load_scenario(gains=path, fit=True)
    assert [(user.number - 1) % 5 for user in fitted.layout().users] == [0] * 4
    assert engine.solve(fitted.problem()).links is not None
