import gzip
import json

import numpy as np
import pyproj
import pytest
import rasterio
from rasterio.warp import transform

import engine
from engine.common.errors import InputError
from engine.io.readers.isolated import converted
from engine.scenario.parts import ground_of
from tests.support.commands import cranplan
from tests.support.files import zipped
from tests.support.terrain import (
    LATITUDE,
    LONGITUDE,
    esri_ascii,
    geotiff,
    parse_in_this_process,
    projected,
    scenario_on,
)

# Every post differs from its neighbours, so a slip of half a pixel shows.
HEIGHTS = np.random.default_rng(0).integers(300, 330, (81, 81)).astype(np.int16)
UTM = projected("EPSG:32632")


@pytest.fixture(autouse=True)
def _in_this_process(monkeypatch):
    parse_in_this_process(monkeypatch)


@pytest.fixture
def in_its_own_process(monkeypatch):
    monkeypatch.setattr("engine.io.readers.elevation.converted", converted)


def around_the_site(scenario, crs="EPSG:32632", step=50.0, middle=None, reach=6):
    """The heights that were kept, at the posts within `reach` of the middle one."""
    offsets = step * np.arange(-reach, reach + 1)
    points = ((middle or projected(crs)) + offsets - 1j * offsets[:, None]).ravel()
    east, north = map(np.array, transform(crs, "EPSG:4326", points.real, points.imag))
    places_m = scenario.layout().frame.to_metres(east + 1j * north)
    return ground_of(scenario).height_m(places_m).reshape(len(offsets), -1)


MIDDLE = pytest.approx(HEIGHTS[34:47, 34:47], abs=0.05)


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("int16", {}),
        ("int16", {"compress": "lzw", "predictor": 2, "endianness": "big"}),
        ("uint16", {"compress": "packbits", "blockysize": 7}),
        ("int32", {"compress": "lzma", "bigtiff": "yes"}),
        ("float32", {"compress": "deflate", "predictor": 3, "tiled": True, "blockxsize": 16}),
        ("float64", {"compress": "zstd", "tiled": True, "blockxsize": 32, "blockysize": 48}),
        ("float32", {"compress": "lerc"}),
        ("float32", {"compress": "lerc_deflate", "tiled": True}),
        ("int16", {"compress": "lerc_zstd"}),
        ("int16", {"change": lambda raster: raster.update_tags(AREA_OR_POINT="Point")}),
        ("int16", {"change": lambda raster: raster.build_overviews([2, 4])}),
    ],
)
def test_a_geotiff_in_any_compression(tmp_path, kind, options):
    scenario = scenario_on(tmp_path, {"a.tif": geotiff(HEIGHTS.astype(kind), **options)})
    assert around_the_site(scenario) == MIDDLE


@pytest.mark.parametrize(
    "crs",
    [
        "EPSG:4326",
        "EPSG:3857",
        "EPSG:3035",
        "EPSG:31467",
        "EPSG:2056",
        "EPSG:25832+5783",
        "ESRI:54008",
        "+proj=longlat +ellps=intl +towgs84=-87,-98,-121",
        "ESRI:102013",
        "+proj=tmerc +lon_0=8.5 +k=0.9999 +x_0=1000 +ellps=bessel +towgs84=598,74,418",
        "+proj=utm +zone=32 +ellps=intl +towgs84=-87,-98,-121,0.1,0.2,0.3,1",
        "+proj=lcc +lat_1=46 +lat_2=49 +lat_0=47 +lon_0=13 +x_0=4e5 +datum=WGS84 +units=us-ft",
        "+proj=lcc +lat_1=46 +lat_0=46 +lon_0=3 +k_0=0.9998 +y_0=2e5 +datum=WGS84",
        "+proj=aeqd +lat_0=47 +lon_0=9 +datum=WGS84",
        "+proj=laea +lat_0=50 +lon_0=9 +datum=WGS84",
        "+proj=merc +lat_ts=40 +datum=WGS84",
        "+proj=stere +lat_0=90 +lat_ts=70 +lon_0=-40 +datum=WGS84",
        "+proj=sterea +lat_0=46 +lon_0=8 +k=0.9997 +datum=WGS84",
    ],
)
def test_a_geotiff_in_any_coordinate_system(tmp_path, crs):
    step = 0.0005 if pyproj.CRS(crs).is_geographic else 50.0
    files = {"a.tif": geotiff(HEIGHTS, crs, step)}
    assert around_the_site(scenario_on(tmp_path, files, height_unit="m"), crs, step) == MIDDLE


