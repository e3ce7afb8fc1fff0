"""A coverage map as a GeoTIFF, a KMZ overlay or a picture."""

import io
import zipfile
from collections.abc import Callable
from xml.etree import ElementTree

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from engine.common.phrases import shortened
from engine.maps.coverage import LAYERS, Coverage
from engine.maps.style import caption, raster_of
from engine.network.places import Frame
from engine.reports.geometry import by_position, site_label
from engine.reports.images import figure_file
from engine.reports.mapping.gis import frame_on_earth
from engine.reports.mapping.image import colours_of, map_figure, pixels
from engine.reports.mapping.layers import Feature, Layer, Map, Scale
from engine.scenario.layout import Layout

NO_DATA = -9999.0

Writer = Callable[[Coverage, Layout, float], bytes]
"""Also takes the level, in dBm, above which a caption gives the share of the area."""


def _geotiff(coverage: Coverage, layout: Layout, threshold_dbm: float) -> bytes:
    """In the cluster's own azimuthal equidistant projection, so that no pixel is resampled."""
    import rasterio

    step_m, frame, crs = coverage.resolution_m, coverage.frame, None
    corner = complex(coverage.x_m[0] - step_m / 2.0, coverage.y_m[0] + step_m / 2.0)
    if frame and frame.on_earth:
        crs = f"+proj=aeqd +lon_0={frame.centre.real} +lat_0={frame.centre.imag} +datum=WGS84"
    elif frame:
        corner += frame.centre
    values = np.nan_to_num(coverage.values, nan=NO_DATA).astype(np.float32)
    placing = rasterio.Affine(step_m, 0.0, corner.real, 0.0, -step_m, corner.imag)
    with rasterio.MemoryFile() as file:
        with file.open("GTiff", *values.shape[::-1], 1, crs, placing, "float32", NO_DATA) as raster:
            raster.write(values, 1)
            raster.update_tags(TIFFTAG_IMAGEDESCRIPTION=LAYERS[coverage.layer].title)
        return bytes(file.read())


def _edges_deg(coverage: Coverage, frame: Frame) -> dict[str, float]:
    half_m, x_m, y_m = coverage.resolution_m / 2.0, coverage.x_m, coverage.y_m
    middles_m = [
        complex(x_m.mean(), y_m[0] + half_m),
        complex(x_m.mean(), y_m[-1] - half_m),
        complex(x_m[-1] + half_m, y_m.mean()),
        complex(x_m[0] - half_m, y_m.mean()),
    ]
    north, south, east, west = frame.to_coordinates(np.array(middles_m))
    # KML wants east above west, and lets it pass 180° for an overlay across that meridian.
    width_deg = (east.real - west.real) % 360.0
    return {
        "north": north.imag,
        "south": south.imag,
        "east": west.real + width_deg,
        "west": west.real,
    }


def _kmz(coverage: Coverage, layout: Layout, threshold_dbm: float) -> bytes:
    frame, add = frame_on_earth(coverage.frame), ElementTree.SubElement
    root = ElementTree.Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = add(root, "Document")
    overlay, legend = add(document, "GroundOverlay"), add(document, "ScreenOverlay")
    add(overlay, "name").text, add(legend, "name").text = LAYERS[coverage.layer].title, "Legend"
    add(overlay, "description").text = caption(coverage, threshold_dbm)
    add(overlay, "color").text = "b0ffffff"
    add(add(overlay, "Icon"), "href").text = "coverage.png"
    add(add(legend, "Icon"), "href").text = "legend.png"
    for corner in ("overlayXY", "screenXY"):
        add(legend, corner, x="0", y="1", xunits="fraction", yunits="fraction")
    box = add(overlay, "LatLonBox")
    for side, degrees in _edges_deg(coverage, frame).items():
        add(box, side).text = f"{degrees:.8f}"
    raster, key = raster_of(coverage), Figure(figsize=(3.2, 0.7), layout="constrained")
    if isinstance(scale := raster.colours, Scale):
        key.colorbar(colours_of(scale), key.subplots(), orientation="horizontal", label=scale.title)
    else:
        key.text(0.5, 0.5, "A colour for each RRH", ha="center", va="center")
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("doc.kml", ElementTree.tostring(root, "utf-8", xml_declaration=True))
        Image.fromarray(pixels(raster)).save(picture := io.BytesIO(), "PNG")
        archive.writestr("coverage.png", picture.getvalue())
        archive.writestr("legend.png", figure_file(key, "png"))
    return file.getvalue()


def _png(coverage: Coverage, layout: Layout, threshold_dbm: float) -> bytes:
    sites = [
        Feature([at], shortened(site_label(rrhs), 20))
        for at, rrhs in by_position(layout.rrhs).items()
    ]
    layers = [Layer("", sites, "triangle", "#FFFFFF", outline="#000000")]
    drawn = Map(layers, raster=raster_of(coverage), caption=caption(coverage, threshold_dbm))
    return figure_file(map_figure(drawn), "png")


COVERAGE_EXPORTS: dict[str, Writer] = {"tif": _geotiff, "tiff": _geotiff, "kmz": _kmz, "png": _png}
