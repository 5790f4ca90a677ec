"""From the `color` of each shape to a colour for each of its targets."""

from collections.abc import Sequence
from dataclasses import replace

from msgspec import structs
from PIL import ImageColor

from hexswarm.errors import InputError
from hexswarm.formats.mission import ShapeSettings
from hexswarm.formats.plan import Plan
from hexswarm.geometry.lattice import Floats
from hexswarm_coordinator.areas.area import Area, CellArea
from hexswarm_coordinator.geo import from_world, to_world
from hexswarm_coordinator.groundwork.outline import area_frame
from hexswarm_coordinator.groundwork.verdict import Verdict

_OWN = "drawing"
_UNNAMED = "#ffffff"
_DIMMEST = 0x20


def check_colours(shapes: Sequence[ShapeSettings], strategy: str) -> None:
    """Before the planning, which may take a while."""
    for color in (shape.color for shape in shapes if shape.color is not None):
        if strategy != "flow":
            raise InputError("color needs the flow strategy")
        if color != _OWN:
            _named(color)


def colours_of(shape: ShapeSettings, area: Area | CellArea | None, points: Floats) -> list[str]:
    """`points` are in the area's own units."""
    if shape.color != _OWN:
        return [_named(shape.color) if shape.color else _UNNAMED] * len(points)
    if not (isinstance(area, Area) and area.paint):
        name = shape.text or shape.file or "the area"
        raise InputError(f'{name} is no SVG or picture, so it has no colours for color = "{_OWN}"')
    return area.paint.at(points, area.shape.bounds)


def with_colours(verdict: Verdict, shape: ShapeSettings) -> Verdict:
    """For one flat area."""
    plan, area = verdict.plan, verdict.area
    if not (shape.color and plan and area):
        return verdict
    points = plan.targets_m()[:, :2]
    if isinstance(area, Area):
        points = from_world(to_world(points, plan.frame), area_frame(area)) / verdict.scale
    return replace(verdict, plan=structs.replace(plan, colors=[colours_of(shape, area, points)]))


def dark_warnings(plan: Plan) -> list[str]:
    warnings = []
    for number, colours in enumerate(plan.colors, start=1):
        if dark := sum(max(bytes.fromhex(one[1:])) < _DIMMEST for one in colours):
            which = f" of shape {number}" * (len(plan.colors) > 1)
            warnings.append(f"{dark} of the {len(colours)} targets{which} are black, so not seen.")
    return warnings


def _named(color: str) -> str:
    for spelling in (color.strip(), f"#{color.strip()}"):  # a shell takes "#" for a comment
        try:
            levels = ImageColor.getrgb(spelling)[:3]
        except ValueError:
            continue
        return f"#{bytes(min(level, 255) for level in levels).hex()}"
    raise InputError(f'color "{color}": expected a colour such as "red" or "#ff8800", or "{_OWN}"')
