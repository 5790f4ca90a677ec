"""Makes `report.html`: the console's own files and a recording, in one page that loads nothing."""

import base64
import gzip
import hashlib
import html
import re
from pathlib import Path
from string import Template

import msgspec
import numpy as np

from hexswarm.errors import InputError
from hexswarm.formats.files import write_whole
from hexswarm_coordinator.console.site import site_of
from hexswarm_coordinator.recording.reader import read_recording
from hexswarm_coordinator.report.curves import curves_of
from hexswarm_coordinator.report.notes import lines_of
from hexswarm_coordinator.report.timeline import Timeline, positions_at, timeline_of

_OWN = Path(__file__).parent / "static"
_CONSOLE = Path(__file__).parent.parent / "console" / "static"
_IMPORT = re.compile(r'(?<=from ")[./\w]*/([\w-]+\.js)(?=";)')

_MOST_FRAMES, _MOST_POSITIONS = 4000, 400_000
"""A longer or larger flight is replayed in coarser steps, which bounds the page's size."""


def write_report(recording_path: Path | str, html_path: Path | str) -> None:
    write_page(load_timeline(Path(recording_path)), Path(html_path))


def load_timeline(path: Path) -> Timeline:
    recording = read_recording(path)
    if not recording.statuses:
        raise InputError(f"{path}: holds a plan, but nothing of a flight")
    return timeline_of(recording)


def write_page(timeline: Timeline, path: Path) -> None:
    style = _text(_CONSOLE / "base.css") + _text(_OWN / "report.css")
    modules = msgspec.json.encode({"imports": _modules()}).decode()
    start = 'import "report.js";'
    page = Template(_text(_OWN / "report.html")).substitute(
        policy=(
            f"default-src 'none'; img-src data:; style-src {_digest(style)}; "
            f"script-src data: {_digest(modules)} {_digest(start)}; base-uri 'none'"
        ),
        name=html.escape(timeline.recording.plan.name or "Flight"),
        icon=_data_url("image/svg+xml", _text(_CONSOLE / "icon.svg")),
        style=style,
        modules=modules,
        start=start,
        flight=base64.b64encode(gzip.compress(_flight(timeline), 6, mtime=0)).decode(),
    )
    write_whole(path, page)


def _flight(timeline: Timeline) -> bytes:
    recording, track = timeline.recording, timeline.track
    count = min(len(track.times_s), _MOST_FRAMES, _MOST_POSITIONS // recording.plan.aircraft)
    lines = lines_of(timeline)
    # Each line has a frame of its own, or a click on it would show the moment before.
    told_s = np.unique([line.shown_s for line in lines])
    end_s = max(track.times_s[-1], recording.estimated.times_s[-1])
    told_s = told_s[(told_s >= track.times_s[0]) & (told_s <= end_s)]
    told_s = told_s[:: max(-(-len(told_s) // max(count, 2)), 1)]
    times_s = np.union1d(np.linspace(track.times_s[0], end_s, max(count, 2)), told_s)
    positions_m = positions_at(track, times_s[:, None]).round(2)
    frames = [
        {
            "status": recording.statuses[index],
            "drones": msgspec.Raw(recording.tables[index]),
            "axes_m": at_m.T.tolist(),
        }
        for index, at_m in zip(timeline.overview_at(times_s), positions_m, strict=True)
    ]
    return msgspec.json.encode(
        {
            "site": site_of(recording.plan),
            "is_true": recording.truth is not None,
            "start_s": float(times_s[0]),
            "end_s": float(times_s[-1]),
            "frames": frames,
            "times_s": times_s.tolist(),
            "recorded_s": recording.estimated.times_s[timeline.overview_at(times_s)].tolist(),
            "last_status": recording.statuses[-1],
            "notes": lines,
            "outages_s": timeline.outages_s(),
            "curves": curves_of(timeline),
            "judgement": recording.judgement,
        }
    )


def _modules() -> dict[str, str]:
    """An import map of `report.js` and all that it needs. A data URL has no folder, so
    each import is cut down to the file's name."""
    modules: dict[str, str] = {}
    wanted = ["report.js"]
    for name in wanted:
        source = _text(_OWN / name if (_OWN / name).exists() else _CONSOLE / name)
        modules[name] = _data_url("text/javascript", _IMPORT.sub(r"\1", source))
        wanted += [other for other in _IMPORT.findall(source) if other not in wanted]
    return modules


def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8")


def _data_url(media_type: str, text: str) -> str:
    return f"data:{media_type};base64,{base64.b64encode(text.encode()).decode()}"


def _digest(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
