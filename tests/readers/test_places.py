import gzip
import io
import re

import numpy as np
import openpyxl
import pyproj
import pytest

from dashboard.components.notices import for_page
from engine import InputError
from engine.cli.shared import as_line
from engine.io.readers import grids
from tests.support.files import SITES, delimited, geojson, kml, read, xlsx, zipped

CLEAN = delimited()
ROWS = [["name", "lat", "lon"], *SITES]


def sexagesimal(form):
    def written(degrees, letters):
        minutes, seconds = divmod(round(3600 * abs(degrees), 4), 60)
        return form.format(*map(int, divmod(minutes, 60)), round(seconds, 4), letters[degrees < 0])

    rows = (f"{name}\t{written(north, 'NS')}\t{written(east, 'EW')}" for name, north, east in SITES)
    return "\n".join(["name\tlat\tlon", *rows])


VARIANTS = {
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars and spaces": CLEAN.replace(",", " | "),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": delimited(row='{0},"{1}","{2}"').replace(".", ","),
    "a declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "a title, empty rows and a footer": "Site coordinates, north\n\n,,\n"
    + CLEAN
    + "\n,,\nTotal: 3 sites\n",
    "an index column": ",name,lat,lon\n"
    + "".join(f"{n},{a},{b},{c}\n" for n, (a, b, c) in enumerate(SITES)),
    "a row of units": CLEAN.replace("\n", "\n,deg,deg\n", 1),
    "a total": CLEAN + "Total,141.6,-27.3\n",
    "padding and full-width digits": CLEAN.replace("Gare,47", "Gare\x00,４７"),
    "the header again": CLEAN + CLEAN,
    "longitude first": delimited("LNG,Site Name,LAT", "{2},{0},{1}"),
    "decorated titles": delimited("SiteName,GPS Latitude (°N),gps_longitude [WGS84]"),
    "German": delimited("Standort;Breitengrad;Längengrad", "{0};{1};{2}"),
    "Spanish": delimited("Nombre,Latitud,Longitud"),
    "Russian": delimited("Название,Широта,Долгота"),
    "Chinese": delimited("名称,纬度,经度"),
    "west in the title": delimited("name,lat,Longitude (W)").replace("-", ""),
    "both hemispheres in the title": delimited("name,Latitude (N/S),Longitude (E/W)"),
    "a notation in the title": delimited("name,Lat (D M S),Site's longitude"),
    "hemispheres in columns": delimited(
        "name,Latitude,N/S,Longitude,Lon_Dir", "{0},{1},N,{2},W"
    ).replace("-", ""),
    "an order in the title": delimited('name,"Coordinates (lon, lat)"', '{0},"{2}, {1}"'),
    "x, y in the title": delimited('name,"Coordinates (x, y)"', '{0},"{2}, {1}"'),
    "a first row without digits": CLEAN.replace("\n", "\nDepot,TBD,TBD\n", 1),
    "a minus after the number": re.sub(r"-([\d.]+)", r"\1-", CLEAN),
    "WKT under any title": "Masts\n" + delimited("name,SHAPE", "{0},SRID=4326;POINT ({2} {1})"),
    "typographic minus": CLEAN.replace("-", "−"),
    "Excel's text marks": delimited(row='{0},\'{1},="{2}"'),
    "no position and null island": CLEAN + "A,,\nB,N/A,n/a\nC,0,0\n",
    "a row for each sector": delimited(row="{0},{1},{2}\n{0} b,{1},{2}"),
    "degrees, minutes and seconds": sexagesimal("{0}°{1}'{2}\"{3}"),
    "the same with primes and a letter first": sexagesimal("{3} {0}° {1}′ {2}″"),
    "the same with spaces": sexagesimal("{0} {1} {2} {3}"),
    "the same in letters": sexagesimal("{0}d{1}m{2}s{3}"),
    "the same in columns": sexagesimal("{0}\t{1}\t{2}\t{3}").replace(
        "lat\tlon",
        "\t".join(
            f"{axis}_{part}" for axis in ("lat", "lon") for part in ("deg", "min", "sec", "dir")
        ),
    ),
    "one cell": delimited("name,Coordinates", '{0},"{1}, {2}"'),
    "one cell, longitude first": delimited("name;lon/lat", "{0};({2} {1})"),
    "one cell with decimal commas": delimited("name;GPS", "{0};{1}, {2}").replace(".", ","),
    "one cell with letters": delimited("name,position", "{0},{2}W {1}N").replace("-", ""),
    "WKT": delimited("name,geometry", "{0},POINT ({2} {1})") + 'Road,"LINESTRING (0 0, 1 1)"\n',
    "degrees under x and y": delimited("name,X,Y", "{0},{2},{1}"),
    "gzip": gzip.compress(CLEAN.encode()),
    "zip": zipped(sites_csv=CLEAN),
    "xlsx": xlsx(About=[["Made up"]], Sites=[["Our sites"], [], *([None, *row] for row in ROWS)]),
    "GeoJSON": geojson(),
    "KML": kml(),
    "KML in Latin-1": kml("ISO-8859-1"),
    "KML in UTF-16": kml("UTF-16"),
    "KMZ": zipped(doc_kml=kml(), icon_png=b"x"),
}


