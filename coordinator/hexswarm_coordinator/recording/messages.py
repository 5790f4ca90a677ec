"""The topics of a recording and their messages. `docs/console.md` describes them for users."""

from collections.abc import Iterator
from enum import StrEnum
from typing import NamedTuple

import msgspec
import numpy as np
from msgspec import Struct

from hexswarm.formats.plan import Plan
from hexswarm.geometry.lattice import Floats
from hexswarm.wire.operator import DroneView, Overview
from hexswarm_coordinator.recording.foxglove import Level, Log, PointCloud, Time

UNKNOWN = -1
"""For a battery, an age or a time left. Foxglove has no null."""

_LEVELS = {"replan": Level.WARNING, "fault": Level.ERROR, "injected": Level.ERROR}


class Topic(StrEnum):
    STATUS = "/status"
    DRONES = "/drones"
    EVENTS = "/events"
    ESTIMATED = "/estimated"
    TRUTH = "/truth"
    TARGETS = "/targets"
    SEEDS = "/seeds"


class Status(Struct, frozen=True, kw_only=True):
    phase: str
    order: str
    paused: bool
    homeward: bool
    has_bus: bool
    version: int
    progress: float
    time_left_s: float
    outcome: str
    reason: str
    replans: int
    dead_seeds: list[int]
    height_spread_m: float
    dropped: int
    problems: list[str]
    shape: int = 0
    relieving: bool = False
    wind_cmps: int = UNKNOWN
    waiting: str = ""
    unix_ms: int = UNKNOWN
    """The time of day."""
    repairs: int = UNKNOWN


class Drones(Struct, frozen=True, kw_only=True):
    """In columns, which compress far better than rows."""

    id: list[int]
    state: list[str]
    battery_percent: list[int]
    fixed: list[bool]
    anchors: list[int]
    link_age_ms: list[int]
    waits_for: list[int]
    """0 for nobody."""
    acknowledged: list[bool]
    lost: list[str]
    problems: list[str]
    rule: list[str] = []
    """The safety rule that has acted."""
    color: list[str] = []
    """Of its light. Empty if the plan has no colours."""


SCHEMAS: dict[Topic, tuple[str, type[Struct]]] = {
    Topic.STATUS: ("hexswarm.Status", Status),
    Topic.DRONES: ("hexswarm.Drones", Drones),
    Topic.EVENTS: ("foxglove.Log", Log),
    Topic.ESTIMATED: ("foxglove.PointCloud", PointCloud),
    Topic.TRUTH: ("foxglove.PointCloud", PointCloud),
    Topic.TARGETS: ("foxglove.PointCloud", PointCloud),
    Topic.SEEDS: ("foxglove.PointCloud", PointCloud),
}


class Entry(NamedTuple):
    at_s: float
    topic: Topic
    json: bytes


def site_entries(plan: Plan) -> list[Entry]:
    targets_m = plan.all_targets_m()
    seeds_m = np.reshape(plan.seeds, (-1, 3))
    return [points_entry(0, Topic.TARGETS, targets_m), points_entry(0, Topic.SEEDS, seeds_m)]


def points_entry(at_s: float, topic: Topic, points_m: Floats) -> Entry:
    """The rows are numbered from 1."""
    return _entry(at_s, topic, PointCloud.of(at_s, np.arange(len(points_m)) + 1, points_m))


def event_entry(at_s: float, kind: str, text: str) -> Entry:
    return _entry(at_s, Topic.EVENTS, Log(Time.of(at_s), _LEVELS.get(kind, Level.INFO), text, kind))


def overview_entries(at_s: float, unix_s: float, overview: Overview) -> Iterator[Entry]:
    placed = {view.drone: view.position_m for view in overview.drones if view.position_m}
    positions_m = np.reshape(list(placed.values()), (-1, 3))
    yield _entry(at_s, Topic.STATUS, _status(overview, unix_s))
    yield _entry(at_s, Topic.DRONES, _drones(overview.drones))
    yield _entry(at_s, Topic.ESTIMATED, PointCloud.of(at_s, np.array([*placed]), positions_m))


def _entry(at_s: float, topic: Topic, message: Struct) -> Entry:
    return Entry(at_s, topic, msgspec.json.encode(message))


def _status(overview: Overview, unix_s: float) -> Status:
    summary = overview.summary
    return Status(
        phase=summary.phase,
        order=overview.order,
        paused=summary.paused,
        homeward=summary.homeward,
        has_bus=overview.has_bus,
        version=summary.version,
        progress=round(float(summary.progress), 4),
        time_left_s=_scaled(summary.time_left_s, 1),
        outcome=summary.outcome or "",
        reason=summary.reason,
        replans=summary.replans,
        repairs=summary.repairs,
        dead_seeds=summary.dead_seeds,
        height_spread_m=round(float(overview.height_spread_m), 2),
        dropped=overview.dropped,
        problems=[problem.detail for problem in overview.problems],
        shape=summary.shape,
        relieving=summary.relieving,
        wind_cmps=_scaled(summary.wind_mps, 100),
        waiting=summary.waiting,
        unix_ms=_scaled(unix_s, 1000),
    )


def _drones(views: list[DroneView]) -> Drones:
    return Drones(
        id=[view.drone for view in views],
        state=[view.state for view in views],
        battery_percent=[_scaled(view.battery, 100) for view in views],
        fixed=[view.fixed for view in views],
        anchors=[view.anchors for view in views],
        link_age_ms=[_scaled(view.link_age_s, 1000) for view in views],
        waits_for=[view.waits_for or 0 for view in views],
        acknowledged=[view.acknowledged for view in views],
        lost=[view.lost or "" for view in views],
        problems=["; ".join(problem.detail for problem in view.problems) for view in views],
        rule=[view.rule for view in views],
        color=[view.color for view in views] if any(view.color for view in views) else [],
    )


def _scaled(value: float | None, factor: int) -> int:
    return UNKNOWN if value is None else round(value * factor)