@pytest.mark.parametrize("name", ["N47E009.hgt", "n47e009.hgt.gz", "N47E009.SRTMGL3.hgt.zip"])
def test_an_srtm_tile_has_its_posts_on_the_whole_degrees(tmp_path, name):
    tile = np.full((1201, 1201), 310, ">i2")
    tile[920:1001, 80:161] = HEIGHTS
    packers = {"hgt": bytes, "gz": gzip.compress, "zip": lambda it: zipped(N47E009_hgt=it)}
    scenario = scenario_on(tmp_path, {name: packers[name.rpartition(".")[2]](tile.tobytes())})
    assert around_the_site(scenario, "EPSG:4326", 1 / 1200) == MIDDLE


GRID = esri_ascii(HEIGHTS.astype(float), UTM - 2000 - 2000j, 50)
PRJ = pyproj.CRS(32632).to_wkt("WKT1_ESRI").encode()
BY_CORNER = esri_ascii(HEIGHTS, UTM - 2025 - 2025j, 50).replace(b"center", b"corner")


@pytest.mark.parametrize(
    ("files", "crs"),
    [
        ({"a.asc": GRID}, "EPSG:32632"),
        ({"a.asc": GRID, "a.prj": PRJ}, None),
        ({"a.zip": zipped(a_asc=GRID, a_prj=PRJ, readme_txt="Heights")}, None),
        ({"a.txt": b"\xef\xbb\xbf" + BY_CORNER.upper().replace(b"\n", b"\r\n")}, "32632"),
        ({"a.asc": GRID.decode().encode("utf-16")}, "32632"),
        ({"a.asc": GRID.replace(b".", b",").replace(b" ", b"\t")}, "32632"),
    ],
    ids=range(6),
)
def test_an_esri_ascii_grid(tmp_path, files, crs):
    assert around_the_site(scenario_on(tmp_path, files, crs=crs)) == MIDDLE


def test_a_grid_with_no_coordinate_system_is_a_question_unless_it_is_in_degrees(tmp_path):
    with pytest.raises(InputError, match=r"names no coordinate system.*crs='EPSG:N'"):
        scenario_on(tmp_path, {"a.asc": GRID})
    in_degrees = esri_ascii(HEIGHTS, complex(LONGITUDE - 0.04, LATITUDE - 0.04), 0.001)
    scenario = scenario_on(tmp_path, {"a.asc": in_degrees}, on_note=(notes := []).append)
    assert around_the_site(scenario, "EPSG:4326", 0.001) == MIDDLE
    assert any("took the grid as degrees" in note for note in notes)


def test_tiles_join_without_a_seam_also_across_the_date_line(tmp_path):
    sites = "lat,lon\n-17,180\n"
    west = geotiff(HEIGHTS[:, :41], "EPSG:4326", 0.001, complex(179.98, -17))
    east = geotiff(HEIGHTS[:, 41:], "EPSG:4326", 0.001, complex(-179.979, -17))
    for files in ({"w.tif": west, "e.tif": east}, {"a.zip": zipped(e_tif=east, w_tif=west)}):
        scenario = scenario_on(tmp_path, files, sites)
        assert around_the_site(scenario, "EPSG:4326", 0.001, complex(180, -17)) == MIDDLE


def test_a_coarse_file_fills_in_around_a_fine_one_in_another_system(tmp_path):
    coarse = geotiff(np.full((41, 41), 250, np.int16), "EPSG:4326", 0.002)
    scenario = scenario_on(tmp_path, {"b.tif": coarse, "a.tif": geotiff(HEIGHTS[30:51, 30:51])})
    assert around_the_site(scenario) == MIDDLE
    outwards_m = ground_of(scenario).height_m(np.arange(0, 2000, 10) * (1 + 1j))
    assert outwards_m[60:] == pytest.approx(250)
    assert (outwards_m >= 250).all()