def check_is_the_clean_list(places):
    names, latitudes, longitudes = zip(*SITES, strict=True)
    assert places.names == names
    assert places.latitude + places.longitude == pytest.approx(latitudes + longitudes, abs=1e-7)


@pytest.mark.parametrize("variant", VARIANTS)
def test_an_ordinary_file_reads_like_the_clean_one(variant):
    check_is_the_clean_list(read(VARIANTS[variant]).data)


@pytest.mark.parametrize(("name", "encoding"), [("Северная", "cp1251"), ("北京火车站", "gbk")])
def test_names_in_other_code_pages(name, encoding):
    assert read(f"name,lat,lon\n{name},1,1\n".encode(encoding)).data.names == (name,)


def test_local_feet():
    assert read("x (ft),y (ft)\n100,1000\n").data.coordinates == pytest.approx([30.48 + 304.8j])


def test_a_row_of_units_gives_the_unit_once():
    assert (
        read("lat,lon,height (m),power\n-,-,m,dBm\n1,1,25,30\n").data.entry("max_power_w", 1) == 1
    )
    assert read("lat,lon,height (m),power\n-,-,m,dBm\n1,1,25,30\n").data.height_m == (25,)


def test_projected_coordinates():
    project = pyproj.Transformer.from_crs(4326, 32629, always_xy=True).transform
    points = [(name, *project(east, north)) for name, north, east in SITES]
    plain = "name;x;y\n" + "".join(f"{name};{x:,.3f};{y:,.3f}\n" for name, x, y in points)
    continental = plain.translate(str.maketrans(",.", ".,"))
    for text in (
        plain,
        continental,
        plain.replace(",", " "),
        plain.replace("x;y", "Longitude;Latitude"),
    ):
        check_is_the_clean_list(read(text, crs="epsg:32629").data)
    declared = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32629"}}
    check_is_the_clean_list(
        read(geojson([(name, y, x) for name, x, y in points], crs=declared)).data
    )
    for in_degrees in (CLEAN, kml(), geojson()):
        check_is_the_clean_list(read(in_degrees, crs="32629").data)
    with pytest.raises(InputError, match="look swapped"):
        read(plain.replace("x;y", "y;x"), crs="EPSG:32629")


@pytest.mark.parametrize("header", ["x,y", "East (m),North (m)", "x_m,y_m"])
def test_local_metres(header):
    places = read(f"{header}\n0,0\n40,-30.5\n").data
    assert (places.x_m, places.y_m, places.on_earth) == ((0, 40), (0, -30.5), False)


