"""What a mission asks to be shown, read and checked."""

from dataclasses import dataclass
from pathlib import Path

from msgspec.structs import replace
from shapely import MultiPolygon

from hexswarm.errors import InputError
from hexswarm.formats.mission import Mission, ShapeSettings
from hexswarm.formats.plan import Frame
from hexswarm_coordinator.areas import read_area
from hexswarm_coordinator.areas.area import Area, CellArea
from hexswarm_coordinator.areas.layer import polygons_in
from hexswarm_coordinator.areas.solids import is_solid, read_solid
from hexswarm_coordinator.groundwork.fence import placed, shape_of
from hexswarm_coordinator.groundwork.outline import area_frame, cells_shape
from hexswarm_coordinator.shows.figures import Drawing, Figure
from hexswarm_coordinator.shows.layers import Layers

HOLD_S = 10.0


@dataclass(frozen=True)
class Act:
    """One shape of the programme."""

    name: str
    figure: Figure
    width_m: float | None
    tilt_deg: float
    """Still to be applied. A solid has been turned already."""
    hold_s: float
    area: Area | None = None
    """As read, unless it is a solid."""

    @property
    def is_on_the_map(self) -> bool:
        return self.area is not None and self.area.centre is not None


@dataclass(frozen=True)
class Programme:
    acts: list[Act]
    frame: Frame


def shape_settings(mission: Mission) -> list[ShapeSettings]:
    """`[area]` counts as a single shape. What a shape does not say, `[area]` and `[plan]` do."""
    area = mission.area
    if (area.file is not None) + (area.text is not None) + bool(mission.shapes) > 1:
        raise InputError("give only one of an area file, a text and [[shapes]]")
    if area.font_file and area.text is None and not any(s.text for s in mission.shapes):
        raise InputError("--font is for a text, and there is none")
    shapes = mission.shapes or [ShapeSettings(file=area.file, text=area.text)]
    for number, shape in enumerate(mission.shapes, start=1):
        if (shape.file is None) == (shape.text is None):
            raise InputError(f"shape {number} of [[shapes]] needs either a file or a text")
    shared = {key: getattr(area, key) for key in ("width_m", "font_file", "feature", "background")}
    shared["tilt_deg"] = mission.plan.tilt_deg
    return [
        replace(shape, **{k: v for k, v in shared.items() if getattr(shape, k) is None})
        for shape in shapes
    ]


def is_show(shapes: list[ShapeSettings]) -> bool:
    """Or else it is one flat area."""
    first = shapes[0]
    return (
        len(shapes) > 1 or first.file is None or bool(first.tilt_deg) or is_solid(Path(first.file))
    )


def read_programme(mission: Mission, given: Area | CellArea | None = None) -> Programme:
    """A `given` area stands in for the mission's."""
    shapes = shape_settings(mission)
    if mission.area.cut and (mission.shapes or not mission.area.file):
        raise InputError("--cut is for a single area file")
    areas = [given or _area(shape, mission) for shape in shapes]
    mapped = [area for area in areas if isinstance(area, Area) and area.centre]
    if mapped and mission.area.at:
        raise InputError(f"{mapped[0].name} is on the map already, and is never moved: drop --at")
    frame = area_frame(mapped[0]) if mapped else Frame(False, (0.0, 0.0), 0.0)
    if mission.area.at:
        frame = Frame(True, mission.area.at[::-1], 0.0)
    return Programme([_act(*each, frame) for each in zip(shapes, areas, strict=True)], frame)


def _area(shape: ShapeSettings, mission: Mission) -> Area | CellArea | None:
    if shape.file is None or is_solid(Path(shape.file)):
        return None
    return read_area(
        shape.file,
        feature=shape.feature,
        width_m=shape.width_m,
        background=shape.background,
        cut=mission.area.cut,
    )


def _act(shape: ShapeSettings, area: Area | CellArea | None, frame: Frame) -> Act:
    tilt_deg, hold_s = shape.tilt_deg or 0.0, HOLD_S if shape.hold_s is None else shape.hold_s
    if isinstance(area, CellArea):
        area = Area(area.name, cells_shape(area.cells - area.holes, 1.0), sized=False)
    if area is not None:
        if area.centre and tilt_deg:
            raise InputError(f"{area.name} is on the map, and is never moved: drop its tilt")
        outline = (
            MultiPolygon(polygons_in(shape_of(placed(area, frame)))) if area.centre else area.shape
        )
        width_m = outline.bounds[2] - outline.bounds[0] if area.sized else None
        return Act(area.name, Drawing(outline, tilt_deg), width_m, tilt_deg, hold_s, area)
    if shape.file is not None:
        solid = read_solid(Path(shape.file))
        return Act(solid.name, Layers(solid, tilt_deg), shape.width_m, 0.0, hold_s)
    from hexswarm_coordinator.areas.lettering import read_text  # fontTools is slow to load
    from hexswarm_coordinator.shows.text import Text

    lettering = read_text(shape.text or "", shape.font_file)
    figure = Text(lettering, tilt_deg)
    return Act(lettering.name, figure, shape.width_m, tilt_deg, hold_s, lettering.as_area())
