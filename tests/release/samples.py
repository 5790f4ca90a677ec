"""Missions that use nothing but what the release has."""

import json

from hexswarm.formats.mission import SimSettings

# The release was built for a mild world, and makes no promise in a harsher one.
RELEASED_WORLD = ["--set", "sim.world=lab"] if "world" in SimSettings.__struct_fields__ else []


def triangle_mission(folder, more=""):
    """Three drones and a spare."""
    (folder / "three.json").write_text(json.dumps({"cells": [[0, 0], [1, 0], [0, 1]], "holes": []}))
    mission = folder / "three.toml"
    mission.write_text(
        '[area]\nfile = "three.json"\n[plan]\nspacing_m = 8\naltitude_m = 5\n' + more
    )
    return mission


def planning_flags(strategy, released, folder):
    """For `flow`, a park with a pond on the map, inside a fence, and no setting at its default."""
    if strategy == "add-subtract":
        return [released.root / "configs" / "case-studies" / "smallest.toml"]
    park = _polygon(folder / "park.geojson", _square(3e-4), _square(1e-4))
    fence = _polygon(folder / "fence.geojson", _square(30e-4))
    flags = "--strategy flow --spacing 14 --spares 2 --range 70 --speed 7 --altitude 12"
    settings = f"fence.file={fence}", "fence.margin_m=2", "plan.separation_m=2.5"
    return [park, *flags.split(), *(f"--set={setting}" for setting in settings)]


def _square(half_deg):
    corners = (-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)
    return [[103.9 + east * half_deg, 1.375 + north * half_deg] for east, north in corners]


def _polygon(path, *rings):
    path.write_text(json.dumps({"type": "Polygon", "coordinates": rings}))
    return path
