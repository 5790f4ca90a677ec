"""The shapes and groups of an SVG that `--feature` can pick, and a drawing of those alone."""

import copy
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from hexswarm_coordinator.areas.choice import labelled, pick
from hexswarm_coordinator.areas.layer import Feature

_SHAPES = (
    "path",
    "rect",
    "circle",
    "ellipse",
    "polygon",
    "polyline",
    "line",
    "text",
    "image",
    "use",
)
_GROUPS = ("g", "a", "svg", "switch")
_PAPER = ("none", "#ffffffff")


def only(root: Element, wanted: str | int) -> tuple[Element, str]:
    """A copy in which nothing else is shown, and the name of what is."""
    root = copy.deepcopy(root)
    shapes = list(_shapes(root, (), root.get("fill", ""), root.get("stroke", "none")))
    # White shapes cut holes in others, and are not counted.
    painted = [(shape, groups) for shape, groups, is_paper in shapes if not is_paper]
    painted = painted or [(shape, groups) for shape, groups, _ in shapes]
    offered = labelled(Feature(_name(shape), groups=groups) for shape, groups in painted)
    picked = pick(offered, wanted)
    shown = {shape for (shape, _), label in zip(painted, offered, strict=True) if label in picked}
    hidden = {shape for shape, _, _ in shapes} - shown
    for parent in list(root.iter()):
        parent[:] = [_in_defs(child) if child in hidden else child for child in parent]
    root.attrib.pop("background-color", None)
    names = {each.name for each in picked.values()}
    return root, names.pop() if len(names) == 1 else str(wanted)


def _shapes(
    group: Element, names: tuple[str, ...], fill: str, stroke: str
) -> Iterator[tuple[Element, tuple[str, ...], bool]]:
    for child in group:
        if child.get("display") == "none":
            continue
        paints = child.get("fill", fill), child.get("stroke", stroke)
        if child.tag in _GROUPS:
            yield from _shapes(child, (*names, _name(child)), *paints)
        elif child.tag in _SHAPES:
            yield child, names, child.tag != "use" and all(paint in _PAPER for paint in paints)


def _name(element: Element) -> str:
    return element.get("label") or element.get("id") or ""


def _in_defs(element: Element) -> Element:
    """Where it is not drawn, but a clone can still find it."""
    defs = Element("defs")
    defs.append(element)
    return defs
