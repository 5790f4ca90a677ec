"""Tells the XML formats apart by their root element."""

from hexswarm_coordinator.areas.layer import Layer, Unreadable
from hexswarm_coordinator.areas.maps.gpx import read_gpx
from hexswarm_coordinator.areas.maps.kml import read_kml
from hexswarm_coordinator.areas.source import Source
from hexswarm_coordinator.areas.xml_values import all_of, parse_xml, tag_of


def read(source: Source) -> Layer:
    root = parse_xml(source)
    kind = tag_of(root)
    if kind == "svg":
        from hexswarm_coordinator.areas.drawings.svg import read_svg

        return read_svg(root, source)
    if kind == "gpx":
        return read_gpx(root, source.request.zones)
    if kind == "kml" or list(all_of(root, "Placemark")):
        return read_kml(root, source)
    raise Unreadable(f"is not SVG, KML or GPX: its root is <{kind}>")
