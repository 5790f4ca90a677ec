"""A flight as an animated GIF, in the style of the plan's picture."""

import io
import math
import textwrap
from pathlib import Path

import numpy as np
from PIL import Image

from hexswarm.formats.files import write_whole
from hexswarm.geometry.lattice import Floats
from hexswarm_coordinator.pictures import sky
from hexswarm_coordinator.pictures.canvas import Canvas, Mark
from hexswarm_coordinator.pictures.maps import dot_radius, sheet
from hexswarm_coordinator.report.timeline import AIRBORNE_M, Timeline, positions_at

_FRAMES, _FRAME_MS, _LAST_FRAME_MS = 90, 110, 2000
_WIDTH_PX, _COLOURS, _LIT_COLOURS = 800, 40, 128
_CAPTION_LETTERS = 110
_NIGHT_PX, _SWING_DEG = 290, 50
_NEWS_FRAMES = 20
"""For how long a fault stays in the caption."""

_TARGET = Mark("ring", "#7c93b0")
_SEED = Mark("triangle", "#f59e0b")
_FLYING = Mark("dot", "#1659a8")
_PARKED = Mark("square", "#6b7280")
_LOST = Mark("cross", "#d11a2a")


def write_gif(timeline: Timeline, path: Path) -> None:
    times_s = _moments_s(timeline)
    positions_m = positions_at(timeline.track, times_s[:, None])
    everywhere_m = positions_m[..., :2].reshape(-1, 2)
    everywhere_m = everywhere_m[~np.isnan(everywhere_m[:, 0])]
    pictures = []
    for frame, (at_s, at_m) in enumerate(zip(times_s, positions_m, strict=True)):
        caption = _caption(timeline, times_s[max(frame - _NEWS_FRAMES, 0)], at_s)
        if timeline.recording.plan.shapes:
            pictures.append(_night(timeline, at_s, at_m, frame / _FRAMES))
        else:
            pictures.append(_picture(_draw(timeline, at_s, at_m, everywhere_m, caption), timeline))
    # With one palette for all, what stands still is stored once.
    palette = _palette(pictures[::-3], bool(timeline.recording.plan.colors))
    first, *rest = (one.quantize(palette=palette, dither=Image.Dither.NONE) for one in pictures)
    encoded = io.BytesIO()
    durations_ms = [_FRAME_MS] * len(rest) + [_LAST_FRAME_MS]
    first.save(encoded, "GIF", save_all=True, append_images=rest, duration=durations_ms, loop=0)
    write_whole(path, encoded.getvalue())


def _moments_s(timeline: Timeline) -> Floats:
    """From the launch on, and closer together where the swarm moves or shines."""
    recording = timeline.recording
    launch = next((i for i, status in enumerate(recording.statuses) if status.version), 0)
    times_s = np.linspace(recording.estimated.times_s[launch], timeline.track.times_s[-1], _FRAMES)
    steps_m = np.diff(positions_at(timeline.track, times_s[:, None])[..., :2], axis=0)
    motion = np.sqrt(np.nansum(np.linalg.norm(steps_m, axis=-1), axis=1))
    colours = (recording.drones(index).color for index in timeline.overview_at(times_s[1:]))
    is_lit = np.array([bool(set(some) - {"", "#000000"}) for some in colours])
    screen_time = np.append(0, np.cumsum(motion + motion.mean() * (0.5 + 2 * is_lit) + 1e-9))
    return np.interp(np.linspace(0, screen_time[-1], _FRAMES), screen_time, times_s)


def _caption(timeline: Timeline, since_s: float, at_s: float) -> str:
    """One line always, or the map would jump."""
    recording = timeline.recording
    faults = [note for note in recording.notes if note.kind in ("fault", "injected")]
    news = [note.text for note in faults if since_s < note.at_s <= at_s]
    source = "True positions." if recording.truth else "Estimated positions."
    return textwrap.shorten(" ".join([source, *news[-2:]]), _CAPTION_LETTERS, placeholder="...")


def _draw(
    timeline: Timeline, at_s: float, at_m: Floats, everywhere_m: Floats, caption: str
) -> Canvas:
    recording, plan = timeline.recording, timeline.recording.plan
    index = int(timeline.overview_at(np.array(at_s)))
    status = recording.statuses[index]
    title = f"{int(at_s // 60)}:{int(at_s % 60):02}   {status.phase.capitalize()}"
    canvas = sheet(plan, everywhere_m, title, [caption])
    radius = dot_radius(canvas, plan.spacing_m)
    placed, lost = ~np.isnan(at_m[:, 0]), timeline.lost[index]
    aloft = plan.surface.clearances_m(np.nan_to_num(at_m)) * placed > AIRBORNE_M
    canvas.marks(plan.targets_m(), _TARGET, radius * 1.7, "target")
    canvas.marks(np.reshape(plan.seeds, (-1, 3)), _SEED, 7, "seed")
    canvas.marks(at_m[placed & ~aloft & ~lost], _PARKED, min(radius, 6), "on the ground")
    canvas.marks(at_m[placed & lost], _LOST, max(radius * 1.8, 6), "lost")
    canvas.marks(at_m[aloft & ~lost], _FLYING, radius * 1.2, "in the air")
    return canvas


def _night(timeline: Timeline, at_s: float, at_m: Floats, share: float) -> Image.Image:
    """A show, from the ground and from a camera that swings round it."""
    recording, plan = timeline.recording, timeline.recording.plan
    index = int(timeline.overview_at(np.array(at_s)))
    status, lost, placed = recording.statuses[index], timeline.lost[index], ~np.isnan(at_m[:, 0])
    aloft = plan.surface.clearances_m(np.nan_to_num(at_m)) * placed > AIRBORNE_M
    table, flying = recording.drones(index), np.flatnonzero(aloft & ~lost)
    colours = dict(zip(table.id, table.color, strict=False))
    lights = {
        sky.PARKED: at_m[placed & ~aloft & ~lost],
        sky.LOST: at_m[placed & lost],
        **sky.by_colour(at_m[flying], [colours.get(row + 1, "") for row in flying.tolist()]),
    }
    title = f"{int(at_s // 60)}:{int(at_s % 60):02}   {status.phase.capitalize()}"
    framed_m, size = plan.all_targets_m(), (_WIDTH_PX // 2, _NIGHT_PX)
    circling = sky.from_the_air(plan, _SWING_DEG * math.sin(math.tau * share))
    views = [
        sky.draw_sky(plan, sky.from_the_ground(plan), size, lights, framed_m, title),
        sky.draw_sky(plan, circling, size, lights, np.vstack([framed_m, plan.keyframes[0]])),
    ]
    return sky.stacked(views, across=2)


def _picture(canvas: Canvas, timeline: Timeline) -> Image.Image:
    image = canvas.finish(north=timeline.recording.plan.frame.geographic)
    height = round(image.height * _WIDTH_PX / image.width)
    return image.resize((_WIDTH_PX, height), Image.Resampling.HAMMING)


def _palette(pictures: list[Image.Image], is_lit: bool) -> Image.Image:
    stacked = Image.fromarray(np.vstack([np.asarray(picture) for picture in pictures]))
    return stacked.quantize(_LIT_COLOURS if is_lit else _COLOURS, Image.Quantize.FASTOCTREE)
