"""Reads a recording back, finished or not."""

import logging
from dataclasses import dataclass
from pathlib import Path

import msgspec
import numpy as np
from msgspec import Struct

from hexswarm.errors import InputError
from hexswarm.formats.plan import Plan
from hexswarm.geometry.lattice import Floats
from hexswarm_coordinator.recording.container import PLAN_FILE, SUMMARY_FILE, Contents, read_entries
from hexswarm_coordinator.recording.foxglove import Log, PointCloud
from hexswarm_coordinator.recording.messages import Drones, Entry, Status, Topic

log = logging.getLogger(__name__)


class Note(Struct, frozen=True):
    """An event of the coordinator's, or a fault that the simulator `injected`."""

    at_s: float
    kind: str
    text: str
    overview: int = 0
    """The index of the first that was recorded after it."""


class Judgement(Struct, frozen=True):
    """What a report takes from a simulated run's summary."""

    outcome: str
    reason: str
    started_s: float | None
    formed_s: float | None
    closest_m: float | None
    error_rms_spacings: float | None
    error_worst_spacings: float | None
    breaches: list[str]
    accidents: list[str] = []
    flying_s: float | None = None


@dataclass(frozen=True)
class Track:
    times_s: Floats
    positions_m: Floats
    """By time, drone and axis. Drone `n` has index `n - 1`, and is NaN while it has no place."""


@dataclass(frozen=True)
class Recording:
    plan: Plan
    statuses: list[Status]
    """One for each of `estimated.times_s`."""
    estimated: Track
    truth: Track | None
    notes: list[Note]
    judgement: Judgement | None
    tables: list[bytes]
    """Left encoded, because those of a long flight would take gigabytes."""

    def drones(self, index: int) -> Drones:
        return msgspec.json.decode(self.tables[index], type=Drones)


def read_recording(path: Path) -> Recording:
    contents = Contents()
    entries: dict[Topic, list[Entry]] = {topic: [] for topic in Topic}
    overviews_before: list[int] = []
    for entry in read_entries(path, contents):
        entries[entry.topic].append(entry)
        if entry.topic is Topic.EVENTS:
            overviews_before.append(len(entries[Topic.ESTIMATED]))
    if PLAN_FILE not in contents.files:
        raise InputError(f"{path}: is cut short or damaged, before even its plan")
    if not contents.is_finished:
        log.warning("%s is unfinished or damaged, and sound up to %.1f s.", path, contents.last_s)
    try:
        return _decoded(contents.files, entries, overviews_before)
    except (msgspec.DecodeError, ValueError) as error:
        raise InputError(f"{path}: is not a sound recording: {error}") from error


def _decoded(
    files: dict[str, bytes], entries: dict[Topic, list[Entry]], overviews_before: list[int]
) -> Recording:
    decode = msgspec.json.decode
    plan = decode(files[PLAN_FILE], type=Plan)
    whole = len(entries[Topic.ESTIMATED])  # the last of an overview's three messages
    logs = ((entry.at_s, decode(entry.json, type=Log)) for entry in entries[Topic.EVENTS])
    return Recording(
        plan=plan,
        statuses=[decode(entry.json, type=Status) for entry in entries[Topic.STATUS][:whole]],
        estimated=_track(entries[Topic.ESTIMATED], plan.aircraft),
        truth=_track(entries[Topic.TRUTH], plan.aircraft) if entries[Topic.TRUTH] else None,
        notes=[
            Note(at_s, line.name, line.message, overview)
            for (at_s, line), overview in zip(logs, overviews_before, strict=True)
        ],
        judgement=decode(files[SUMMARY_FILE], type=Judgement) if SUMMARY_FILE in files else None,
        tables=[entry.json for entry in entries[Topic.DRONES][:whole]],
    )


def _track(entries: list[Entry], drones: int) -> Track:
    positions_m = np.full((len(entries), drones, 3), np.nan)
    for row_m, entry in zip(positions_m, entries, strict=True):
        ids, points_m = msgspec.json.decode(entry.json, type=PointCloud).points()
        known = (ids >= 1) & (ids <= drones)
        row_m[ids[known] - 1] = points_m[known]
    return Track(np.array([entry.at_s for entry in entries]), positions_m)
