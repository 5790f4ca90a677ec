"""What the event log says of the RTK corrections and of their base."""

import math
from collections.abc import Iterator
from typing import Literal

from hexswarm.geometry.globe import east_north_m
from hexswarm.wire.corrections import STOPPED_S, CorrectionsView

_MOVED_M = 0.1


def base_news(
    before: CorrectionsView | None, now: CorrectionsView
) -> Iterator[tuple[Literal["info", "fault"], str]]:
    before = before or CorrectionsView(source=now.source)
    if now.trouble and now.trouble != before.trouble:
        yield "fault", f"The source of RTK corrections, {now.source}: {now.trouble}."
    if _is_sound(now) and not _is_sound(before):
        yield "info", f"RTK corrections come in from {now.source}."
    if now.base and not before.base:
        yield "info", "The RTK base gives its position as {:.7f}, {:.7f}.".format(*now.base)
    elif now.base and before.base and now.base != before.base:
        level_m = east_north_m(now.base[:2], before.base[:2])
        if (moved_m := math.hypot(*level_m, now.base[2] - before.base[2])) > _MOVED_M:
            yield "fault", f"The RTK base now gives a position {moved_m:.1f} m from its last."


def _is_sound(view: CorrectionsView) -> bool:
    return not view.trouble and view.age_s is not None and view.age_s <= STOPPED_S
