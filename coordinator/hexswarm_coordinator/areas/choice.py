"""Which of a file's features make the area, and what the user should know of the others."""

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeAlias

from hexswarm_coordinator.areas.layer import Feature, Unreadable
from hexswarm_coordinator.areas.outlines import with_outlines
from hexswarm_coordinator.areas.source import Request

MOST_LISTED = 12

Labelled: TypeAlias = dict[str, Feature]
"""By number and name, as messages call them."""


@dataclass(frozen=True)
class Choice:
    offered: Labelled
    kept: Labelled
    cut: Labelled
    warnings: tuple[str, ...]


def choose(features: list[Feature], request: Request) -> Choice:
    broken = [each for each in features if each.fault]
    offered = labelled(with_outlines(features))
    if not offered:
        raise Unreadable(broken[0].fault if broken else _why_nothing(features))
    cut = {key: each for wanted in request.cut for key, each in pick(offered, wanted).items()}
    rest = {label: each for label, each in offered.items() if label not in cut}
    if request.feature is None:
        kept = {label: each for label, each in rest.items() if each.by_default}
        warnings = _doubts(rest, broken)
    else:
        faults = [each.fault for each in broken if _is_called(each.name, request.feature)]
        if faults and not any(_is_called(each.name, request.feature) for each in offered.values()):
            raise Unreadable(faults[0])
        kept = {key: each for key, each in pick(offered, request.feature).items() if key in rest}
        warnings = tuple(f"left out, as it is broken: {fault}" for fault in faults[:MOST_LISTED])
    if not kept:
        raise Unreadable("--cut leaves no feature")
    return Choice(offered, kept, cut, warnings)


def labelled(features: Iterable[Feature]) -> Labelled:
    return {
        f"{number} {each.name!r}" if each.name else str(number): each
        for number, each in enumerate(features, 1)
    }


def pick(offered: Labelled, wanted: str | int) -> Labelled:
    """By name, or else by number, or else by the name of a layer or a folder."""
    items = offered.items()
    found = (
        {label: each for label, each in items if each.name and each.name == wanted}
        or {label: each for label, each in items if _is_called(each.name, wanted)}
        or {label: each for label, each in items if label.split()[0] == str(wanted).strip()}
        or {label: each for label, each in items if any(_is_called(g, wanted) for g in each.groups)}
    )
    if not found:
        raise Unreadable(f"has no feature {wanted!r} with a polygon; it has: {listing(offered)}")
    return found


def listing(labels: Iterable[str]) -> str:
    labels = list(labels)
    rest = len(labels) - MOST_LISTED
    return ", ".join(labels[:MOST_LISTED]) + (f" and {rest} more" if rest > 0 else "")


def _is_called(name: str, wanted: str | int) -> bool:
    return bool(name) and isinstance(wanted, str) and _loosely(name) == _loosely(wanted)


def _loosely(name: str) -> str:
    return unicodedata.normalize("NFKC", " ".join(name.split())).casefold()


def _why_nothing(features: list[Feature]) -> str:
    if any(each.lines for each in features):
        return "has no polygon, and no line (LineString) that ends where it starts: close it"
    return "has no polygon: points enclose no area"


def _doubts(offered: Labelled, broken: list[Feature]) -> tuple[str, ...]:
    doubts = [f"left out, as it is broken: {each.fault}" for each in broken[:MOST_LISTED]]
    if len(broken) > MOST_LISTED:
        doubts.append(f"{len(broken) - MOST_LISTED} more broken features are left out")
    if lines := [label for label, each in offered.items() if each.lines and not each.by_default]:
        doubts.append(
            f"closed lines are left out beside polygons: {listing(lines)}. "
            "--feature picks one, and --cut cuts one out"
        )
    kept = {label: each for label, each in offered.items() if each.by_default}
    hidden = [label for label, each in kept.items() if each.hidden]
    if 0 < len(hidden) < len(kept):
        doubts.append(
            f"hidden features are part of the area: {listing(hidden)}. "
            "Delete them, or pick another with --feature"
        )
    return tuple(doubts)
