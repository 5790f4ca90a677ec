"""Missions that use nothing but what a release has."""

import json

from release.trees import FIRST, RELEASES, SECOND

_FIRST_PLANNED_BY = {"flow": FIRST, "add-subtract": FIRST, "show": SECOND, "stay": SECOND}
PLANS = [
    (commit, kind)
    for kind, first in _FIRST_PLANNED_BY.items()
    for commit in RELEASES[RELEASES.index(first) :]
]

HOPELESS = "--set", "sim.range_loss=1", "--set", "safety.roll_call_s=5"
"""No drone finds its pad, so a chaos run fails whatever faults it draws."""


def triangle_mission(folder, more=""):
    """Three drones and a spare."""
    (folder / "three.json").write_text(json.dumps({"cells": [[0, 0], [1, 0], [0, 1]], "holes": []}))
    mission = folder / "three.toml"
    mission.write_text(
        '[area]\nfile = "three.json"\n[plan]\nspacing_m = 8\naltitude_m = 5\n' + more
    )
    return mission


def show_mission(folder):
    """Three drones and a spare show a triangle flat, and then tilted. Each stands until told."""
    (folder / "three.wkt").write_text("POLYGON ((0 0, 20 0, 10 17.3, 0 0))")
    shape = '[[shapes]]\nfile = "three.wkt"\nhold_s = 300\n'
    plan = "[plan]\ndrones = 4\nspacing_m = 8\nrange_m = 70\naltitude_m = 5\n"
    mission = folder / "show.toml"
    mission.write_text(f"{shape}{shape}tilt_deg = 30\n{plan}")
    return mission


def planning_flags(kind, released, folder):
    """A show, a cell file, or a park with a pond inside a fence, with no setting at its default."""
    if kind == "add-subtract":
        return [released.root / "configs" / "case-studies" / "smallest.toml"]
    if kind == "show":
        return [show_mission(folder), "--at", "1.375,103.9"]
    park = _polygon(folder / "park.geojson", _square(3e-4), _square(1e-4))
    fence = _polygon(folder / "fence.geojson", _square(30e-4))
    flags = "--strategy flow --spacing 14 --spares 2 --range 70 --speed 7 --altitude 12"
    settings = f"fence.file={fence}", "fence.margin_m=2", "plan.separation_m=2.5"
    if kind == "stay":
        settings += "plan.hold_s=900", "plan.swap_s=45", "safety.endurance_s=600", "radio.kind=rtk"
    return [park, *flags.split(), *(f"--set={setting}" for setting in settings)]


def _square(half_deg):
    corners = (-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)
    return [[103.9 + east * half_deg, 1.375 + north * half_deg] for east, north in corners]


def _polygon(path, *rings):
    path.write_text(json.dumps({"type": "Polygon", "coordinates": rings}))
    return path
