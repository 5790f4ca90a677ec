"""The lines of a report's log: the events, and what the judges of a simulation have found."""

import re

from msgspec import Struct

from hexswarm_coordinator.recording import PERIOD_S
from hexswarm_coordinator.report.timeline import Timeline

# A summary keeps each finding as a sentence, and so have those of every release.
_WHEN = re.compile(r"\b(?:at|by) (\d+(?:\.\d+)?) s\b")
_WHO = re.compile(r"\bdrones? (\d+)(?: and (\d+))?")


class Line(Struct, frozen=True):
    at_s: float
    kind: str
    text: str
    shown_s: float
    """The first moment that shows what came of it."""
    drones: list[int] = []
    """Those to point out."""


def lines_of(timeline: Timeline) -> list[Line]:
    recording, lines = timeline.recording, []
    times_s = recording.estimated.times_s.tolist()
    for note in recording.notes:
        next_s = times_s[min(note.overview, len(times_s) - 1)]
        shown_s = next_s if note.at_s <= next_s < note.at_s + 2 * PERIOD_S else note.at_s
        lines.append(Line(note.at_s, note.kind, note.text, shown_s))
    if judgement := recording.judgement:
        end_s = float(timeline.track.times_s[-1])
        lines += [_finding("breach", text, end_s) for text in judgement.breaches]
        lines += [_finding("accident", text, end_s) for text in judgement.accidents]
    return sorted(lines, key=lambda line: (line.shown_s, line.at_s))


def _finding(kind: str, text: str, end_s: float) -> Line:
    when, who = _WHEN.search(text), _WHO.search(text)
    at_s = float(when[1]) if when else end_s
    drones = [int(drone) for drone in who.groups() if drone] if who else []
    return Line(at_s, kind, f"{kind.capitalize()}: {text}.", at_s, drones)
