"""Waypoints that a phone can lead the crew to."""

from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from hexswarm.formats.plan import Plan
from hexswarm_coordinator.exports.place import Place

_SYMBOLS = {"seed": "Flag, Red", "pad": "Pin, Blue", "spare": "Pin, Green"}


def gpx(plan: Plan, places: list[Place]) -> bytes:
    """GPX 1.1. Nobody walks to a target, and an elevation would mean height above the sea."""
    root = Element(
        "gpx", version="1.1", creator="hexswarm", xmlns="http://www.topografix.com/GPX/1/1"
    )
    for place in places:
        if place.kind in _SYMBOLS:
            lon, lat = (f"{degrees:z.8f}" for degrees in place.world)
            point = SubElement(root, "wpt", lat=lat, lon=lon)
            SubElement(point, "name").text = place.name
            SubElement(point, "sym").text = _SYMBOLS[place.kind]
            SubElement(point, "type").text = place.kind
    ElementTree.indent(root)
    content: bytes = ElementTree.tostring(root, encoding="UTF-8", xml_declaration=True)
    return content + b"\n"
