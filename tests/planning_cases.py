"""Small areas, and short ways to plan them."""

import json

import numpy as np
import shapely
from shapely import MultiPolygon, box

from hexswarm.formats.mission import Mission, PlanSettings
from hexswarm.geometry.lattice import centres
from hexswarm_coordinator.areas import Area
from hexswarm_coordinator.geo import flatten, to_world, unflatten
from hexswarm_coordinator.planning.planner import plan_mission

YARD = box(-30, -30, 30, 30) - box(-10, -10, 10, 10)
TWO_FIELDS = box(0, 0, 30, 30) | box(100, 0, 130, 30)
CENTRE = (8.4, 49.0)


def area_of(shape, sized=True, centre=None):
    return Area("test", MultiPolygon(shapely.get_parts(shape).tolist()), sized, centre)


def decide(shape, sized=True, **settings):
    return plan_mission(Mission(plan=PlanSettings(**settings)), area_of(shape, sized))


def in_area(points_m, plan, centre=None):
    """Points of the lattice's frame, in the area's metres."""
    world = to_world(np.array(points_m), plan.frame)
    return shapely.points(flatten(world, centre) if centre else world)


def targets_in_area(plan, centre=None):
    return in_area(centres(plan.targets, plan.spacing_m), plan, centre)


def lat_lon(x_m, y_m):
    lon, lat = unflatten(np.array([[x_m, y_m]], dtype=float), CENTRE)[0].tolist()
    return lat, lon


def saved(path, shape):
    """Writes a shape, in metres about `CENTRE`, as GeoJSON."""
    on_map = shapely.transform(shape, lambda points: unflatten(points, CENTRE))
    path.write_text(json.dumps(on_map.__geo_interface__))
    return path
