"""Made-up hillsides, obstacles and keep-outs, in metres east and north of `CENTRE`."""

import json

import numpy as np
import pyproj
import rasterio
import shapely

from hexswarm.formats.mission_file import load_mission
from hexswarm_coordinator.geo import flatten, to_world, unflatten
from hexswarm_coordinator.planning.planner import plan_mission
from planning_cases import CENTRE, lat_lon, saved

FIELD = shapely.box(-25, 0, 25, 45)
HEDGE = shapely.box(-40, 21, 0, 23)
UTM = "EPSG:32632"


def slope(east_m, north_m):
    """Level where the pads are, and then rising northwards by 1 in 4."""
    return 200 + np.maximum(north_m, 0) / 4 + 0 * east_m


def terrain_file(path, heights=slope, crs=UTM, pixel=4.0, reach_m=260, unit=None, **profile):
    """`pixel` is in the units of `crs`."""
    to_file = pyproj.Transformer.from_crs(4326, crs, always_xy=True)
    ring = unflatten(reach_m * np.array([(-1.0, -1), (-1, 1), (1, 1), (1, -1)]), CENTRE)
    xs, ys = to_file.transform(*ring.T)
    x, y = np.meshgrid(np.arange(min(xs), max(xs), pixel), np.arange(max(ys), min(ys), -pixel))
    lon_lat = np.column_stack(to_file.transform(x.ravel(), y.ravel(), direction="INVERSE"))
    values = heights(*flatten(lon_lat, CENTRE).T).reshape(x.shape)
    transform = rasterio.Affine(pixel, 0, x[0, 0] - pixel / 2, 0, -pixel, y[0, 0] + pixel / 2)
    size = {"height": x.shape[0], "width": x.shape[1], "count": 1, "dtype": "float32"}
    profile = {"driver": "GTiff", "crs": crs, "transform": transform} | size | profile
    with rasterio.open(path, "w", **profile) as file:
        file.write(values.astype("float32"), 1)
        if unit:
            file.units = (unit,)
    return path


def features_file(path, *features):
    """Each is a shape and its properties."""
    on_map = [
        {
            "type": "Feature",
            "properties": properties,
            "geometry": shapely.transform(
                shape, lambda xy: unflatten(xy, CENTRE)
            ).__geo_interface__,
        }
        for shape, properties in features
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": on_map}))
    return path


def mission_on(folder, heights=slope, obstacles=(), keep_out=(), area=FIELD, **settings):
    given = {"plan.drones": 8, "plan.spares": 1, "plan.launch": lat_lon(0, -18)}
    if heights:
        given["ground.terrain_file"] = str(terrain_file(folder / "terrain.tif", heights))
    if obstacles:
        given["ground.obstacles_file"] = str(features_file(folder / "tall.geojson", *obstacles))
    if keep_out:
        zones = features_file(folder / "zones.geojson", *((shape, {}) for shape in keep_out))
        given["fence.keep_out_file"] = str(zones)
    given |= {key.replace("__", "."): value for key, value in settings.items()}
    return load_mission(saved(folder / "field.geojson", area), given)


def verdict_on(folder, *args, **settings):
    return plan_mission(mission_on(folder, *args, **settings))


def east_north_m(plan, points_m):
    """Of points in the plan's frame, with their heights as the terrain file has them."""
    points_m = np.reshape(points_m, (-1, np.shape(points_m)[-1]))
    places_m = flatten(to_world(points_m, plan.frame), CENTRE)
    return np.column_stack([places_m, points_m[:, 2:] + (plan.frame.elevation_m or 0)])
