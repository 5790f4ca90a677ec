"""Each aircraft's LinkTrack radio, behind a port: frames go out, and user data comes in."""

import functools
from collections.abc import Mapping

from hexswarm.geometry.lattice import Floats
from hexswarm.runtime.realtime import Clock
from hexswarm_sitl.live.ports import SerialPort
from hexswarm_sitl.vehicles import linktrack
from hexswarm_sitl.world.radios import Radios

_SENDERS_A_FRAME = 200


class RadioPorts:
    def __init__(self, radios: Radios, ids: Mapping[int, int], drones: int, clock: Clock) -> None:
        """`ids` has the radio id of each drone and seed."""
        self._radios, self._ids, self._clock = radios, ids, clock
        self.ports = [SerialPort(functools.partial(self._write, n)) for n in range(1, drones + 1)]
        scheduled = not radios.is_broadcast and max(ids.values()) < 255
        self._frames = (3, 0) if scheduled else (5, 6)
        """Those of DR_MODE0, or of DR_MODE1."""

    def step(self, now_s: float, positions_m: Floats) -> None:
        ids, (ranging, data) = self._ids, self._frames
        receptions = self._radios.listen(now_s, positions_m)
        for drone, (port, (ranges_m, packets)) in enumerate(
            zip(self.ports, receptions, strict=True), 1
        ):
            heard_m = {ids[other]: range_m for other, range_m in ranges_m.items()}
            frames = linktrack.encode(ids[drone], heard_m, now_s, ranging)
            chunks = [(ids[self._radios.senders[packet]], packet[1]) for packet in packets]
            for first in range(0, len(chunks), _SENDERS_A_FRAME):
                frames += linktrack.encode_data(ids[drone], chunks[first:][:_SENDERS_A_FRAME], data)
            port.write(frames)

    def _write(self, drone: int, data: bytes) -> None:
        self._radios.write(drone, data, self._clock())
