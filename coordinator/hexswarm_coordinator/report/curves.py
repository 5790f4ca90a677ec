"""The curves that a report plots."""

from collections.abc import Callable

import numpy as np
from msgspec import Struct
from scipy.spatial import KDTree

from hexswarm.geometry.lattice import Floats
from hexswarm_coordinator.recording import PERIOD_S
from hexswarm_coordinator.report.timeline import AIRBORNE_M, Timeline, gaps_in, positions_at

_POINTS = 1200


class Curve(Struct, frozen=True):
    times_s: list[float]
    values: list[float]
    """NaN, which JSON writes as null, where there is none."""


class Curves(Struct, frozen=True):
    progress_percent: Curve
    closest_m: Curve
    error_rms_m: Curve
    error_worst_m: Curve


def curves_of(timeline: Timeline) -> Curves:
    recording = timeline.recording
    times_s = recording.estimated.times_s
    progress = np.array([status.progress for status in recording.statuses])
    errors_m = _estimate_errors_m(timeline) if recording.truth else _target_errors_m(timeline)
    with np.errstate(invalid="ignore"):
        rms_m = np.sqrt(np.nansum(errors_m**2, axis=1) / (~np.isnan(errors_m)).sum(axis=1))
    return Curves(
        _thinned(times_s, 100 * progress, np.fmax.reduceat),
        _thinned(timeline.track.times_s, _closest_m(timeline), np.fmin.reduceat),
        _thinned(times_s, rms_m, np.fmax.reduceat),
        _thinned(times_s, np.fmax.reduce(errors_m, axis=1), np.fmax.reduceat),
    )


def _closest_m(timeline: Timeline) -> Floats:
    """Among the drones in the air. Of a silent one, only the truth tells."""
    track = timeline.track
    heights_m = timeline.recording.plan.surface.clearances_m(np.nan_to_num(track.positions_m))
    aloft = heights_m > AIRBORNE_M if timeline.recording.truth else timeline.flying
    closest_m = np.full(len(track.times_s), np.nan)
    for index, positions_m in enumerate(track.positions_m):
        aloft_m = positions_m[aloft[index] & ~np.isnan(positions_m[:, 0])]
        if len(aloft_m) > 1:
            closest_m[index] = np.min(KDTree(aloft_m).query(aloft_m, k=[2])[0])
    return closest_m


def _estimate_errors_m(timeline: Timeline) -> Floats:
    """How far each flying drone truly was, seen from above, from where it said."""
    truth_m = positions_at(timeline.track, timeline.heard_s)
    offsets_m = (timeline.recording.estimated.positions_m - truth_m)[..., :2]
    return np.where(timeline.flying, np.linalg.norm(offsets_m, axis=-1), np.nan)


def _target_errors_m(timeline: Timeline) -> Floats:
    """How far from its target each drone that has arrived believed itself to be."""
    recording, positions_m = timeline.recording, timeline.track.positions_m[..., :2]
    plan = recording.plan
    outward = np.array([not status.homeward for status in recording.statuses])
    counted = timeline.arrived & outward[:, None] & ~np.isnan(positions_m[..., 0])
    errors_m = np.full(counted.shape, np.nan)
    shapes = np.array([status.shape for status in recording.statuses])
    for shape in range(plan.last_shape + 1):
        own = counted & (shapes == shape)[:, None]
        errors_m[own], _ = KDTree(plan.targets_m(shape)[:, :2]).query(positions_m[own])
    # Hovering seeds and idle drones have arrived too, but not at a target.
    return np.where(errors_m < plan.spacing_m / 2, errors_m, np.nan)


def _thinned(times_s: Floats, values: Floats, worst: Callable[..., Floats]) -> Curve:
    """Keeps the worst of each stretch, so that no near miss drops out of a long flight."""
    resumed = gaps_in(times_s) + 1  # no line may be drawn across a gap
    times_s = np.insert(times_s, resumed, times_s[resumed - 1] + PERIOD_S)
    values = np.insert(values, resumed, np.nan)
    starts = np.arange(0, len(times_s), -(-len(times_s) // _POINTS))
    return Curve(times_s[starts].round(2).tolist(), worst(values, starts).round(3).tolist())
