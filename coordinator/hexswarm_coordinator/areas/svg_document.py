"""Hands svgelements a document that is within limits, and that it will read as a browser does."""

import io
import re
from typing import Any
from xml.etree.ElementTree import Element, tostring

import svgelements

from hexswarm_coordinator.areas.layer import MAX_NESTING, TOO_DEEP, Unreadable, check_vertices
from hexswarm_coordinator.areas.xml_file import parse_xml, tag_of

MAX_DRAWN_ELEMENTS = 20_000

_XLINK = "{http://www.w3.org/1999/xlink}href"
_NOT_DRAWN_IN_PLACE = ("symbol", "mask", "marker")
_LEFT_OUT = {
    "text": "text is left out: convert it to paths",
    "flowRoot": "text is left out: convert it to paths",
    "image": "embedded pictures are left out",
    "clipPath": "clip paths are not applied",
    "mask": "masks are not applied",
}
# svgelements stops reading at such a character without a word, and keeps the part before it.
_STRAY = {
    "d": re.compile(r"[^MmZzLlHhVvCcSsQqTtAaEe0-9.,+\- \t\n\r]|(?<![0-9.])[Ee]"),
    "points": re.compile(r"[^Ee0-9.,+\- \t\n\r]"),
}
_NUMBER = re.compile(r"\d+\.?\d*|\.\d+")


def parse_svg(data: bytes, source: str) -> tuple[Any, tuple[str, ...]]:
    """The drawing, and a warning for each kind of thing in it that is not read."""
    root = parse_xml(data, source)
    if tag_of(root) != "svg":
        raise Unreadable(f"is not SVG: its root is <{tag_of(root)}>")
    for element in root.iter():
        element.tag = tag_of(element)
        _check_path_data(element)
    _check_size(root)
    warnings = tuple(sorted({_LEFT_OUT[each.tag] for each in root.iter() if each.tag in _LEFT_OUT}))
    _rearrange(root)
    try:
        drawing = svgelements.SVG.parse(io.BytesIO(tostring(root)), reify=False, on_error="raise")
    except Exception as error:  # svgelements has no error of its own, and raises every kind
        raise Unreadable("has a path, a length or a transform that is not valid SVG") from error
    return drawing, warnings


def _check_path_data(element: Element) -> None:
    if element.tag not in ("path", "polygon", "polyline"):
        return
    for key, pattern in _STRAY.items():
        if stray := pattern.search(element.get(key, "")):
            name = f" {element.get('id')!r}" if element.get("id") else ""
            raise Unreadable(
                f"<{element.tag}>{name}: character {stray.start() + 1} of {key} is {stray[0]!r}"
            )


def _check_size(root: Element) -> None:
    """Counts what would be drawn, since clones of clones multiply."""
    by_id = {f"#{each.get('id')}": each for each in root.iter() if each.get("id")}
    pending, elements, numbers = [(root, 1)], 0, 0
    while pending:
        element, depth = pending.pop()
        elements += 1
        numbers += _NUMBER.subn("", element.get("d") or element.get("points") or "")[1]
        check_vertices(numbers // 2)
        if depth > MAX_NESTING:
            raise Unreadable(f"{TOO_DEEP}, or a <use> refers to itself")
        if elements > MAX_DRAWN_ELEMENTS:
            raise Unreadable(f"draws more elements than the limit of {MAX_DRAWN_ELEMENTS:,}")
        pending += [(child, depth + 1) for child in element]
        target = element.get("href") or element.get(_XLINK) or ""
        if element.tag == "use" and target in by_id:
            pending.append((by_id[target], depth + 1))


def _rearrange(root: Element) -> None:
    """svgelements applies a style only to what follows it, and draws templates where they stand."""
    styles = list(root.iter("style"))
    for parent in list(root.iter()):
        parent[:] = [
            _in_defs(child) if child.tag in _NOT_DRAWN_IN_PLACE else child
            for child in parent
            if child.tag not in ("style", "text", "flowRoot", "image", "metadata")
        ]
    root[:0] = styles


def _in_defs(element: Element) -> Element:
    defs = Element("defs")
    defs.append(element)
    return defs