@pytest.mark.parametrize(
    ("title", "cells", "column", "values"),
    [
        ("Power (dBm)", ["40", "30", ""], "max_power_w", [10, 1, None]),
        ("max_power_w", ["40", "0,5", "2 W"], "max_power_w", [40, 0.5, 2]),
        ("Cap", ["43 dBm", "500mW", "3 dBW"], "max_power_w", [19.953, 0.5, 1.995]),
        ("txPower_dBm", ["-10", "20 W", "n/a"], "max_power_w", [1e-4, 20, None]),
        ("Hauteur", ["25 m", "12,5", "0"], "height_m", [25, 12.5, None]),
        ("Antenna height [ft]", ["100", "10 m", ""], "height_m", [30.48, 10, None]),
        ("SINR target", ["-3", "5 dB", "0"], "sinr_target_db", [-3, 5, 0]),
        ("Target", ["5 dB", "20 Mbit/s", "500 kbps"], "rate_mbps", [None, 20, 0.5]),
        ("Rate (kbit/s)", ["2000", "1 Gb/s", ""], "rate_mbps", [2, 1000, None]),
    ],
)
def test_optional_columns_and_their_units(title, cells, column, values):
    rows = "".join(f"{n};{n};{cell}\n" for n, cell in enumerate(cells, start=1))
    found = getattr(read(f"lat;lon;{title}\n{rows}").data, column)
    assert np.array(found, float) == pytest.approx(np.array(values, float), 1e-3, nan_ok=True)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("lat,lon\n144.9,-37.8\n", "row 2: latitude 144.9 .* look swapped"),
        ("lat,lon\n6847973,102980\n", "If the file is in metres"),
        ("lat,lon\n2.3 E,48.8 N\n", "other coordinate's letter"),
        ("lat,lon\n48.8,2.3 O\n", "east in some languages"),
        ("lat,lon\n48°71',2\n", "past 60"),
        ("lat,lon\n1,1\n\n4x.2,3\n", "row 4, latitude: '4x.2' is not an angle"),
        ("lat,lon\n1,inf\n", "row 2|no columns"),
        ("lat,lon\n48,8,2,3\n", "row 2 has more cells"),
        ("x,y\n102980,6847973\n", "map projection"),
        ("x,y\n2.3512,48.8521\n7.7521,43.5812\n", "degrees or metres"),
        ("x_m;y_m\n1,250;2,500\n", "decimal comma or a thousands comma"),
        ("X,Y\n-37.81517,144.97476\n-37.81524,144.95256\n", "swapped"),
        ("lat,lon,power\n1,1,43\n", "row 2, 'power': '43' has no unit"),
        ("lat,lon,power (W)\n1,1,-3\n", "out of range"),
        ("lat,lon,cap\n1,1,3 dB\n", "has the unit 'db'"),
        ("ue_lat,cell_lat,lon\n1,2,3\n", "could each be the latitude"),
        ("47.2,9.1\n47.3,9.2\n", "no columns that name a position"),
        ('name,lat,lon\n"A,47.201,9.103\nB,47.204,9.100\n', "row 2: a quotation mark"),
        ("lat,lon\n", "no rows"),
        (" \n", "empty"),
        (geojson([]), "no points, only 1 LineString"),
        (geojson([("A", 144.9, -37.8)]), "feature 2.*swapped"),
        ('<!DOCTYPE k [<!ENTITY a "aa">]><kml>&a;</kml>', "not valid KML"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "it is damaged"),
    ],
)
def test_an_ambiguous_or_wrong_file_names_its_cause(content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_the_user_settles_what_a_file_leaves_open():
    headless = delimited("").lstrip()
    check_is_the_clean_list(
        read(headless, columns={"name": "1", "latitude": "2", "longitude": "3"}).data
    )
    mislabelled = delimited("name,lon,lat")
    check_is_the_clean_list(read(mislabelled, columns={"latitude": "LON", "longitude": "lat"}).data)
    unitless = "lat,lon,power\n1,1,30\n"
    assert read(unitless, columns={"cap_dbm": "power"}).data.max_power_w == (1,)
    assert read(unitless, columns={"cap_w": "power"}).data.max_power_w == (30,)
    assert read(unitless, columns={"cap_w": "none"}).data.max_power_w == ()
    assert len(read(xlsx(Old=ROWS, New=ROWS[:2]), sheet="New").data) == 1
    for crs in ("+proj=longlat +nadgrids=grid", "EPSG:999999"):
        with pytest.raises(InputError, match="crs is"):
            read("x,y\n1000,2000\n", crs=crs)


def test_an_import_says_what_it_merged_skipped_and_assumed():
    text = (
        delimited("name,position", '{0},"{1}, {2}"')
        + 'Twin,"47.2012, -9.1031"\nLost,\nSlip,"-9.1, 47.2"\n'
    )
    notes = " ".join(read(text.encode("cp1252")).notes)
    for words in (
        "3 places from 6 rows",
        r"1 row \(6\) with no",
        r"\(7\) whose .* swapped",
        "latitude, then longitude",
        "not UTF-8, so it was read as cp125",
    ):
        assert re.search(words, notes), words


def test_limits(monkeypatch):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = "far apart"
    book.save(sparse := io.BytesIO())
    with pytest.raises(InputError, match=r"too large|allowed"):
        read(sparse.getvalue())
    with pytest.raises(InputError, match="1,000,000 rows"):
        read("lat,lon\n" + "1,1\n" * 1_000_200)
    monkeypatch.setattr(grids, "MAX_UNPACKED_BYTES", 2**20)
    for bomb in (zipped(doc_kml=bytes(2**21)), gzip.compress(bytes(2**21))):
        with pytest.raises(InputError, match="more than the 1 MiB allowed"):
            read(bomb)


def test_each_door_words_a_remedy_its_own_way():
    with pytest.raises(InputError) as raised:
        read("name,x,y\nA,530000,180000\n")
    assert str(raised.value).endswith("(crs='EPSG:N').")
    assert as_line(raised.value).endswith("(--crs EPSG:N).")
    assert for_page(raised.value).endswith("no place on Earth.")
