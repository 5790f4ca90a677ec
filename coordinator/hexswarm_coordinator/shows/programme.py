"""What a mission asks to be shown, read and checked."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from msgspec.structs import asdict, replace
from shapely import MultiPolygon

from hexswarm.errors import InputError
from hexswarm.formats.mission import Mission, ShapeSettings
from hexswarm.formats.plan import Frame
from hexswarm_coordinator.areas import read_area
from hexswarm_coordinator.areas.area import Area, CellArea
from hexswarm_coordinator.areas.layer import polygons_in
from hexswarm_coordinator.areas.solids import Solid, is_solid, read_solid
from hexswarm_coordinator.groundwork.fence import placed, shape_of
from hexswarm_coordinator.groundwork.outline import area_frame, cells_shape
from hexswarm_coordinator.shows.figures import Drawing, Figure
from hexswarm_coordinator.shows.layers import Layers

if TYPE_CHECKING:
    from hexswarm_coordinator.areas.writing.lettering import Lettering

HOLD_S = 10.0
_OF_THE_AREA = ("width_m", "font_file", "feature", "background", "up", "color")


@dataclass(frozen=True)
class Act:
    """One shape of the programme."""

    name: str
    subject: "MultiPolygon | Solid | Lettering"
    shape: ShapeSettings
    own_keys: frozenset[str]
    """Those that its table in `[[shapes]]` sets, and that no flag changes."""
    area: Area | None = None
    """As read, unless it is a solid."""

    @cached_property
    def figure(self) -> Figure:
        if isinstance(self.subject, MultiPolygon):
            return Drawing(self.subject, self.tilt_deg)
        if isinstance(self.subject, Solid):
            return Layers(self.subject, self.shape.tilt_deg or 0.0)
        from hexswarm_coordinator.shows.text import Text

        return Text(self.subject, self.tilt_deg)

    @property
    def tilt_deg(self) -> float:
        """Still to be applied. A solid's figure has been turned already."""
        return 0.0 if isinstance(self.subject, Solid) else self.shape.tilt_deg or 0.0

    @property
    def width_m(self) -> float | None:
        if isinstance(self.subject, MultiPolygon) and self.area and self.area.sized:
            return self.shape.width_m or self.subject.bounds[2] - self.subject.bounds[0]
        return self.shape.width_m

    @property
    def hold_s(self) -> float:
        return HOLD_S if self.shape.hold_s is None else self.shape.hold_s

    @property
    def warnings(self) -> tuple[str, ...]:
        if isinstance(self.subject, Solid):
            return self.subject.warnings
        return self.area.warnings if self.area else ()

    def having(self, **settings: object) -> "Act":
        """With other settings, and without reading it again."""
        shape, area = replace(self.shape, **settings), self.area
        if area and self.shape.width_m and not shape.width_m:
            area = dataclasses.replace(area, sized=False)
        return dataclasses.replace(self, shape=shape, area=area)

    @property
    def is_on_the_map(self) -> bool:
        return self.area is not None and self.area.centre is not None


@dataclass(frozen=True)
class Programme:
    acts: list[Act]
    frame: Frame

    @property
    def name(self) -> str:
        return ", ".join(act.name for act in self.acts)

    def title(self, shape: int) -> str:
        return f"shape {shape + 1}, " * (len(self.acts) > 1) + self.acts[shape].name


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
        if shape.up and not _is_solid(shape):
            raise InputError(f"shape {number} of [[shapes]] is no solid: leave out its up")
    if area.up and not any(map(_is_solid, shapes)):
        raise InputError("--up is for a solid, and there is none")
    shared = {key: getattr(area, key) for key in _OF_THE_AREA}
    shared["tilt_deg"] = mission.plan.tilt_deg
    return [
        replace(shape, **{k: v for k, v in shared.items() if getattr(shape, k) is None})
        for shape in shapes
    ]


def is_show(shapes: list[ShapeSettings]) -> bool:
    """Or else it is one flat area."""
    first = shapes[0]
    return len(shapes) > 1 or first.file is None or bool(first.tilt_deg) or _is_solid(first)


def _is_solid(shape: ShapeSettings) -> bool:
    return shape.file is not None and is_solid(Path(shape.file))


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
    tables = mission.shapes or [ShapeSettings()]
    own = [frozenset(k for k, v in asdict(table).items() if v is not None) for table in tables]
    return Programme([_act(*each, frame) for each in zip(shapes, own, areas, strict=True)], frame)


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


def _act(
    shape: ShapeSettings, own_keys: frozenset[str], area: Area | CellArea | None, frame: Frame
) -> Act:
    if isinstance(area, CellArea):
        area = Area(area.name, cells_shape(area.cells - area.holes, 1.0), sized=False)
    if area is not None:
        if area.centre and shape.tilt_deg:
            raise InputError(f"{area.name} is on the map, and is never moved: drop its tilt")
        outline = (
            MultiPolygon(polygons_in(shape_of(placed(area, frame)))) if area.centre else area.shape
        )
        return Act(area.name, outline, shape, own_keys, area)
    if shape.file is not None:
        solid = read_solid(Path(shape.file), shape.up)
        return Act(solid.name, solid, shape, own_keys)
    from hexswarm_coordinator.areas.writing.lettering import read_text  # fontTools is slow to load

    lettering = read_text(shape.text or "", shape.font_file)
    return Act(lettering.name, lettering, shape, own_keys, lettering.as_area())
