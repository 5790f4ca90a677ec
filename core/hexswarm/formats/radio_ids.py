"""Which drone or seed each radio belongs to."""

from collections.abc import Iterable

from hexswarm.errors import InputError
from hexswarm.formats.mission import MAX_DRONES, RadioSettings


def radio_owners(settings: RadioSettings, drones: Iterable[int]) -> dict[int, int]:
    """The drone or seed of each radio id. Each of `drones` must be left with a radio."""
    seeds = {-1 - index: radio for index, radio in enumerate(settings.seeds)}
    listed = {drone: drone for drone in drones} | settings.drones | seeds
    if any(drone < 1 for drone in settings.drones):
        raise InputError("radio.drones: drones are numbered from 1")
    owners: dict[int, int] = {}
    for owner, radio in listed.items():
        if (other := owners.setdefault(radio, owner)) != owner:
            both = " and ".join(f"{'drone' if n > 0 else 'seed'} {abs(n)}" for n in (other, owner))
            raise InputError(f"radio.drones, radio.seeds: {both} both have radio id {radio}")
    return {drone: drone for drone in range(1, MAX_DRONES + 1) if drone not in listed} | owners
