"""One antenna in every format, and the choice among a vendor's files."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine import InputError, Scenario
from engine.common.notes import WarningNote
from engine.io.applying import import_into, set_up, with_imports
from engine.io.kinds import KINDS, likely_kind
from engine.io.readers.source import Source
from engine.io.scenario_file import parse_scenario, scenario_to_toml
from engine.network.patterns import MAX_PATTERNS, Cut, Pattern, PatternSet
from engine.reports.geometry import headings
from engine.scenario.starting.starting_values import fit
from tests.readers.test_damage import damaged, damages
from tests.support.files import read, xlsx, zipped

GAIN_DBI, SQUINT_DEG, TILT_DEG = 16.5, 20, 4
ROUND = range(-180, 180)


def across(bearing, squint=SQUINT_DEG):
    return round(min(12 * (((bearing - squint + 180) % 360 - 180) / 65) ** 2, 25), 4)


def down(depression, tilt=TILT_DEG):
    return round(min(12 * (((depression - tilt + 180) % 360 - 180) / 10) ** 2, 25), 4)


def msi(name="Panel", mhz="1800", tilt=TILT_DEG, squint=SQUINT_DEG, angles=range(360)):
    lines = [f"NAME {name}", f"FREQUENCY {mhz}", f"GAIN {GAIN_DBI} dBi", "HORIZONTAL"]
    lines += [f"{angle:g} {across(angle, squint)}" for angle in angles]
    return "\n".join([*lines, "VERTICAL", *(f"{a:g} {down(a, tilt)}" for a in angles)])


def nsma(units="DBI/DBR", gain=GAIN_DBI, value=lambda loss: -loss, up=1, frequencies=(1800,)):
    lines = ["REVNUM:,NSMA WG16.99.050", "MODNUM:,Panel", f"GUNITS:,{units}", f"MDGAIN:,{gain}"]
    lines.append(f"ELTILT:,{TILT_DEG}")
    for mhz in frequencies:
        lines.append(f"PATFRE:,{mhz}")
        for plane, polarisation, loss in (
            ("AZ", "V/H", lambda angle: 30),
            ("EL", "V/V", lambda elevation: down(-up * elevation)),
            ("AZ", "V/V", across),
        ):
            lines += [f"PATCUT:,{plane}", f"POLARI:,{polarisation}", "NUPOIN:,360"]
            lines += ["FSTLST:,-180,179", *(f"{a},{value(loss(a)):.7f}," for a in ROUND)]
    return "\r\n".join([*lines, "ENDFIL:,EOF"])


def ant(first="", peak=0):
    values = [*map(across, range(360)), *map(down, range(-90, 270))]
    return first + "\n".join(f"{peak - loss:.4f}" for loss in values)


def atoll_rows(count=1):
    cuts = (" ".join(f"{a} {loss(a)}" for a in range(360)) for loss in (across, down))
    cell = "2 0 0 360 {} 1 0 360 {} 0".format(*cuts)
    header = ["Name", "Gain (dBi)", "Pattern", "Min Frequency (MHz)", "Max Frequency (MHz)"]
    return [header, *([f"Panel {n}", GAIN_DBI, cell, 1700, 1900] for n in range(count))]


def atoll(count=1, separator="\t"):
    return "\n".join(separator.join(map(str, row)) for row in atoll_rows(count))


FILES = {
    "MSI": msi(),
    "MSI in GHz": msi(mhz="1.7-1.9 GHz"),
    "NSMA": nsma(),
    "NSMA in dBd": nsma("DBD/DBR", GAIN_DBI - 2.15),
    "NSMA with absolute cuts": nsma("DBI/DBI", value=lambda loss: GAIN_DBI - loss),
    "NSMA in field strength": nsma("DBI/LIN", value=lambda loss: 10 ** (-loss / 20)),
    "NSMA upside down": nsma(up=-1),
    ".ant with a gain": ant(f"GAIN {GAIN_DBI} dBi\n"),
    ".ant in dBi": ant(peak=GAIN_DBI),
    "Atoll": atoll(),
    "Atoll with decimal commas": atoll(separator=";").replace(".", ","),
    "Atoll with units and an exponent": atoll().replace(
        "\nPanel 0\t16.5", "\n\tdBi\t\tMHz\tMHz\nPanel 0\t1.65E+01"
    ),
    "Atoll's workbook": xlsx(Notes=[["Antennas"]], Antennas=atoll_rows()),
    "a zip": zipped(README_txt="Cuts\nHorizontal\nVertical\n", a_pdf="%PDF-", a_msi=msi()),
}


@pytest.mark.parametrize("name", FILES)
def test_every_format_gives_the_same_antenna(name):
    content = FILES[name] if isinstance(FILES[name], bytes) else FILES[name].encode()
    assert likely_kind(Source("file", content)).name == "pattern"
    (pattern,) = read(content, "patterns").data.patterns
    loss = pattern.loss_db(np.array([20.0, -45.0, 20.0]), np.array([4.0, 4.0, -1.0]))
    assert pattern.gain_dbi - loss == pytest.approx([16.5, 4.5, 13.5], abs=1e-3)
    assert pattern.frequency_mhz == (None if ".ant" in name else 1800)


def test_a_gain_that_no_file_states_is_estimated_and_said_to_be():
    patterns, notes = read(ant(), "patterns")
    assert any(isinstance(note, WarningNote) and "no gain" in note for note in notes)
    # Beams of 65° and 10° have at most 41,253 / (65 × 10), which is 18 dBi.
    assert 15 < patterns.patterns[0].gain_dbi < 18
    scenario = with_imports(Scenario(), {"patterns": patterns})
    assert parse_scenario("a.toml", scenario_to_toml(scenario).encode()) == scenario
    assert "is an estimate" in " ".join(scenario.layout().notes)


def test_a_short_dipole_has_a_directivity_of_one_and_a_half():
    angles = np.arange(360.0)
    losses = -20 * np.log10(np.maximum(np.abs(np.cos(np.radians(angles))), 1e-5))
    cuts = [Cut(angles_deg=angles.tolist(), losses_db=it.tolist()) for it in (0 * angles, losses)]
    dipole = Pattern(name="Dipole", gain_dbi=0, horizontal=cuts[0], vertical=cuts[1])
    assert dipole.directivity_dbi == pytest.approx(10 * np.log10(1.5), abs=0.01)


def sectors(patterns, model="Panel", tilt="", **settings):
    rows = (f"S{n // 3},50.{n // 3:03},8,{n % 3 * 120},{model},{tilt}" for n in range(6))
    text = "\n".join(["Site,Latitude,Longitude,Azimuth,Antenna,Electrical tilt", *rows])
    imports = {"site_list": read(text, "site_list").data}
    if patterns:
        imports["patterns"] = read(patterns, "patterns").data
    return with_imports(Scenario(), imports, {"user_count": 2, **settings})


def vendors_zip():
    bands = ((mhz, tilt) for mhz in (791, 1710, 1845, 2655) for tilt in (0, 2, 6))
    return zipped(**{f"{mhz}-{tilt}_msi": msi(mhz=mhz, tilt=tilt) for mhz, tilt in bands})


@pytest.mark.parametrize("model", ["Panel", ""])
@pytest.mark.parametrize(
    ("carrier_ghz", "tilt", "chosen"),
    [(2.6, 6, (2655, 6)), (1.85, 3, (1845, 2)), (0.8, "", (791, 0))],
)
def test_a_sector_takes_the_pattern_of_its_band_and_tilt(model, carrier_ghz, tilt, chosen):
    scenario = sectors(vendors_zip(), model, tilt, propagation_model="uma", carrier_ghz=carrier_ghz)
    layout = scenario.layout()
    assert {(r.pattern.frequency_mhz, r.pattern.peak_downtilt_deg) for r in layout.rrhs} == {chosen}
    assert "another band" not in " ".join(layout.notes)


def test_an_nsma_file_gives_a_pattern_for_each_frequency():
    scenario = sectors(nsma(frequencies=(800, 2600)), propagation_model="uma", carrier_ghz=2.5)
    assert scenario.layout().rrhs[0].pattern.frequency_mhz == 2600


def test_a_pattern_of_another_band_is_warned_of_and_a_fit_takes_its_band():
    scenario = sectors(msi(mhz=791), propagation_model="uma", carrier_ghz=2.6)
    (warning,) = (note for note in scenario.layout().notes if isinstance(note, WarningNote))
    assert "2.6 GHz" in warning
    assert "791 MHz" in warning
    assert fit(scenario, ())[0].carrier_ghz == 0.791


@pytest.mark.parametrize("tilt", [0, 4])
def test_no_tilt_is_guessed_on_top_of_a_patterns_own(tilt):
    both, plain = sectors(msi(tilt=tilt)), sectors(None, antenna_pattern="panel")
    fitted = set_up(plain, {}, {}, fit=True)[0]
    pattern_last = import_into(fitted, KINDS["pattern"], both.patterns, fit=True, sectors=True)
    typical = set_up(both, {}, {}, typical=True)[0]
    for scenario in (fit(both, ())[0], pattern_last.scenario, typical):
        assert (scenario.downtilt_deg > 0) == (tilt == 0)


def test_wedges_point_where_the_pattern_does():
    ways = np.array(list(headings(sectors(msi(squint=-30), rrh_count=3).layout()).values()))
    assert np.sort((90 - np.degrees(np.angle(ways))) % 360) == pytest.approx([90, 210, 330])


COARSE = msi(angles=range(0, 360, 10))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (zipped(**{f"{n}_msi": COARSE for n in range(201)}), "has 201 patterns; allowed: 200"),
        (zipped(**{f"{n}_txt": COARSE for n in range(230)}), "201 or more patterns; allowed: 200"),
        (atoll(MAX_PATTERNS + 1), "has 201 patterns; allowed: 200"),
        (msi(angles=np.arange(0, 360, 0.05)), "too many points; allowed: 3,601"),
        (zipped(readme_txt="Hello"), "It holds 'readme.txt'"),
        (zipped(a_msi=msi(), b_msi=msi()[:2000]), "b.msi"),
        (zipped(a_ant=ant()[:-200]), "values; allowed: 360 bearings"),
        (nsma()[:-2000], "of its 360"),
        (nsma().replace("V/V", "V/H"), "no co-polar horizontal cut"),
        (nsma(gain=""), "gives no gain"),
        (atoll().replace(" 1 0 360 ", " 1 0 400 "), "row 2: the pattern is cut short"),
        ("Name,Gain\nPanel,17\n", "holds no antenna pattern"),
    ],
    ids=lambda each: each if len(each) < 50 else "",
)
def test_what_cannot_be_read_is_refused_with_its_cause(content, message):
    with pytest.raises(InputError, match=message):
        read(content, "patterns")


def test_the_limit_holds_for_files_that_are_added_up():
    (pattern,) = read(COARSE, "patterns").data.patterns
    many = [pattern.model_copy(update={"name": f"Panel {number}"}) for number in range(300)]
    first, second = PatternSet(patterns=many[:150]), PatternSet(patterns=many[150:])
    with pytest.raises(InputError, match="300 patterns; allowed: 200"):
        first.joined(second)


@settings(max_examples=100)
@given(st.sampled_from([each for each in FILES.values() if isinstance(each, str)]), damages)
def test_a_damaged_pattern_is_refused_or_gives_finite_gains(content, changes):
    with suppress(InputError):
        for pattern in read(damaged(content, changes), "patterns").data.patterns:
            assert np.isfinite(pattern.loss_db(np.array([0.0, 99.0]), np.array([0.0, 9.0]))).all()
