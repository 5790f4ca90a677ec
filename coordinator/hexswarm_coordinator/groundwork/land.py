"""Terrain and obstacles, from their files into a plan's metres."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely
from msgspec.structs import replace
from scipy import ndimage
from shapely.geometry.base import BaseGeometry

from hexswarm.errors import InputError
from hexswarm.formats.mission import GroundSettings, PlanSettings
from hexswarm.formats.plan import GROUND_VERSION, Frame, Ground, Obstacle, Plan, Polygon
from hexswarm.geometry.envelope import HEIGHT_STRAY_M, PLACING_M
from hexswarm.geometry.grid import Field, Grid
from hexswarm.geometry.lattice import Floats, Mask, Point3
from hexswarm.geometry.surface import Heights
from hexswarm.verify.fence import joined
from hexswarm_coordinator.areas.choice import listing
from hexswarm_coordinator.areas.zones import Zone, read_zones
from hexswarm_coordinator.geo import from_world, rotate, to_world
from hexswarm_coordinator.groundwork.defaults import CEILING_M
from hexswarm_coordinator.groundwork.outline import as_polygons, polygons_in
from hexswarm_coordinator.groundwork.places import place_name
from hexswarm_coordinator.groundwork.raising import raised_grid

_LEAST_MARGIN_M = 150.0
_TERRAIN_NODES, _RAISED_NODES = 200, 700
"""At most, along a side. Every drone is sent both grids."""
_TERRAIN_PITCH_M, _RAISED_PITCH_M = 2.0, 1.0
_NODES_A_PIXEL = 6
"""More would only repeat the file."""
_UNIT_M = 0.05
_THIN_M = 0.25


@dataclass(frozen=True)
class Patch:
    """The ground round one flight."""

    ground: Ground
    elevation_m: float | None
    warnings: list[str]

    def under(self, plan: Plan, frame: Frame) -> Plan:
        """`frame` is the patch's own."""
        return replace(
            plan,
            version=GROUND_VERSION,
            frame=replace(plan.frame, elevation_m=self.elevation_m),
            ground=moved(self.ground, frame, plan.frame),
        )


