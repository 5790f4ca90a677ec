"""KML: each placemark is a feature, in this file and in those beside it that it links to."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from xml.etree.ElementTree import Element

import numpy as np

from hexswarm.geometry.lattice import Floats
from hexswarm_coordinator.areas.choice import listing
from hexswarm_coordinator.areas.layer import (
    LON_LAT,
    Feature,
    Layer,
    OverLimit,
    Rings,
    Unreadable,
    check_vertices,
    feature_or_fault,
    line,
    name_among,
    relief_m,
    ring,
)
from hexswarm_coordinator.areas.source import Links, Source
from hexswarm_coordinator.areas.xml_values import all_of, parse_xml, tag_of, text_of

MAX_LINKED_FILES = 100

_HEIGHT = re.compile(r"(?<![^\s])[-\d.]{1,30},[-\d.]{1,30},(-?\d{1,9}(?:\.\d+)?)(?![^\s])")


def read_kml(root: Element, source: Source) -> Layer:
    features: list[Feature] = []
    zones = bool(source.request.zones)
    unread: list[str] = []
    links, seen, pending = Links(), {source.name}, [(root, source)]
    while pending:
        root, source = pending.pop(0)
        for placemark, folders in _placemarks(root, ()):
            features.append(_feature(placemark, folders, len(features) + 1, zones))
        for href in _hrefs(root):
            linked = links.follow(source, href)
            if linked is None or linked.data.startswith(b"PK"):
                unread.append(repr(href[:80]))
            elif linked.name not in seen:
                seen.add(linked.name)
                pending.append((_parse_linked(linked, len(seen)), linked))
    if not any(each.polygons or each.lines or each.points or each.fault for each in features):
        if unread:
            raise Unreadable(f"has no <Polygon>, only a link to {unread[0]}: save that one instead")
        raise Unreadable("has no <Polygon> in a <Placemark>: draw a polygon, not a pin")
    note = f"only links to KML files beside it are followed, and not: {listing(unread)}"
    return Layer(features, LON_LAT, warnings=(note,) if unread else ())


def _hrefs(root: Element) -> list[str]:
    return [
        next((each.text or "" for each in all_of(link, "href")), "").strip()
        for link in all_of(root, "NetworkLink")
    ]


def _parse_linked(source: Source, files: int) -> Element:
    if files > MAX_LINKED_FILES:
        raise OverLimit(f"links to more files than the limit of {MAX_LINKED_FILES}")
    try:
        return parse_xml(source)
    except Unreadable as error:
        raise Unreadable(f"{source.name}: {error}") from error


def _placemarks(
    element: Element, folders: tuple[tuple[str, bool], ...]
) -> Iterator[tuple[Element, tuple[tuple[str, bool], ...]]]:
    """Each with the names of the folders round it, and whether those are hidden."""
    if tag_of(element) == "Placemark":
        yield element, folders
        return
    inner = (*folders, (text_of(element, "name"), _is_hidden(element)))
    for child in element:
        yield from _placemarks(child, inner)


def _is_hidden(element: Element) -> bool:
    return text_of(element, "visibility") in ("0", "false")


def _feature(
    placemark: Element, folders: tuple[tuple[str, bool], ...], number: int, zones: bool
) -> Feature:
    data = {
        each.get("name", ""): text_of(each, "value") or each.text
        for each in all_of(placemark, "SimpleData", "Data")
    }
    name = text_of(placemark, "name") or name_among(data)
    place = f"placemark {name!r}" if name else f"placemark {number}"
    heights_m = [float(z) for text in _coordinates(placemark) for z in _HEIGHT.findall(text)]
    modes = {(each.text or "").strip() for each in all_of(placemark, "altitudeMode")}
    stands = modes == {"relativeToGround"}  # as Google Earth draws a building or a mast
    return replace(
        feature_or_fault(name, partial(_shapes, placemark, name, place, zones)),
        properties={"height": max(heights_m, default=0.0)} | data if stands else data,
        relief_m=0.0 if stands else relief_m(heights_m),
        groups=tuple(folder for folder, _ in folders),
        hidden=_is_hidden(placemark) or any(hidden for _, hidden in folders),
    )


def _shapes(placemark: Element, name: str, place: str, zones: bool) -> Feature:
    drawn = list(all_of(placemark, "Polygon"))
    whole = [each for each in drawn if "".join(_coordinates(each)).strip()] or drawn
    polygons = [_rings(each, place) for each in whole]
    if polygons and not zones:
        return Feature(name, polygons)
    sides = {side for polygon in drawn for side in polygon.iter()}
    paths = [
        text
        for each in all_of(placemark, "LineString", "LinearRing")
        if each not in sides
        for text in _coordinates(each)
    ]
    for track in all_of(placemark, "Track"):
        paths.append(" ".join(",".join((at.text or "").split()) for at in all_of(track, "coord")))
    pins = [text for each in all_of(placemark, "Point") for text in _coordinates(each) if zones]
    lines, points = ([_vertices(text, place) for text in texts] for texts in (paths, pins))
    return Feature(name, polygons, lines, points=points)


def _coordinates(element: Element) -> list[str]:
    return [each.text or "" for each in all_of(element, "coordinates")]


def _rings(polygon: Element, place: str) -> Rings:
    outer, inner = (
        [text for side in all_of(polygon, boundary) for text in _coordinates(side)]
        for boundary in ("outerBoundaryIs", "innerBoundaryIs")
    )
    if len(outer) != 1:
        raise Unreadable(
            f"{place}: a <Polygon> needs one <outerBoundaryIs> with <coordinates>, "
            f"and this has {len(outer)}"
        )
    return [ring(_vertices(text, place), place) for text in (*outer, *filter(str.strip, inner))]


def _vertices(text: str, place: str) -> Floats:
    check_vertices(text.count(",") // 3)
    # Google Earth accepts spaces beside the commas, so files have them.
    vertices = " ".join(text.split()).replace(" ,", ",").replace(", ", ",").strip(",").split()
    check_vertices(len(vertices))
    if len(vertices) == 1:
        vertices = _cut_into_vertices(vertices[0])
    points = []
    for number, vertex in enumerate(vertices, 1):
        try:
            lon, lat, *height = map(float, vertex.split(","))
        except ValueError:
            raise _not_a_vertex(place, number, vertex) from None
        if len(height) > 1:
            raise _not_a_vertex(place, number, vertex)
        points.append((lon, lat))
    return line(points, place)


def _cut_into_vertices(run: str) -> list[str]:
    """Some tools put commas between vertices too. The right stride keeps the vertices close."""
    fields = run.split(",")
    try:
        numbers = np.nan_to_num(np.array(fields, dtype=float))
    except ValueError:
        return [run]
    strides = [stride for stride in (3, 2) if len(fields) % stride == 0]
    if not strides:
        return [run]
    stride = min(strides, key=lambda each: np.ptp(numbers.reshape(-1, each)[:, :2], axis=0).max())
    return [",".join(fields[start : start + stride]) for start in range(0, len(fields), stride)]


def _not_a_vertex(place: str, number: int, vertex: str) -> Unreadable:
    return Unreadable(f"{place}: vertex {number} is not LON,LAT or LON,LAT,HEIGHT: {vertex[:60]!r}")
