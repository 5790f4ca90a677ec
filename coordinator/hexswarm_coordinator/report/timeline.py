"""Where the drones were at any moment of a recording."""

from dataclasses import dataclass

import numpy as np

from hexswarm.formats.plan import Plan
from hexswarm.geometry.lattice import Floats, Ints, Mask
from hexswarm_coordinator.recording.messages import Status
from hexswarm_coordinator.recording.reader import Recording, Track

AIRBORNE_M = 0.5
_AWAY_S = 3.0
"""A longer gap between two overviews means that no coordinator was there."""

_ALOFT = {"climbing", "holding", "flying", "arrived"}


@dataclass(frozen=True)
class Timeline:
    recording: Recording
    track: Track
    """The truth if there is one, else the estimates."""
    heard_s: Floats
    """When each estimate came in. This and the masks are by overview and drone."""
    flying: Mask
    """In the air, heard and still in the mission."""
    arrived: Mask
    lost: Mask

    def overview_at(self, times_s: Floats) -> Ints:
        """The index of the latest at each time, or of the first."""
        return np.maximum(
            np.searchsorted(self.recording.estimated.times_s, times_s, "right") - 1, 0
        )

    def outages_s(self) -> list[tuple[float, float]]:
        """From when to when nothing was recorded."""
        times_s = self.recording.estimated.times_s
        times_s = np.append(times_s, max(times_s[-1], self.track.times_s[-1]))
        gaps = gaps_in(times_s)
        return list(zip(times_s[gaps].tolist(), times_s[gaps + 1].tolist(), strict=True))


def timeline_of(recording: Recording) -> Timeline:
    estimated, drones = recording.estimated, recording.plan.aircraft
    shape = (len(estimated.times_s), drones)
    heard_s = np.empty(shape)
    flying, arrived, lost = np.zeros((3, *shape), dtype=bool)
    for index, at_s in enumerate(estimated.times_s):
        table = recording.drones(index)
        rows = np.searchsorted(table.id, np.arange(drones) + 1)
        heard_s[index] = at_s - np.take(table.link_age_ms, rows) / 1000
        flying[index] = np.take([state in _ALOFT for state in table.state], rows)
        at_rest = _at_rest(recording.plan, recording.statuses[index])
        arrived[index] = np.take([state in at_rest for state in table.state], rows)
        lost[index] = np.take(list(map(bool, table.lost)), rows)
    track = recording.truth or _in_step(estimated, heard_s)
    return Timeline(recording, track, heard_s, flying & ~lost, arrived & ~lost, lost)


def _at_rest(plan: Plan, status: Status) -> set[str]:
    """In `add-subtract` a drone holds on its cell until the last epoch is over."""
    in_epochs = plan.strategy == "add-subtract" and (status.version, status.order) == (1, "go")
    return {"arrived", "holding"} if in_epochs else {"arrived"}


def gaps_in(times_s: Floats) -> Ints:
    """The index of the last time before each."""
    return np.flatnonzero(np.diff(times_s) > _AWAY_S)


def positions_at(track: Track, times_s: Floats) -> Floats:
    """By time, drone and axis. `times_s` has one column for all drones, or one for each."""
    places = np.interp(times_s, track.times_s, np.arange(len(track.times_s)))
    before, drones = places.astype(np.intp), np.arange(track.positions_m.shape[1])
    start_m = track.positions_m[before, drones]
    end_m = track.positions_m[np.ceil(places).astype(np.intp), drones]
    positions_m: Floats = start_m + (end_m - start_m) * (places - before)[..., None]
    return positions_m


def _in_step(estimated: Track, heard_s: Floats) -> Track:
    """The reports in one overview differ in age. As they stand, they show near misses that
    never were, so each drone's are moved to the overview's own time."""
    positions_m = estimated.positions_m.copy()
    for drone in range(positions_m.shape[1]):
        known = np.flatnonzero(~np.isnan(positions_m[:, drone, 0]))
        if len(known):
            stamps_s = np.maximum.accumulate(heard_s[known, drone])
            for values_m in positions_m[:, drone].T:
                values_m[known] = np.interp(estimated.times_s[known], stamps_s, values_m[known])
    return Track(estimated.times_s, positions_m)
