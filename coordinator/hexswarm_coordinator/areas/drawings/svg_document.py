"""Makes an SVG ready for the renderer: within limits, styled, and with no link left to follow."""

import base64
import io
import re
from collections.abc import Iterator
from urllib.parse import unquote_to_bytes
from xml.etree.ElementTree import Element

from hexswarm.formats.files import MAX_FILE_BYTES
from hexswarm_coordinator.areas.choice import MOST_LISTED
from hexswarm_coordinator.areas.drawings.css import apply_styles
from hexswarm_coordinator.areas.drawings.picture import MAX_PIXELS, open_picture
from hexswarm_coordinator.areas.layer import (
    MAX_NESTING,
    MAX_VERTICES,
    TOO_DEEP,
    OverLimit,
    Unreadable,
    check_vertices,
)
from hexswarm_coordinator.areas.source import Links, Source
from hexswarm_coordinator.areas.xml_values import tag_of

MAX_DRAWN_ELEMENTS = 20_000

_KEPT_ATTRIBUTES = {
    "{http://www.w3.org/1999/xlink}href": "href",
    "{urn:xlink}href": "href",
    "{http://www.inkscape.org/namespaces/inkscape}label": "label",
    "{http://www.w3.org/XML/1998/namespace}space": "xml:space",
}
_NOT_DRAWN = ("metadata", "script", "foreignObject", "flowRoot")
_STRAY = {
    "d": re.compile(r"[^MmZzLlHhVvCcSsQqTtAaEe0-9.,+\- \t\n\r]|(?<![0-9.])[Ee]"),
    "points": re.compile(r"[^Ee0-9.,+\- \t\n\r]"),
}
_NUMBER = re.compile(r"\d+\.?\d*|\.\d+")
_PAINT_SERVER = re.compile(r"url\(#(.*)\)")
_SHAPE_AS_CLIP = re.compile(r"circle|ellipse|inset|polygon|path|rect|xywh")


def prepare(root: Element, source: Source) -> tuple[str, ...]:
    """Changes `root` in place. Returns a warning for whatever may not look as it was meant."""
    warnings = []
    if any(tag_of(each) == "flowRoot" and "".join(each.itertext()).strip() for each in root.iter()):
        warnings.append("flowed text is left out: convert it to paths")
    _keep_only_svg(root, root.tag.removesuffix("svg"))
    warnings += _embed_links(root, source)
    _check_size(root)
    try:
        apply_styles(root)
    except RecursionError as error:
        raise OverLimit(f"has CSS that {TOO_DEEP}") from error
    ids = {each.get("id", "") for each in root.iter()}
    warnings += (doubt for element in root.iter() for doubt in _doubts(element, ids))
    return tuple(dict.fromkeys(warnings))[:MOST_LISTED]


def _keep_only_svg(element: Element, namespace: str) -> None:
    element.tag = tag_of(element)
    # A browser has every feature. Asking resvg would bring out draw.io's apology for lacking one.
    element.attrib.pop("requiredFeatures", None)
    element.attrib = {
        _KEPT_ATTRIBUTES.get(key, key): value
        for key, value in element.attrib.items()
        if key in _KEPT_ATTRIBUTES or not key.startswith("{")
    }
    element[:] = [
        child
        for child in element
        if child.tag == namespace + tag_of(child) and tag_of(child) not in _NOT_DRAWN
    ]
    for child in element:
        _keep_only_svg(child, namespace)


def _check_size(root: Element) -> None:
    """Counts what would be drawn, since clones of clones multiply."""
    by_id = {f"#{each.get('id')}": each for each in reversed(list(root.iter()))}
    pending, elements, numbers, characters = [(root, 1)], 0, 0, 0
    while pending:
        element, depth = pending.pop()
        elements += 1
        outline = element.get("d") or element.get("points") or ""
        numbers += _NUMBER.subn("", outline, count=2 * MAX_VERTICES + 2)[1]
        check_vertices(numbers // 2)
        characters += sum(map(len, element.attrib.values())) + len(element.text or "")
        if characters > 2 * MAX_FILE_BYTES:
            raise OverLimit(f"is, with its clones, over the limit of {MAX_FILE_BYTES >> 19} MiB")
        if depth > MAX_NESTING:
            raise OverLimit(f"{TOO_DEEP}, or a <use> refers to itself")
        if elements > MAX_DRAWN_ELEMENTS:
            raise OverLimit(f"draws more elements than the limit of {MAX_DRAWN_ELEMENTS:,}")
        pending += [(child, depth + 1) for child in element]
        if element.tag == "use" and element.get("href") in by_id:
            pending.append((by_id[element.attrib["href"]], depth + 1))


def _embed_links(root: Element, source: Source) -> Iterator[str]:
    """resvg would open any path, so a picture goes into the document or is left out."""
    links, pixels = Links(), 0
    for element in root.iter():
        href = element.get("href", "").strip()
        if element.tag != "image" and href.startswith("#") and element.tag != "feImage":
            element.set("href", href)
            continue
        element.attrib.pop("href", None)
        if not href or element.tag not in ("image", "feImage", "use"):
            continue
        data = _linked(href, source, links) if element.tag != "use" else None
        if data is None:
            yield f"what it links to is left out: {href[:60]!r}. Embed it in the drawing"
            continue
        kind = "svg+xml"  # in which resvg follows no link
        if b"<svg" not in data[:4096]:
            try:
                picture = open_picture(data)
            except OverLimit:
                raise
            except Unreadable as error:
                yield f"an <{element.tag}> is left out, as it {error}"
                continue
            pixels += picture.width * picture.height
            if pixels > MAX_PIXELS:
                raise OverLimit(f"has more pixels than the limit of {MAX_PIXELS:,}")
            png = io.BytesIO()
            picture.convert("RGBA").save(png, "PNG", compress_level=1)
            kind, data = "png", png.getvalue()
        element.set("href", f"data:image/{kind};base64,{base64.b64encode(data).decode()}")


def _linked(href: str, source: Source, links: Links) -> bytes | None:
    if not href.startswith("data:"):
        linked = links.follow(source, href)
        return linked.data if linked else None
    header, _, content = href.partition(",")
    data = unquote_to_bytes(content)
    try:
        return base64.b64decode(data + b"==") if header.endswith(";base64") else data
    except ValueError:
        return None


def _doubts(element: Element, ids: set[str]) -> Iterator[str]:
    name = f"<{element.tag}>" + (f" {element.get('id')!r}" if element.get("id") else "")
    if element.tag == "text" and "".join(element.itertext()).strip():
        yield "text is set in this computer's fonts: convert it to paths to be sure of its shape"
    if element.tag in ("path", "polygon", "polyline"):
        for key, pattern in _STRAY.items():
            if stray := pattern.search(element.get(key, "")):
                yield f"{name} is cut short: character {stray.start() + 1} of {key} is {stray[0]!r}"
    for key in ("fill", "stroke"):
        if (paint := _PAINT_SERVER.fullmatch(element.get(key, ""))) and paint[1] not in ids:
            yield f"{name} has no {key}, as the file has no gradient or pattern {paint[1][:60]!r}"
    if _SHAPE_AS_CLIP.match(element.get("clip-path", "")):
        yield f"{name} is not clipped, as its clip-path is a CSS shape: use a <clipPath>"
    if element.get("transform") and element.get("transform-box", "view-box") != "view-box":
        yield f"{name} may be misplaced, as its transform-box is not applied"
