import json
import sqlite3
import struct
from contextlib import closing

import numpy as np
import pyogrio.raw
import pytest
from pyproj import Transformer

from engine.common.errors import InputError
from engine.io.readers.geodata import read_features
from tests.support.files import SITES, delimited, kml, read, zipped


def point(x, y):
    return struct.pack("<BI2d", 1, 1, x, y)


def write(path, shapes, crs="EPSG:4326", geometry_type="Point", **columns):
    pyogrio.raw.write(
        str(path),
        np.array(shapes, object),
        [np.ma.getdata(column) for column in columns.values()],
        list(columns),
        field_mask=[np.ma.getmaskarray(column) for column in columns.values()],
        crs=crs,
        geometry_type=geometry_type,
    )
    parts = {each.name: each.read_bytes() for each in path.parent.iterdir()}
    return parts[path.name] if path.suffix == ".gpkg" else zipped(**parts)


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["gpkg", "tab", "shp"])
def test_gis_layers_bring_their_own_coordinate_system(tmp_path, suffix):
    project = Transformer.from_crs(4326, 32629, always_xy=True).transform
    shapes = [point(*project(east, north)) for _, north, east in SITES[1:]]
    names = np.array([name for name, _, _ in SITES[1:]], object)
    sites = read(write(tmp_path / f"sites.{suffix}", shapes, "EPSG:32629", name=names)).data
    assert sites.names == ("Tour 2", "Gare")
    assert sites.coordinates == pytest.approx([complex(e, n) for _, n, e in SITES[1:]], abs=1e-6)


def test_blanks_stay_blank_ids_stay_whole_and_lines_are_skipped(tmp_path):
    pair = struct.pack("<BII", 1, 4, 2) + point(3, 4) + point(5, 6)
    road = struct.pack("<BII4d", 1, 2, 2, 0, 0, 1, 1)
    content = write(
        tmp_path / "sites.gpkg",
        [point(1, 2), pair, road, None],
        geometry_type="Unknown",
        cell=np.ma.masked_equal([68719476735, 0, 7, 8], 0),
        height=np.array([np.nan, 12.5, 1, 1]),
    )
    grid = read_features("sites.gpkg", content, "gis", ".gpkg", None, None)
    assert grid.rows[1:] == [
        ["1", "2", "68719476735", ""],
        ["3", "4", "", "12.5"],
        ["5", "6", "", "12.5"],
    ]
    assert "1 LineString, 1 empty" in grid.notes[-1]


@pytest.mark.slow
@pytest.mark.parametrize(("charset", "encoding"), [("WindowsLatin1", None), ("Neutral", "cp1252")])
def test_a_mapinfo_table_in_a_legacy_code_page(charset, encoding):
    header = f'Version 300\nCharset "{charset}"\nColumns 1\n  name Char(9)\nData\nPoint 1 2\n'
    content = zipped(a_mif=header, a_mid='"Café"\n'.encode("cp1252"))
    grid = read_features("a.zip", content, "gis", "a.mif", None, encoding)
    assert grid.rows[1] == ["1", "2", "Café"]


def test_a_geopackage_is_refused_from_its_count_of_rows(tmp_path):
    write(path := tmp_path / "sites.gpkg", [point(1, 2)], name=np.array(["a"], object))
    # Only the count is past the limit, so a reader that went by the rows would accept it.
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("UPDATE gpkg_ogr_contents SET feature_count = 2000000")
    with pytest.raises(InputError, match="allowed: 1,000,000 rows"):
        read(path.read_bytes())


def test_a_layer_cannot_name_another_file(tmp_path):
    (tmp_path / "private.csv").write_text(delimited())
    pointer = (
        f'<OGRVRTDataSource><OGRVRTLayer name="private"><SrcDataSource>{tmp_path}/private.csv'
        "</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>"
    )
    for content in (zipped(a_shp=pointer, a_shx="", a_dbf=""), zipped(a_tab=pointer), pointer):
        with pytest.raises(InputError) as refusal:
            read(content)
        assert "Gare" not in str(refusal.value)


def test_only_the_driver_of_its_suffix_opens_a_layer():
    feature = {"type": "Feature", "geometry": {"type": "Point", "coordinates": [1, 2]}}
    with pytest.raises(InputError, match="damaged"):
        read(zipped(a_mif=json.dumps({"type": "FeatureCollection", "features": [feature]})))


@pytest.mark.slow
def test_kml_keeps_the_fields_of_every_folder_and_follows_no_link(tmp_path):
    (tmp_path / "private.kml").write_bytes(kml())
    folders = "".join(
        f'<Document><Schema id="{name}"><SimpleField name="{field}" type="int"/></Schema><Folder>'
        f'<Placemark><name>{name}</name><ExtendedData><SchemaData schemaUrl="#{name}">'
        f'<SimpleData name="{field}">30</SimpleData></SchemaData></ExtendedData>'
        f"<Point><coordinates>9.1,{north}</coordinates></Point></Placemark></Folder></Document>"
        for name, field, north in (("A", "azimuth", 47.2), ("B", "height", 47.3))
    )
    link = f"<NetworkLink><Link><href>{tmp_path}/private.kml</href></Link></NetworkLink>"
    sites = read(f"<kml><Folder>{link}{folders}</Folder></kml>", "site_list").data
    assert (sites.names, sites.height_m) == (("A", "B"), (None, 30))
    assert sites.sectors.azimuth_deg == (30, None)