@dataclass(frozen=True)
class Land:
    """As read, before it is known where the flight goes."""

    settings: GroundSettings
    obstacles: tuple[Zone, ...]

    def patch(
        self,
        frame: Frame,
        flown: BaseGeometry,
        reach_m: float,
        plan: PlanSettings,
        held_m: float,
    ) -> Patch:
        """Under `flown`, and `reach_m` round it. Agents hold `held_m` from what is barred."""
        if not frame.geographic:
            raise InputError(
                "terrain and obstacles are on the map and the area is not, so they cannot be "
                "compared (--at puts an area on the map)"
            )
        box = flown.envelope.buffer(max(reach_m, _LEAST_MARGIN_M), join_style="mitre").envelope
        nodes_m = _nodes_m(box, _RAISED_PITCH_M, _RAISED_NODES)
        terrain, peaks_m, unknown, elevation_m, notes = self._terrain(frame, flown, box, nodes_m)
        clearance_m, under_m = self.settings.clearance_m, plan.envelope.under_m
        tallest_m = max(CEILING_M, plan.altitude_m) - clearance_m - HEIGHT_STRAY_M - under_m
        obstacles = self.obstacles_in(frame, box.buffer(clearance_m))
        over = [one for one in obstacles if (one.height_m or math.inf) <= tallest_m]
        if tall := [one.name for one in obstacles if (one.height_m or 0) > tallest_m]:
            notes.append(
                f"Too tall to fly over under {CEILING_M:g} m, and so gone round: {listing(tall)}"
            )
        round_m = max(clearance_m + 2 * PLACING_M - held_m, 0.0)
        barred: list[BaseGeometry] = [
            joined(one.polygons).buffer(round_m, 3) for one in obstacles if one not in over
        ]
        barred += [unknown, box.buffer(1e5, join_style="mitre") - box]
        knee_m, ground_m = plan.altitude_m - under_m, Field(terrain).under(nodes_m)
        tops = [(joined(one.polygons), one.height_m or 0.0) for one in over]
        peaks_m = np.fmax(peaks_m, ground_m)
        heights = Heights(
            terrain, raised_grid(nodes_m, ground_m, peaks_m, tops, clearance_m, knee_m), knee_m
        )
        polygons = as_polygons(shapely.union_all(barred))
        ground = Ground(heights, clearance_m, self.settings.max_slope_deg, obstacles, polygons)
        return Patch(ground, elevation_m, notes)

    def obstacles_in(self, frame: Frame, within: BaseGeometry) -> list[Obstacle]:
        """No drone goes beyond `within`, so what lies there is left out."""
        shapes = (shapely.intersection(footprint(one, frame), within) for one in self.obstacles)
        return [
            Obstacle(one.name, polygons, one.height_m)
            for one, polygons in zip(self.obstacles, map(as_polygons, shapes), strict=True)
            if polygons
        ]

    def terrain_m(self, frame: Frame, points_m: Floats) -> Floats | None:
        """As the file has it."""
        from hexswarm_coordinator.areas.terrain import read_terrain

        if self.settings.terrain_file is None:
            return None
        ring = _ring(shapely.MultiPoint(points_m[:, :2]).buffer(1.0).envelope, frame)
        file = read_terrain(Path(self.settings.terrain_file), ring, self.settings.terrain_unit)
        return file.heights_m(to_world(points_m, frame))

    def _terrain(
        self, frame: Frame, flown: BaseGeometry, box: BaseGeometry, fine_m: Floats
    ) -> tuple[Grid, Floats | float, BaseGeometry, float | None, list[str]]:
        """The grid, the file's heights at `fine_m`, where it has none, its `z = 0`, and notes."""
        name = self.settings.terrain_file
        if name is None:
            flat = Grid.of(np.zeros((2, 2)), box.bounds[:2], (_TERRAIN_PITCH_M, 0.0), _UNIT_M)
            return flat, 0.0, shapely.Polygon(), None, []
        from hexswarm_coordinator.areas.terrain import read_terrain  # rasterio is slow to load

        file = read_terrain(Path(name), _ring(box.buffer(50.0), frame), self.settings.terrain_unit)

        def heights_m(points_m: Floats) -> Floats:
            lon_lat = to_world(points_m.reshape(-1, 2), frame)
            return file.heights_m(lon_lat).reshape(points_m.shape[:-1])

        nodes_m = _nodes_m(
            box, max(file.pixel_m / _NODES_A_PIXEL, _TERRAIN_PITCH_M), _TERRAIN_NODES
        )
        known_m, pitch_m = heights_m(nodes_m), float(nodes_m[0, 1, 0] - nodes_m[0, 0, 0])
        unknown = _squares(nodes_m, np.isnan(known_m), pitch_m)
        if unknown.intersects(flown):
            x_m, y_m = shapely.get_coordinates(unknown.intersection(flown).representative_point())[
                0
            ]
            raise InputError(
                f"{name}: has no height at {place_name((x_m, y_m), frame)}, under the flight: it "
                "has a void there, or ends. Fill the void, or use a file that covers the whole site"
            )
        nearest = ndimage.distance_transform_edt(np.isnan(known_m), return_indices=True)[1]
        elevation_m = round(float(np.nanmedian(known_m)), 2)
        x_m, y_m = nodes_m[0, 0].tolist()
        grid = Grid.of(known_m[*nearest] - elevation_m, (x_m, y_m), (pitch_m, 0.0), _UNIT_M)
        notes = [*file.notes, *["no drone flies where it has no height"] * (not unknown.is_empty)]
        peaks_m = heights_m(fine_m) - elevation_m if file.pixel_m < 2 * pitch_m else math.nan
        return grid, peaks_m, unknown, elevation_m, [f"terrain: {note}" for note in notes]


