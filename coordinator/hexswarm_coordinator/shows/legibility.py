"""Whether the texts of a show can be read, and with how many drones they all could."""

import math
from collections.abc import Sequence

from hexswarm.formats.mission import MAX_DRONES, PlanSettings
from hexswarm_coordinator.groundwork import defaults
from hexswarm_coordinator.groundwork.sizing import flying_of
from hexswarm_coordinator.shows.casting import Cast, cast
from hexswarm_coordinator.shows.programme import Act, Programme
from hexswarm_coordinator.shows.refusal import Ladder, Refusal

READABLE, TOO_FEW = 15, 3
"""Drones to a letter."""
_LARGER = (1.1, 1.3, 1.7, 2.3, 3.2, 4.5, 6.5, 10)
"""The fleets that are tried, by the least that could do."""
_MOST_NAMED = 10


def check_letters(
    programme: Programme, casts: Sequence[Cast], settings: PlanSettings, drones: int
) -> None:
    for shape, one in enumerate(casts):
        if len(one.points_m) < TOO_FEW * _letters(one.act) and not settings.allow_partial:
            enough, unsized = _remedy(casts, settings, drones)
            more: dict[str, object] = {"drones": enough} if enough and enough > drones else {}
            ladder: Ladder = [more | ({"width_m": None} if shape in unsized else {})]
            reason = f"{programme.title(shape)}: {_doubt(one)}"
            raise Refusal(reason, [ladder, [{"allow_partial": True}]], shape)


def letter_warnings(casts: Sequence[Cast], settings: PlanSettings, drones: int) -> list[str]:
    doubts = {shape: doubt for shape, one in enumerate(casts) if (doubt := _doubt(one))}
    if not doubts:
        return []
    enough, unsized = _remedy(casts, settings, drones)
    warnings = []
    for shape, doubt in doubts.items():
        steps = [f"use `--drones {enough}`"] * bool(enough and enough > drones)
        steps += ["leave out its width"] * (shape in unsized)
        remedy = " and ".join(steps) or "use fewer letters, or a plainer font"
        warnings.append(f"{casts[shape].act.name}: {doubt}. {remedy[0].upper()}{remedy[1:]}.")
    return warnings


def _letters(act: Act) -> int:
    return int(getattr(act.figure, "letters", 0))


def _doubt(one: Cast) -> str:
    drones, flawed = len(one.points_m), one.filling.flawed_letters[:_MOST_NAMED]
    if drones < READABLE * _letters(one.act):
        count = "1 drone is" if drones == 1 else f"{drones} drones are"
        return f"{count} too few for it to be read: a letter takes {READABLE}"
    if flawed:
        return (
            f"with {drones} drones, strokes or dots of {' '.join(flawed)} are lost or run together"
        )
    return ""


def _remedy(
    casts: Sequence[Cast], settings: PlanSettings, drones: int
) -> tuple[int | None, set[int]]:
    """A fleet that leaves no doubt, and the shapes whose width stands in its way."""
    texts = {shape: one.act for shape, one in enumerate(casts) if _letters(one.act)}
    least = READABLE * max(map(_letters, texts.values()))
    least = max(least + defaults.spares_for(settings, least), drones)
    may_do = least == drones and any(act.width_m for act in texts.values())
    fleets = [drones] * may_do + [min(math.ceil(least * times), MAX_DRONES) for times in _LARGER]
    for fleet in dict.fromkeys(fleets):
        unsized = set()
        for shape, act in texts.items():
            if _reads(act, settings, fleet):
                continue
            if not (act.width_m and _reads(act.having(width_m=None), settings, fleet)):
                break
            unsized.add(shape)
        else:
            return fleet, unsized
    return None, set()


def _reads(act: Act, settings: PlanSettings, drones: int) -> bool:
    try:
        return not _doubt(cast(act, settings, flying_of(settings, drones)))
    except Refusal:
        return False
