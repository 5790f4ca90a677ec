"""What both strategies assume where the mission is silent."""

import math

from hexswarm.formats.mission import PlanSettings

DRONES = 100
"""The fleet, if neither it nor a spacing says how many."""
UNSIZED_SPACING_M = 8.0
"""For a cell file, and for an area without units."""
LONGEST_RANGE_M = 500.0
"""No radio is assumed to range further, unless the mission says so."""
MOST_DROPPED = 0.02
CEILING_M = 120.0
"""Above the ground, as many countries allow."""

_RANGE_SPACINGS = 3.2
_DRONES_PER_SPARE = 20


def range_m(settings: PlanSettings, spacing_m: float) -> float:
    return settings.range_m or math.hypot(_RANGE_SPACINGS * spacing_m, settings.altitude_m)


def least_spacing_m(settings: PlanSettings) -> float:
    return settings.envelope.tightest_spacing_m


def unsized_spacing_m(settings: PlanSettings) -> float:
    return settings.spacing_m or max(UNSIZED_SPACING_M, settings.envelope.spacing_m)


def pad_spacing_m(settings: PlanSettings, *, without_gnss: bool = False) -> float:
    envelope = settings.envelope.on_our_fix() if without_gnss else settings.envelope
    return settings.pad_spacing_m or envelope.spacing_m


def spares_among(settings: PlanSettings, drones: int) -> int:
    """How many of a fleet wait on the ground."""
    return max(1, drones // _DRONES_PER_SPARE) if settings.spares is None else settings.spares


def spares_for(settings: PlanSettings, flying: int) -> int:
    """How many to add to those that fly. `spares_among` gives the same for the sum."""
    if settings.spares is None:
        return max(1, flying // (_DRONES_PER_SPARE - 1))
    return settings.spares