def read_land(settings: GroundSettings) -> tuple[Land | None, list[str]]:
    """With the warnings from reading it."""
    if settings.obstacles_file is None:
        return Land(settings, ()) if settings.terrain_file else None, []
    obstacles, notes = read_zones(Path(settings.obstacles_file), "obstacles")
    return Land(settings, obstacles), [f"obstacles: {note}" for note in notes]


def footprint(zone: Zone, frame: Frame) -> BaseGeometry:
    """Points and lines are given a little width."""
    parts = shapely.get_parts(shapely.transform(zone.lon_lat, lambda xy: from_world(xy, frame)))
    thin = shapely.get_dimensions(parts) < 2
    parts[thin] = shapely.buffer(parts[thin], _THIN_M, quad_segs=1, cap_style="square")
    return shapely.union_all(shapely.make_valid(parts, method="structure", keep_collapsed=False))


def moved(ground: Ground, source: Frame, frame: Frame) -> Ground:
    def grid_in(grid: Grid) -> Grid:
        x_m, y_m = from_world(to_world(np.array([grid.corner_m]), source), frame)[0].tolist()
        u_m, v_m = rotate(np.array(grid.step_m), source.rotation_deg - frame.rotation_deg).tolist()
        return replace(grid, corner_m=(x_m, y_m), step_m=(u_m, v_m))

    def placed(polygons: list[Polygon]) -> list[Polygon]:
        shape = shapely.MultiPolygon([(rings[0], rings[1:]) for rings in polygons])
        return polygons_in(frame, shape, source)

    heights = ground.heights
    return replace(
        ground,
        heights=replace(heights, terrain=grid_in(heights.terrain), raised=grid_in(heights.raised)),
        obstacles=[replace(one, polygons=placed(one.polygons)) for one in ground.obstacles],
        barred=placed(ground.barred),
    )


def zeroed_at(plan: Plan, launch_m: Floats) -> Plan:
    """With `z = 0` on the ground at the launch site."""
    if plan.ground is None or plan.frame.elevation_m is None:
        return plan
    heights, zero_m = plan.ground.heights, plan.surface.ground_m(launch_m[0], launch_m[1])

    def lowered(points_m: list[Point3]) -> list[Point3]:
        return [(x, y, z - zero_m) for x, y, z in points_m]

    terrain = replace(heights.terrain, base_m=heights.terrain.base_m - zero_m)
    return replace(
        plan,
        frame=replace(plan.frame, elevation_m=plan.frame.elevation_m + zero_m),
        ground=replace(plan.ground, heights=replace(heights, terrain=terrain)),
        seeds=lowered(plan.seeds),
        keyframes=[lowered(keyframe) for keyframe in plan.keyframes],
        shapes=[replace(shape, points=lowered(shape.points)) for shape in plan.shapes],
    )


def _nodes_m(box: BaseGeometry, least_pitch_m: float, most: int) -> Floats:
    """Shaped (row, column, xy)."""
    west, south, east, north = box.bounds
    pitch_m = max(least_pitch_m, (east - west) / most, (north - south) / most)
    axes_m = (
        np.arange(low, high + pitch_m, pitch_m) for low, high in ((west, east), (south, north))
    )
    return np.dstack(np.meshgrid(*axes_m))


def _ring(shape: BaseGeometry, frame: Frame) -> Floats:
    return to_world(shapely.get_coordinates(shapely.segmentize(shape, shape.length / 32)), frame)


def _squares(nodes_m: Floats, marked: Mask, pitch_m: float) -> BaseGeometry:
    """All that touch a marked node."""
    rows, columns = np.nonzero(np.diff(marked, axis=1, prepend=False, append=False))
    first_m, last_m = nodes_m[rows[::2], columns[::2]], nodes_m[rows[1::2], columns[1::2] - 1]
    runs = shapely.box(*(first_m - pitch_m).T, *(last_m + pitch_m).T)
    return shapely.union_all(runs).simplify(pitch_m / 2)
