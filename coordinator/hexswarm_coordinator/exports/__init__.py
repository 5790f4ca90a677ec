"""What the crew takes to the field: seeds, pads and targets with their coordinates."""

import csv
import io
import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import msgspec
import numpy as np

from hexswarm.errors import InputError
from hexswarm.formats.files import write_whole
from hexswarm.formats.plan import Plan
from hexswarm.geometry.envelope import Envelope
from hexswarm.geometry.lattice import Cell, Point3, centre, centres
from hexswarm_coordinator.exports.gpx import gpx
from hexswarm_coordinator.exports.operation import Item, add_placemarks, item_features, operation
from hexswarm_coordinator.exports.place import Place
from hexswarm_coordinator.exports.sheet import sheet
from hexswarm_coordinator.geo import to_world

_DEGREE_DIGITS = 8  # about a millimetre
_METRE_DIGITS = 3
_ABOVE_PAD_M = 0.05
_KML_COLOURS = {"seed": "ff0000ff", "pad": "ff00ffff", "spare": "ffb0b0b0", "target": "ffff9000"}
_NOT_TEXT = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")
# Spreadsheets in many languages split at semicolons, so a cell can start there too.
_FORMULA = re.compile(r'(^|;)(?=[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])')


def check_export_path(path: Path) -> None:
    """Lets a command refuse a file name before it has spent time on the plan."""
    if path.suffix.lower() not in _WRITERS:
        raise InputError(f"{path}: an export's name must end in {', '.join(_WRITERS)}")
    if path.is_dir():
        raise InputError(f"{path}: is a folder")


def export(plan: Plan, path: Path, envelope: Envelope | None = None) -> None:
    """Writes the format that the extension names, whole or not at all."""
    check_export_path(path)
    write = _WRITERS[path.suffix.lower()]
    if write not in (_csv, sheet) and not plan.frame.geographic:
        raise InputError(
            f"{path}: the plan is not on the map, so it has no latitudes and longitudes: "
            "export a .csv or .html, which give metres, or place the drawing with --at LAT,LON"
        )
    if write in (_geojson, _kml):
        items = operation(plan, envelope or plan.envelope)
        write = partial(write, items=[replace(one, name=_text(one.name)) for one in items])
    write_whole(path, write(plan, places_of(plan)))


def places_of(plan: Plan) -> list[Place]:
    """Pads are numbered as places: any drone may stand on any of them."""
    rows: list[tuple[str, int | str, Point3, Cell | None]] = []
    rows += [("seed", number, seed, None) for number, seed in enumerate(plan.seeds, 1)]
    for number, (pad, spare) in enumerate(zip(plan.pads, _spare_pads(plan), strict=True), 1):
        rows.append(("spare" if spare else "pad", number, plan.surface.lift((*pad, 0.0)), None))
    for number, cell in enumerate(plan.targets, 1):
        at_m = plan.surface.lift((*centre(cell, plan.spacing_m), plan.altitude_m))
        rows.append(("target", number, at_m, cell))
    for index, shape in enumerate(plan.shapes, 1):
        rows += [("target", f"{index}.{n}", at_m, None) for n, at_m in enumerate(shape.points, 1)]
    world = to_world(np.array([row[2] for row in rows]).reshape(-1, 3), plan.frame).tolist()
    return [
        Place(kind, f"{kind} {number}", position_m, (x, y), cell)
        for (kind, number, position_m, cell), (x, y) in zip(rows, world, strict=True)
    ]


def _spare_pads(plan: Plan) -> list[bool]:
    """For each pad, whether no flight starts above it."""
    if plan.keyframes:
        starts_m = np.array(plan.keyframes[0]).reshape(-1, 3)[:, :2]
    else:
        starts_m = centres((move[0] for move in plan.moves if move), plan.spacing_m)
    return [not (np.abs(starts_m - pad).max(axis=1) < _ABOVE_PAD_M).any() for pad in plan.pads]


def _text(name: str) -> str:
    return _NOT_TEXT.sub(" ", name)


def _csv(plan: Plan, places: list[Place]) -> str:
    on_map = plan.frame.geographic
    area = _FORMULA.sub(r"\1'", _text(plan.name))
    table = io.StringIO()
    writer = csv.writer(table)
    world_columns = ("lat", "lon") if on_map else ("east_m", "north_m")
    writer.writerow(["kind", "name", *world_columns, "x_m", "y_m", "z_m", "q", "r", "area"])
    for place in places:
        if on_map:
            world = [f"{value:z.{_DEGREE_DIGITS}f}" for value in place.world[::-1]]
        else:
            world = [f"{value:z.{_METRE_DIGITS}f}" for value in place.world]
        metres = [f"{value:z.{_METRE_DIGITS}f}" for value in place.position_m]
        writer.writerow([place.kind, place.name, *world, *metres, *(place.cell or ("", "")), area])
    return table.getvalue()


def _geojson(plan: Plan, places: list[Place], items: list[Item]) -> bytes:
    """Heights are properties: a third coordinate would mean height above the ellipsoid."""
    features: list[dict[str, object]] = []
    for place in places:
        x_m, y_m, z_m = (round(float(value), _METRE_DIGITS) for value in place.position_m)
        properties: dict[str, object] = {"kind": place.kind, "name": place.name}
        properties |= {"x_m": x_m, "y_m": y_m, "z_m": z_m}
        if place.cell is not None:
            properties |= {"q": place.cell[0], "r": place.cell[1]}
        point = {"type": "Point", "coordinates": [round(v, _DEGREE_DIGITS) for v in place.world]}
        features.append({"type": "Feature", "properties": properties, "geometry": point})
    features += item_features(plan, items)
    document = {"type": "FeatureCollection", "name": _text(plan.name), "features": features}
    return msgspec.json.encode(document) + b"\n"


def _kml(plan: Plan, places: list[Place], items: list[Item]) -> bytes:
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = SubElement(root, "Document")
    SubElement(document, "name").text = _text(plan.name)
    for kind, colour in _KML_COLOURS.items():
        style = SubElement(document, "Style", id=kind)
        SubElement(SubElement(style, "IconStyle"), "color").text = colour
    folders: dict[str, Element] = {}
    for place in places:
        if place.kind not in folders:
            folders[place.kind] = SubElement(document, "Folder")
            SubElement(folders[place.kind], "name").text = f"{place.kind}s"
        mark = SubElement(folders[place.kind], "Placemark")
        SubElement(mark, "name").text = place.name
        SubElement(mark, "styleUrl").text = f"#{place.kind}"
        point = SubElement(mark, "Point")
        SubElement(point, "altitudeMode").text = "relativeToGround"
        lon, lat = (f"{value:z.{_DEGREE_DIGITS}f}" for value in place.world)
        x_m, y_m, z_m = place.position_m
        height = f"{z_m - plan.surface.ground_m(x_m, y_m):z.{_METRE_DIGITS}f}"
        SubElement(point, "coordinates").text = f"{lon},{lat},{height}"
    add_placemarks(document, plan, items)
    ElementTree.indent(root)
    content: bytes = ElementTree.tostring(root, encoding="UTF-8", xml_declaration=True)
    return content + b"\n"


_WRITERS: dict[str, Callable[..., bytes | str]] = {
    ".csv": _csv,
    ".geojson": _geojson,
    ".gpx": gpx,
    ".html": sheet,
    ".kml": _kml,
}