@pytest.mark.parametrize("parts", [{"a": np.s_[:]}, {"w": np.s_[:700], "e": np.s_[700:]}])
def test_only_the_window_is_kept_and_fine_tiles_are_thinned_alike(tmp_path, parts):
    # A slope of 1 in 10 to the east, at 10 m, over 14 by 12 km.
    east_m = 10.0 * np.arange(-700, 701, dtype=np.float32)
    files = {
        f"{name}.tif": geotiff(
            np.tile(1000 + own_m / 10, (1201, 1)),
            step=10,
            middle=UTM + float(own_m[len(own_m) // 2]),
        )
        for name, own_m in ((name, east_m[part]) for name, part in parts.items())
    }
    scenario = scenario_on(tmp_path, files)
    assert scenario.terrain.spacing_m == pytest.approx(20, rel=1e-3)
    assert 10_000 < 20 * scenario.terrain.shape[1] < 11_000
    assert not scenario.terrain.has_voids
    assert around_the_site(scenario, reach=1)[1] == pytest.approx([995, 1000, 1005], abs=0.02)


def test_the_window_takes_in_a_drive_test(tmp_path):
    files = {"a.tif": geotiff(np.full((301, 301), 300, np.int16), step=100.0)}
    alone = scenario_on(tmp_path, files, f"name,lat,lon\nA,{LATITUDE},{LONGITUDE}\n")
    rows = [f"{LATITUDE + step / 500},{LONGITUDE},A,{-70 - step}" for step in range(1, 41)]
    (drive := tmp_path / "drive.csv").write_text("\n".join(["lat,lon,cell,rsrp", *rows]))
    driven = scenario_on(
        tmp_path, files, f"name,lat,lon\nA,{LATITUDE},{LONGITUDE}\n", measured=drive, on_note=str
    )
    heights_m = [ground_of(each).height_m(np.array([8900j])).item() for each in (alone, driven)]
    assert heights_m == pytest.approx([np.nan, 300], nan_ok=True)


def test_the_window_takes_in_a_whole_network_unless_that_is_narrowed(tmp_path):
    files = {"a.tif": geotiff(np.full((301, 301), 300, np.int16), step=100.0)}
    rows = [f"S{n},{LATITUDE + n / 1000},{LONGITUDE}" for n in (0, 1, 2, 3, 4, 80)]
    sites = "\n".join(["name,lat,lon", *rows])
    whole, some = (scenario_on(tmp_path, files, sites, **it) for it in ({}, {"rrh_count": 2}))
    heights_m = [ground_of(each).height_m(np.array([8600j])).item() for each in (whole, some)]
    assert heights_m == pytest.approx([300, np.nan], nan_ok=True)


def test_a_small_fine_file_is_not_thinned(tmp_path):
    scenario = scenario_on(tmp_path, {"a.tif": geotiff(HEIGHTS, step=5.0)}, height_unit="m")
    assert around_the_site(scenario, step=5.0) == MIDDLE


def with_hole(value, kind="float32"):
    heights = HEIGHTS.astype(kind)
    heights[36:39, 36:39] = value
    return heights


@pytest.mark.parametrize(
    "content",
    [
        geotiff(with_hole(0, "int16"), nodata=0),
        geotiff(with_hole(-32768, "int16")),
        geotiff(with_hole(-3.4e38)),
        geotiff(with_hole(np.nan), compress="lerc"),
        geotiff(with_hole(0), change=lambda raster: raster.write_mask(with_hole(0) > 0)),
        geotiff(np.array([with_hole(0, "uint16")] * 2), alpha="yes"),
        geotiff(np.array([with_hole(0, "uint16")] * 2), alpha="yes", interleave="band"),
    ],
    ids=["declared", "srtm", "least float", "lerc", "mask", "alpha", "alpha apart"],
)
def test_a_void_is_never_sea_level(tmp_path, content):
    scenario = scenario_on(tmp_path, {"a.tif": content}, on_note=str)
    assert around_the_site(scenario) == pytest.approx(
        with_hole(np.nan)[34:47, 34:47], abs=0.05, nan_ok=True
    )


def test_zeros_among_high_ground_are_voids_and_the_terrain_keeps_the_warning(tmp_path):
    with pytest.warns(UserWarning, match="exactly 0"):
        scenario = scenario_on(tmp_path, {"a.tif": geotiff(with_hole(0))})
    assert np.isnan(around_the_site(scenario)[3, 3]) and "as voids" in scenario.terrain.warnings[0]


def test_the_sea_bed_is_taken_as_the_sea(tmp_path):
    scenario = scenario_on(tmp_path, {"a.tif": geotiff(with_hole(-900))})
    assert around_the_site(scenario)[3, 3] == 0


def test_a_scale_beside_the_file_and_a_mask_behind_its_overviews(tmp_path):
    def change(raster):
        raster.build_overviews([2])
        raster.write_mask(with_hole(0) > 0)

    scale = '<PAMDataset><PAMRasterBand band="1"><Scale>0.1</Scale></PAMRasterBand></PAMDataset>'
    (tmp_path / "a.tif.aux.xml").write_text(scale)
    scenario = scenario_on(tmp_path, {"a.tif": geotiff(10 * HEIGHTS, change=change)}, on_note=str)
    assert around_the_site(scenario) == pytest.approx(
        with_hole(np.nan)[34:47, 34:47], abs=0.05, nan_ok=True
    )


FEET = HEIGHTS / 0.3048


def tagged(raster):
    raster.update_tags(1, scale_factor=0.01, add_offset=100)


@pytest.mark.parametrize(
    ("content", "unit"),
    [
        (geotiff(FEET), "ft"),
        (geotiff(FEET, change=lambda raster: raster.set_band_unit(1, "US survey foot")), None),
        (geotiff(FEET, "EPSG:32632+6360", middle=UTM), None),
        (geotiff(10 * HEIGHTS, change=lambda raster: setattr(raster, "scales", [0.1])), None),
        (geotiff((100 * (HEIGHTS - 100)).round().astype("int32"), change=tagged), None),
        (geotiff(HEIGHTS.astype("float32"), change=tagged), None),
    ],
    ids=["told", "band", "vertical system", "scaled", "tagged", "unpacked"],
)
def test_heights_are_converted_to_metres(tmp_path, content, unit):
    assert around_the_site(scenario_on(tmp_path, {"a.tif": content}, height_unit=unit)) == MIDDLE


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.tif", geotiff(HEIGHTS + 9000), "may in feet.*height_unit='ft'"),
        ("a.tif", geotiff(FEET, "+proj=tmerc +lon_0=9 +datum=WGS84 +units=ft"), "grid that is in"),
        ("dem_ft.tif", geotiff(FEET), "speaks of feet"),
        ("a.tif", geotiff((HEIGHTS - 300).astype(np.uint8)), "land cover"),
        ("a.tif", geotiff(HEIGHTS - 400), "signal levels"),
        ("a.tif", geotiff((HEIGHTS - 300) * 100), "a cliff"),
        ("a.tif", geotiff(HEIGHTS * 1000.0), "does not hold heights"),
        ("a.tif", geotiff(HEIGHTS, change=lambda it: it.set_band_unit(1, "dBm")), "in dBm"),
        ("a.tif", geotiff(np.array([HEIGHTS] * 3, np.uint8)), "as a picture does"),
        ("a.tif", geotiff(HEIGHTS, middle=UTM + 9e4), "no heights for the cluster.*has no site"),
        ("a.tif", geotiff(HEIGHTS, nodata=HEIGHTS[40, 40]), "no heights for the cluster"),
        ("a.tif", geotiff(HEIGHTS)[:-6000], "cut short"),
        ("tile.hgt", bytes(2 * 1201**2), "such as N47E009.hgt"),
        ("N47E009.hgt", bytes(100_000), "cut short"),
        ("a.asc", esri_ascii(HEIGHTS, 9.06 + 47.16j, 0.001)[:-400], "cut short"),
        ("a.asc", GRID.replace(b"\n3", b"\nvoid 3", 1), "text among its heights"),
        ("a.zip", zipped(a_asc=GRID, a_prj=PRJ, b_asc="?"), "its file b.asc is at fault"),
        ("a.csv", b"x,y,z\n1,2,3\n", "not an elevation file"),
        ("a.zip", zipped(a_txt="Heights"), "holds no GeoTIFF"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_doubtful_file_gets_a_message_or_a_question(tmp_path, name, content, message):
    with pytest.raises(InputError, match=message) as refusal:
        scenario_on(tmp_path, {name: content})
    assert name in str(refusal.value)


def test_a_file_that_misses_a_site_names_it_and_those_that_it_covers(tmp_path):
    sites = f"name,lat,lon\nTop,{LATITUDE},{LONGITUDE}\nFar,{LATITUDE + 0.03},{LONGITUDE}\n"
    with pytest.raises(InputError, match=r"no heights for Far.*1 site: 'Top'"):
        scenario_on(tmp_path, {"a.tif": geotiff(HEIGHTS)}, sites)
    files, notes = {"a.tif": geotiff(HEIGHTS)}, []
    scenario = scenario_on(tmp_path, files, sites, pick="Top", on_note=notes.append)
    assert any("does not reach 1 nearby site" in note for note in notes)
    assert around_the_site(scenario) == MIDDLE


def test_terrain_needs_sites(tmp_path):
    (tmp_path / "a.tif").write_bytes(geotiff(HEIGHTS))
    with pytest.raises(InputError, match="needs a list of sites"):
        engine.load_scenario(terrain=tmp_path / "a.tif")


@pytest.mark.usefixtures("in_its_own_process")
def test_a_raster_past_the_limit_is_refused_from_its_header(tmp_path):
    placing = rasterio.Affine(50, 0, UTM.real, 0, -50, UTM.imag)
    size = 60_000, 60_000, 1, "EPSG:32632", placing, "int16"
    rasterio.open(path := tmp_path / "empty.tif", "w", "GTiff", *size, sparse_ok=True).close()
    content = path.read_bytes()
    with pytest.raises(InputError, match="60,000 × 60,000 pixels; allowed: 250,000,000"):
        scenario_on(tmp_path, {"a.tif": bytes(content)})


def test_a_file_cannot_name_another(tmp_path):
    (tmp_path / "private.tif").write_bytes(geotiff(HEIGHTS))
    pointer = (
        '<VRTDataset rasterXSize="81" rasterYSize="81"><VRTRasterBand band="1"><SimpleSource>'
        f"<SourceFilename>{tmp_path}/private.tif</SourceFilename></SimpleSource></VRTRasterBand>"
        "</VRTDataset>"
    )
    with pytest.raises(InputError, match="not an elevation file"):
        scenario_on(tmp_path, {"a.tif": pointer.encode()})
    shifted = PRJ[:-1] + f',EXTENSION["PROJ4","+nadgrids={tmp_path}/private.tif"]]'.encode()
    with pytest.raises(InputError, match="refers to other files"):
        scenario_on(tmp_path, {"a.zip": zipped(a_asc=GRID, a_prj=shifted)})


@pytest.mark.usefixtures("in_its_own_process")
def test_inspect_describes_an_elevation_file(tmp_path, capsys):
    (path := tmp_path / "a.tif").write_bytes(geotiff(with_hole(np.nan), compress="lzw"))
    (tile,) = json.loads(cranplan(capsys, "inspect", path, "--json").out)["tiles"]
    assert (tile["rows"], tile["lowest_m"], tile["highest_m"]) == (81, 300, 329)
    assert tile["void_share"] == pytest.approx(9 / 81**2)
    assert tile["spacing_m"] == pytest.approx([50, 50], rel=1e-3)
    assert tile["bounds"]["south"] < LATITUDE < tile["bounds"]["north"]
