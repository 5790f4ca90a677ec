"""KML: each placemark with a polygon is a feature."""

from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element

from hexswarm.geometry.lattice import Floats
from hexswarm_coordinator.areas.layer import (
    LON_LAT,
    Feature,
    Layer,
    Rings,
    Unreadable,
    check_vertices,
    ring,
)
from hexswarm_coordinator.areas.xml_file import parse_xml, tag_of


def read(data: bytes, path: Path) -> Layer:
    root = parse_xml(data, str(path))
    features = []
    for number, placemark in enumerate(_all(root, "Placemark"), 1):
        name = next(
            (child.text or "" for child in placemark if tag_of(child) == "name"), ""
        ).strip()
        place = f"placemark {name!r}" if name else f"placemark {number}"
        features.append(Feature(name, [_rings(each, place) for each in _all(placemark, "Polygon")]))
    if not any(each.polygons for each in features):
        if list(_all(root, "NetworkLink")):
            raise Unreadable("has no <Polygon>, only a link to another file: save that one instead")
        raise Unreadable("has no <Polygon> in a <Placemark>: draw a polygon, not a path or a pin")
    return Layer(features, LON_LAT)


def _all(element: Element, tag: str) -> Iterator[Element]:
    return (each for each in element.iter() if tag_of(each) == tag)


def _rings(polygon: Element, place: str) -> Rings:
    outer, inner = (
        [each for side in _all(polygon, boundary) for each in _all(side, "coordinates")]
        for boundary in ("outerBoundaryIs", "innerBoundaryIs")
    )
    if len(outer) != 1:
        raise Unreadable(
            f"{place}: a <Polygon> needs one <outerBoundaryIs> with <coordinates>, "
            f"and this has {len(outer)}"
        )
    return [_ring(each.text or "", place) for each in outer + inner]


def _ring(text: str, place: str) -> Floats:
    # Google Earth accepts spaces beside the commas, so files have them.
    vertices = " ".join(text.split()).replace(" ,", ",").replace(", ", ",").split()
    check_vertices(len(vertices))
    points = []
    for number, vertex in enumerate(vertices, 1):
        try:
            lon, lat, *height = map(float, vertex.split(","))
        except ValueError:
            raise _not_a_vertex(place, number, vertex) from None
        if len(height) > 1:
            raise _not_a_vertex(place, number, vertex)
        points.append((lon, lat))
    return ring(points, place)


def _not_a_vertex(place: str, number: int, vertex: str) -> Unreadable:
    return Unreadable(f"{place}: vertex {number} is not LON,LAT or LON,LAT,HEIGHT: {vertex[:60]!r}")
