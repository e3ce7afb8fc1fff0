"""Coordinate systems as files state them: in WKT, or in the keys of the OGC's GeoTIFF standard."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import pyproj
from pyproj.crs import BoundCRS, CoordinateOperation, Datum, Ellipsoid, GeographicCRS, ProjectedCRS
from pyproj.crs.coordinate_operation import ToWGS84Transformation
from pyproj.database import get_units_map
from pyproj.exceptions import CRSError

REFERS_ELSEWHERE = "it refers to other files, which are never opened"
_USER_DEFINED = 32767
# PROJ's names for the values of ProjCoordTransGeoKey.
_PROJECTIONS = {
    1: "tmerc",
    7: "merc",
    8: "lcc",
    9: "lcc",
    10: "laea",
    11: "aea",
    12: "aeqd",
    13: "eqdc",
    14: "stere",
    16: "sterea",
    17: "eqc",
    18: "cass",
    22: "poly",
    24: "sinu",
    26: "nzmg",
    28: "cea",
}
_LAMBERT_WITH_ONE_PARALLEL, _POLAR_STEREOGRAPHIC = 9, 15
# For each of PROJ's parameters, the keys that may hold it.
_PARAMETERS = {
    "lat_0": ("NatOriginLat", "FalseOriginLat", "CenterLat"),
    "lon_0": ("NatOriginLong", "FalseOriginLong", "CenterLong", "StraightVertPoleLong"),
    "lat_1": ("StdParallel1",),
    "lat_2": ("StdParallel2",),
    "k_0": ("ScaleAtNatOrigin", "ScaleAtCenter"),
    "x_0": ("FalseEasting", "FalseOriginEasting", "CenterEasting"),
    "y_0": ("FalseNorthing", "FalseOriginNorthing", "CenterNorthing"),
}

Keys = Mapping[str, Any]

pyproj.network.set_network_enabled(False)


def check_names_no_file(text: str) -> None:
    if re.search(r"(?i)parameterfile|_grids|grids\s*=|\+init|\+file", text):
        raise SystemExit(REFERS_ELSEWHERE)


def from_wkt(text: str) -> pyproj.CRS | None:
    """None unless it places things on Earth."""
    check_names_no_file(text)
    with suppress(CRSError):
        system = pyproj.CRS.from_wkt(text.strip("\ufeff| \r\n"))
        return system if system.geodetic_crs else None
    return None


def from_geokeys(keys: Keys) -> pyproj.CRS | None:
    """None if the keys name no system, or one that is not known here."""
    with suppress(CRSError, KeyError):
        if code := _code(keys, "ProjectedCSType"):
            return _in_unit(pyproj.CRS.from_epsg(code), keys)
        if keys.get("GTModelTypeGeoKey") == 2:
            return _geographic(keys)
        for name in ("PCSCitationGeoKey", "GTCitationGeoKey"):
            if "ESRI PE String = " in (citation := str(keys.get(name))):
                return from_wkt(citation.partition("ESRI PE String = ")[2])
        return _user_defined(keys)
    return None


def height_unit(keys: Keys) -> str:
    """Its name, or "" if the keys give none."""
    with suppress(CRSError, IndexError, StopIteration):
        if code := _code(keys, "VerticalUnits"):
            return _unit(code).name
        if code := _code(keys, "VerticalCSType"):
            return pyproj.CRS.from_epsg(code).axis_info[-1].unit_name
    return ""


def _code(keys: Keys, name: str) -> int | None:
    code = int(keys.get(f"{name}GeoKey", 0))
    return None if code in (0, _USER_DEFINED) else code


def _unit(code: int) -> Any:
    return next(unit for unit in get_units_map("EPSG").values() if unit.code == str(code))


def _metres_per_unit(keys: Keys) -> float | None:
    code = _code(keys, "ProjLinearUnits")
    return _unit(code).conv_factor if code else keys.get("ProjLinearUnitSizeGeoKey")


def _in_unit(system: pyproj.CRS, keys: Keys) -> pyproj.CRS:
    """A file may name a system, and count in another unit than that system's own."""
    metres = _metres_per_unit(keys)
    if metres is None or abs(metres - system.axis_info[0].unit_conversion_factor) < 1e-9:
        return system
    described = system.to_json_dict()
    described.pop("id", None)
    for axis in described["coordinate_system"]["axis"]:
        axis["unit"] = {"type": "LinearUnit", "name": "unit", "conversion_factor": metres}
    return pyproj.CRS.from_json_dict(described)


def _geographic(keys: Keys) -> pyproj.CRS:
    if code := _code(keys, "GeographicType"):
        return pyproj.CRS.from_epsg(code)
    if code := _code(keys, "GeogGeodeticDatum"):
        return GeographicCRS(datum=Datum.from_epsg(code))
    if code := _code(keys, "GeogEllipsoid"):
        ellipsoid = Ellipsoid.from_epsg(code)
        shape = {"a": ellipsoid.semi_major_metre, "b": ellipsoid.semi_minor_metre}
    else:
        major, inverse = keys["GeogSemiMajorAxisGeoKey"], keys.get("GeogInvFlatteningGeoKey")
        minor = major * (1.0 - 1.0 / inverse) if inverse else major
        shape = {"a": float(major), "b": float(keys.get("GeogSemiMinorAxisGeoKey", minor))}
    meridian = float(keys.get("GeogPrimeMeridianLongGeoKey", 0.0))
    return pyproj.CRS.from_dict({"proj": "longlat", "pm": meridian, **shape})


def _user_defined(keys: Keys) -> pyproj.CRS:
    conversion: Any
    if code := _code(keys, "Projection"):
        conversion = CoordinateOperation.from_epsg(code)
    else:
        conversion = pyproj.CRS.from_dict(_projection(keys)).coordinate_operation
    system: pyproj.CRS = ProjectedCRS(
        conversion, "its own projection", geodetic_crs=_geographic(keys)
    )
    system = _in_unit(pyproj.CRS(system), keys)
    if shift := keys.get("GeogTOWGS84GeoKey"):
        to_wgs84 = ToWGS84Transformation(system.geodetic_crs, *map(float, shift))
        return BoundCRS(system, "EPSG:4326", to_wgs84)
    return system


def _projection(keys: Keys) -> dict[str, Any]:
    """As PROJ's parameters. Only numbers are taken from the file."""
    values: dict[str, Any] = {}
    for parameter, names in _PARAMETERS.items():
        if given := [keys[key] for name in names if (key := f"Proj{name}GeoKey") in keys]:
            values[parameter] = float(given[0])
    for offset in values.keys() & {"x_0", "y_0"}:
        values[offset] *= _metres_per_unit(keys) or 1.0
    method = keys["ProjCoordTransGeoKey"]
    if method == _POLAR_STEREOGRAPHIC:
        true_at = values["lat_0"]
        values |= {"lat_0": math.copysign(90.0, true_at), "lat_ts": true_at}
        return {**values, "proj": "stere"}
    if method == _LAMBERT_WITH_ONE_PARALLEL:
        values["lat_1"] = values["lat_0"]
    if _PROJECTIONS[method] in ("merc", "eqc", "cea") and "lat_1" in values:
        values["lat_ts"] = values.pop("lat_1")
    return {**values, "proj": _PROJECTIONS[method]}
