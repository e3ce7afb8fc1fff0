import pytest

from engine.io.readers import carriers
from engine.io.readers.title_words import parse_title
from engine.network import bands


@pytest.mark.parametrize(
    ("title", "cell", "mhz"),
    [
        ("EARFCN", "1617", 1846.7),
        ("EARFCN", "6300", 806),
        ("频点", "38400", 1895),
        ("DL EARFCN", "66786", 2145),
        ("NR-ARFCN", "632628", 3489.42),
        ("SSB ARFCN", "504990", 2524.95),
        ("NR-ARFCN", "2079167", 28000.08),
        ("EARFCN", "1.617", 1846.7),
        ("NR-ARFCN", "2,079,167", 28000.08),
        ("Frequency (MHz)", "1,846.7", 1846.7),
        ("Frequency (MHz)", "1 846,7", 1846.7),
        ("Frequency (MHz)", "1,800", 1800),
        ("Frequency (MHz)", "806.125", 806.125),
        ("Frequency (GHz)", "1,815", 1815),
        ("Carrier", "6300", 806),
        ("Carrier", "2", None),
        ("Carrier", "Verizon", None),
        ("EARFCN", "0", None),
        ("Frequency (MHz)", "806", 806),
        ("Frequency", "1815000000", 1815),
        ("Frequency", "3,5", 3500),
        ("Frequentie", "1815 MHz", 1815),
        ("Frequency", "1805-1880 MHz", 1842.5),
        ("频段", "2.1G", 2100),
        ("Frequency Band", "E-UTRA Band 3", 1842.5),
        ("Frequency Band", "2585.0", 2585),
        ("Band", "20", 806),
        ("Band", "5G n78", 3550),
        ("Band", "LTE800", 800),
        ("Band", "800/1800/2600", None),
    ],
)
def test_a_carrier_in_any_notation(title, cell, mhz):
    parsed = parse_title(title)
    found = carriers.carrier_mhz(cell, carriers.notation_of(parsed, [cell]), parsed.unit)
    assert found == pytest.approx(mhz)


@pytest.mark.parametrize(
    ("title", "cell", "is_lte", "mhz"),
    [
        ("Bandwidth", "15MHz", True, 15),
        ("Bandwidth", "100", False, 100),
        ("Bandwidth", "100", True, 20),
        ("Bandwidth", "75", False, 15),
        ("Bandwidth (RB)", "50", False, 10),
        ("DlBandWidth", "CELL_BW_N100", False, 20),
        ("dlChannelBandwidth", "20000", True, 20),
        ("BANDWIDTH", "10000000", False, 10),
    ],
)
def test_a_bandwidth_in_any_notation(title, cell, is_lte, mhz):
    parsed = parse_title(title)
    in_blocks = carriers.counts_blocks(parsed, [cell], is_lte=is_lte)
    assert carriers.bandwidth_mhz(cell, parsed.unit, in_blocks=in_blocks) == pytest.approx(mhz)


@pytest.mark.parametrize(
    ("channel", "band", "is_tdd", "typical_mhz"),
    [
        (6300, 20, False, 10),
        (1617, 3, False, 20),
        (38050, 38, True, 20),
        (66786, 66, False, 20),
        (156510, 28, False, 10),
        (504990, 41, True, 100),
        (632628, 78, True, 100),
        (2079167, 257, True, 100),
    ],
)
def test_the_band_of_a_channel(channel, band, is_tdd, typical_mhz):
    assert bands.band_of_channel(channel) == band and bands.is_tdd(band) == is_tdd
    assert bands.typical_bandwidth_mhz(band, bands.technology_of_channel(channel)) == typical_mhz


@pytest.mark.parametrize(
    ("mhz", "technology", "band"),
    [(900, None, 8), (2600, None, 7), (2595, None, 38), (3500, "LTE", 42), (3500, None, 78)],
)
def test_the_band_of_a_frequency_or_a_nickname(mhz, technology, band):
    assert bands.band_of_frequency(mhz, technology) == band
