import h5py
import numpy as np
import pytest

import engine
from engine import InputError, Scenario
from engine.common.notes import WarningNote
from engine.io.applying import with_imports
from engine.scenario.changing.editing import add, remove
from tests.support.files import mat, mat_7_3, npy, npz, read, xlsx
from tests.support.gains import gain_db

LONG = """PCI,lat,lon,device,RSRP
A,47.1,9.1,x,-80
A,47.1,9.1,y,-90
A,47.1,9.1,x,-81
B,47.1,9.1,x,-100
B,47.2,9.1,x,-70.5
A,47.2,9.1,x,2147483647
A,47.3,9.1,x,-95
"""
LEVELS = [[-81, -100], [-np.inf, -70.5], [-95, -np.inf]]
TABLES = {
    "long": LONG,
    "long, typed by hand": LONG.replace("A,47.3", "a.,47.3"),
    "long, continental": LONG.replace(",", ";").replace(".", ","),
    "long, by name": "point,cell id,level (dBm)\nP,A,-81\nP,B,-100\nQ,B,-70.5 dBm\nR,A,-95\n",
    "wide": (
        "time,lat,lon,RSRP_A,RSRP_B,RSRQ_A\n"
        "1,47.1,9.1,-81,-100,-9\n2,47.2,9.1,,-70.5,\n3,47.3,9.1,-95,NaN,-8\n"
    ),
    "wide, bare titles": ",x,y,A,B\n0,0,0,-81,-100\n1,50,0,-999,-70.5\n2,900,0,-95,-inf\n",
    "long, with sectors": (
        LONG.replace("\n", ",1\n").replace("RSRP,1", "RSRP,Sector").replace("device", "Site")
    ),
    "serving and neighbour": (
        "point,Serving PCI,Serving RSRP,N1 PCI,N1 RSRP\nP,A,-81,B,-100\nQ,B,-70.5,,\nR,A,-95,,\n"
    ),
    "wide, with the serving cell": "user,PCI,A,B\nP,101,-81,-100\nQ,102,-1,-70.5\nR,101,-95,0\n",
    "wide, no positions": "user,A,B\nP,-81,-100\nQ,-,-70.5\nR,-95,\n",
    "wide, a workbook": xlsx(
        S=[["user", "A", "B"], ["P", -81, -100], ["Q", None, -70.5], ["R", -95]]
    ),
}


@pytest.mark.parametrize("form", TABLES)
def test_levels_take_medians_and_leave_unheard_pairs_out(form):
    table = read(TABLES[form], "level_table").data
    assert (table.cells.names, table.quantity) == (("A", "B"), "rsrp_dbm")
    assert table.levels([1, 2, 3], [1, 2]).tolist() == LEVELS


def gains_db(content, **settings):
    scenario = with_imports(
        Scenario(), {"level_table": read(content, "level_table").data}, settings
    )
    layout = scenario.layout()
    rows, columns = (
        np.argsort([node.number for node in nodes]) for nodes in (layout.users, layout.rrhs)
    )
    return scenario, gain_db(scenario, layout)[rows][:, columns]


def test_gain_is_rsrp_less_the_reference_power_or_minus_the_path_loss():
    scenario, gains = gains_db(LONG, reference_power_dbm=20)
    assert gains.tolist() == (np.array(LEVELS) - 20).tolist()
    assert (scenario.problem().channels == 0).all(axis=2).sum() == 2
    assert "20 dBm" in " ".join(scenario.layout().notes)
    assert gains_db(LONG.replace("RSRP", "Path loss (dB)").replace("-", ""))[1].tolist() == LEVELS
    with pytest.raises(InputError, match="No RRH or user can be added"):
        add(scenario, "rrhs", 0, 0)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (LONG.replace("-90", "90"), "row 3: 90 has the wrong sign"),
        (LONG.replace("RSRP", "pathloss"), "wrong sign for path loss"),
        (LONG.replace("-9", "weak "), "row 3: 'weak 0' is not a number"),
        ("lat,lon,rsrp\n1,1,-80\n", "a column of cells"),
        ("cell,rsrp\nA,-80\n", "where a reading was taken"),
    ],
)
def test_a_doubtful_table_of_levels_is_refused(content, message):
    with pytest.raises(InputError, match=message):
        read(content, "level_table")


H = Scenario(user_count=5, rrh_count=3, antennas_per_rrh=4, seed=1).problem().channels.conj()


def spread(form):
    """H with further axes, in which only index 0 holds it."""
    layout = np.expand_dims(H, [place for place, axis in enumerate(form) if axis == "_"])
    return np.pad(layout, [(0, axis == "_") for axis in form], constant_values=7)


def cells(shape, entry):
    array = np.empty(shape, object)
    for index in np.ndindex(shape):
        array[index] = entry(*index)
    return array


