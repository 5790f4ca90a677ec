"""What an `add-subtract` drone knows of those around it. It finds them by their ranges."""

import math
from collections.abc import Sequence

from hexswarm.geometry.lattice import Cell, centre, nearest_cell, neighbours
from hexswarm.geometry.orbit import SEED_CELLS, Sequences, ends
from hexswarm.wire.reports import Beacon
from hexswarm_agent.gossip.peers import BEACON_LIFE_S, Peers
from hexswarm_agent.guidance.motion import AT_REST_MPS
from hexswarm_agent.ports import Scan

NO_GRADIENT = 9999

_LISTENED_TO = 18
"""Two rings of cells."""
_HEARD_S = BEACON_LIFE_S + 1
_ON_CELL_SPACINGS = 0.3


class Neighbourhood:
    def __init__(self, sequences: Sequences, spacing_m: float, version: int, peers: Peers) -> None:
        self._version = version
        self.parked: dict[Cell, Beacon] = {}
        """The drones that it hears, and that stand still on a cell."""
        self.nearest: set[int] = set()
        self._sequences, self._spacing_m, self._peers = sequences, spacing_m, peers
        self._ranged: dict[int, tuple[float, float]] = {}
        self._seeds: set[int] = set()
        self._taken, self._epoch = {*SEED_CELLS, *sequences.s}, 1

    def hear(self, now_s: float, scans: Sequence[Scan]) -> None:
        for scan in scans:
            self._ranged |= {other: (range_m, now_s) for other, range_m in scan.ranges_m.items()}

    def survey(self, now_s: float) -> None:
        """Chooses whom to listen to, and notes where those are parked."""
        self._ranged = {
            other: last for other, last in self._ranged.items() if now_s - last[1] < 2 * _HEARD_S
        }
        nearest = sorted(self._ranged, key=self._ranged.__getitem__)[:_LISTENED_TO]
        # Seeds are the best anchors, also from afar and after they have landed.
        self.nearest = {*nearest, *self._seeds.intersection(self._ranged)}
        self.parked = {}
        for other in self.nearest.intersection(self._peers):
            peer = self._peers[other]
            if peer.beacon.version != self._version:  # a spare, on its pad under a cell
                continue
            place_m = peer.beacon.position_m[:2]
            cell = nearest_cell(place_m, self._spacing_m)
            off_m = math.dist(place_m, centre(cell, self._spacing_m))
            still = math.hypot(*peer.beacon.velocity_mps[:2]) < 2 * AT_REST_MPS
            if still and off_m < _ON_CELL_SPACINGS * self._spacing_m:
                if now_s - peer.sent_s < _HEARD_S:
                    self.parked[cell] = peer.beacon
                if cell in SEED_CELLS:
                    self._seeds.add(other)

    def adjacent(self, cell: Cell) -> dict[Cell, Beacon]:
        return {other: self.parked[other] for other in neighbours(cell) if other in self.parked}

    def gradient(self, cell: Cell) -> int:
        if cell == SEED_CELLS[0]:
            return 0
        hops = (beacon.gradient + 1 for beacon in self.adjacent(cell).values())
        return min([NO_GRADIENT, *hops])

    def pivots(self, cell: Cell, epoch: int) -> dict[Cell, int] | None:
        """The gradients of the drones round a cell. None unless it hears all that must be there.

        A neighbour that is not heard would otherwise look like a free cell to fly into.
        """
        while self._epoch < epoch:
            start, stop = ends(self._sequences, self._epoch)
            self._taken = self._taken - {start} | {stop}
            self._epoch += 1
        expected = self._taken.intersection(neighbours(cell)) - {ends(self._sequences, epoch)[0]}
        heard = {other: b.gradient for other, b in self.adjacent(cell).items() if b.parked}
        return heard if heard.keys() == expected else None
