"""Radio ids for the tripods that a mission gives none."""

from msgspec.structs import replace

from hexswarm.formats.mission import MAX_DRONES, Mission
from hexswarm.formats.plan import Plan

_FLEETS = 40, 200, MAX_DRONES
"""The seeds' ids follow the first of these that has room, so they stay while drones are added. A
LinkTrack's schedule wants them low, and its small frames want them in a byte."""


def with_seed_radios(mission: Mission, plan: Plan) -> Mission:
    radio, seeds = mission.radio, sum(seed < 0 for seed in plan.seed_ids)
    last_drone = min(most for most in _FLEETS if most >= min(plan.aircraft, MAX_DRONES))
    first = 1 + max([last_drone, *radio.drones.values(), *radio.seeds])
    ids = [*radio.seeds, *range(first, first + seeds)][:seeds]
    return replace(mission, radio=replace(radio, seeds=ids))