QUADRIGA = cells((5, 3), lambda user, rrh: np.stack([H[user, rrh], 0 * H[0, 0]], axis=-1)[None])
ARRAYS = {
    "npy": (npy(H), {"axes": "user,rrh,antenna"}),
    "Fortran order, big-endian": (
        npy(np.asfortranarray(H.T.astype(">c16"))),
        {"axes": "Antenna, RRH, User"},
    ),
    "a further index": (npy(np.stack([0 * H, H])), {"axes": "_:1,user,rrh,antenna"}),
    "npz": (npz(h=H, frequency=np.arange(9.0)), {"axes": "user,rrh,antenna"}),
    "npz of parts": (npz(h_real=H.real, h_imag=H.imag), {"axes": "user,rrh,antenna"}),
    "MATLAB": (mat(H=H.T, note="made up"), {"axes": "antenna,rrh,user"}),
    "MATLAB struct": (mat(result={"H": H, "fc": 3.5e9}), {"axes": "user,rrh,antenna"}),
    "MATLAB 7.3": (mat_7_3(H=H.T), {"axes": "antenna,rrh,user"}),
    "Sionna": (npy(spread("_u_ra__")), {"axes": "sionna"}),
    "Sionna RT": (npy(spread("u_ra__")), {"axes": "sionna-rt"}),
    "Sionna RT, a pair": (
        npy([spread("u_ra__").real, spread("u_ra__").imag]),
        {"axes": "sionna-rt"},
    ),
    "DeepMIMO": (
        npz(
            **{
                f"bs{number}": H[:, rrh, None, :, None]
                for rrh, number in reversed(list(enumerate((1, 2, 10))))
            }
        ),
        {"axes": "deepmimo", "variable": "bs*"},
    ),
    "QuaDRiGa": (mat(fr=QUADRIGA), {"axes": "quadriga"}),
    "QuaDRiGa, 7.3": (mat_7_3(fr=QUADRIGA), {"axes": "quadriga"}),
}


@pytest.mark.parametrize("form", ARRAYS)
def test_every_layout_gives_the_same_channels(form):
    content, hints = ARRAYS[form]
    data, notes = read(content, "channel_data", **hints)
    assert (with_imports(Scenario(), {"channel_data": data}).problem().channels == H.conj()).all()
    assert "5 users and 3 RRHs of 4 antennas" in notes[0]
    assert not any(isinstance(note, WarningNote) for note in notes)


def test_channels_divided_by_the_noise_give_the_same_plan():
    plain = Scenario(
        user_count=5, rrh_count=3, antennas_per_rrh=4, seed=1, interference_margin_db=3
    )
    content = npy(H / np.sqrt(10 ** (-95 / 10) / 1000))
    data = read(content, "channel_data", axes="user,rrh,antenna", noise_normalized=True).data
    imported = with_imports(plain, {"channel_data": data})
    for edit in (lambda scenario: scenario, lambda scenario: remove(scenario, "users", [2])):
        ours, theirs = (
            engine.solve(edit(scenario).problem()).total_power_w for scenario in (plain, imported)
        )
        assert theirs == pytest.approx(ours)
    assert (
        "path loss seems to be missing"
        in read(content, "channel_data", axes="user,rrh,antenna").notes[-1]
    )


def test_transposed_axes_are_warned_of():
    wide = Scenario(user_count=12, rrh_count=6, antennas_per_rrh=8).problem().channels
    assert "axes in order" in read(npy(wide), "channel_data", axes="user,antenna,rrh").notes[-1]


@pytest.mark.parametrize(
    ("content", "axes", "message"),
    [
        (npy(H), None, r"shape \(5, 3, 4\).* Give its axes"),
        (npy(H), "user,antenna", "has 2 names, but array has 3"),
        (npy(H), "user,user,antenna", "repeated"),
        (npy(H), "user,rrh,_:4", "Axis 3"),
        (npy(np.ones((1001, 1, 1))), "user,rrh,antenna", "1 to 1,000"),
        (npy(np.where(H[1, 2, 0] == H, np.nan, H)), "user,rrh,antenna", "user 2, RRH 3, antenna 1"),
        (npy(np.array([print], object)), "user", "Pickled objects are never read"),
        (npy(H)[:-8], "user,rrh,antenna", "cut short"),
        (
            npy(H).replace(b"(5, 3, 4), }       ", b"(5, 3, 40000000), }"),
            "user,rrh,antenna",
            "cut short",
        ),
        (npz(a=H, b=H), "user,rrh,antenna", "several arrays"),
        (mat(note="text"), "user", "no array of numbers"),
        (b"lat,lon\n1,2\n", "user", "not an .npy"),
    ],
    ids=range(12),
)
def test_a_doubtful_array_is_refused(content, axes, message):
    with pytest.raises(InputError, match=message):
        read(content, "channel_data", axes=axes)


def test_a_matlab_file_cannot_name_another_file_or_claim_any_size(tmp_path):
    (tmp_path / "private").write_bytes(np.ones(4).tobytes())
    with h5py.File(tmp_path / "other.h5", "w") as other:
        other["h"] = np.ones(4)
    with h5py.File(tmp_path / "links.mat", "w") as file:
        file.create_dataset("stored", (4,), "f8", external=[(str(tmp_path / "private"), 0, 32)])
        file["linked"] = h5py.ExternalLink(str(tmp_path / "other.h5"), "h")
    with h5py.File(tmp_path / "huge.mat", "w") as file:
        file.create_dataset("h", (10**6, 10**6), "f8", chunks=(10, 10))
    for name, message in (("links.mat", "no array of numbers"), ("huge.mat", "512 MiB allowed")):
        with pytest.raises(InputError, match=message):
            read((tmp_path / name).read_bytes(), "channel_data", axes="user")
