"""Radio ids for the tripods that a mission gives none."""

from msgspec.structs import replace

from hexswarm.formats.mission import MAX_DRONES, Mission
from hexswarm.formats.plan import Plan

_SMALL_FLEET = 200
"""Up to here all ids fit in a byte. The seeds' stay the same while drones are added."""


def with_seed_radios(mission: Mission, plan: Plan) -> Mission:
    radio, seeds = mission.radio, sum(seed < 0 for seed in plan.seed_ids)
    last_drone = _SMALL_FLEET if plan.aircraft <= _SMALL_FLEET else MAX_DRONES
    first = 1 + max([last_drone, *radio.drones.values(), *radio.seeds])
    ids = [*radio.seeds, *range(first, first + seeds)][:seeds]
    return replace(mission, radio=replace(radio, seeds=ids))
