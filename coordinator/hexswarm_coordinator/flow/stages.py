"""Cuts a flight into stages, within each of which one chain of anchors holds throughout."""

from dataclasses import dataclass

import numpy as np

from hexswarm.geometry.chain import Chain
from hexswarm.geometry.grants import LEG_EPOCHS
from hexswarm.geometry.lattice import Floats, Mask
from hexswarm_coordinator.flow.airspace import Airspace

_SHORTEST_EPOCHS = LEG_EPOCHS // 128


@dataclass(frozen=True)
class Stage:
    first_epoch: int
    last_epoch: int
    start_m: Floats
    end_m: Floats
    """Both with true heights."""
    chain: Chain


class ChainBreaks(Exception):
    def __init__(self, stranded: Mask) -> None:
        super().__init__(f"{stranded.sum()} drones could not be localized on the way")
        self.stranded = stranded


def cut_stages(
    keyframes_m: Floats, airspace: Airspace, pieces: int, *, lenient: bool
) -> list[Stage]:
    """About `pieces` stages for the longest leg, and more where the chain needs them.

    Where no chain has a margin, `lenient` makes do with one that is merely valid.
    """
    travel_m = np.linalg.norm(np.diff(keyframes_m, axis=0), axis=2).max(axis=1)
    stages, range_m, lifted = [], airspace.plan.range_m, airspace.surface.lifted
    for leg, leg_m in enumerate(travel_m):
        count = int(np.clip(np.ceil(pieces * leg_m / max(travel_m.max(), range_m)), 1, pieces))
        cuts = np.linspace(0, LEG_EPOCHS, count + 1).astype(int).tolist()
        todo = list(zip(cuts[-2::-1], cuts[:0:-1], strict=True))
        start_m, line_m = keyframes_m[leg], keyframes_m[leg + 1] - keyframes_m[leg]
        while todo:
            first, last = todo.pop()
            from_m, to_m = (start_m + line_m * epoch / LEG_EPOCHS for epoch in (first, last))
            links = airspace.chain(from_m, to_m)
            shortest = last - first <= _SHORTEST_EPOCHS
            if lenient and shortest and not links.localized.all():
                links = airspace.chain(from_m, to_m, exact=True)
            if links.localized.all():
                base = leg * LEG_EPOCHS
                stages.append(Stage(base + first, base + last, lifted(from_m), lifted(to_m), links))
            elif not shortest:
                todo += [((first + last) // 2, last), (first, (first + last) // 2)]
            else:
                raise ChainBreaks(~links.localized)
    return stages
