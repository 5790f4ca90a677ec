"""Connects the doctor to the links and the clock, where there is no agent and no bus."""

import asyncio
from collections.abc import Callable, Mapping

from hexswarm.formats.mission import Mission
from hexswarm.geometry.dynamics import TICK_S
from hexswarm.runtime.realtime import Clock, stop_on_signals
from hexswarm.wire.checkup import Chart, Checkup, Peer
from hexswarm_agent.doctor.ranges import RangeLog, Walk
from hexswarm_agent.doctor.visits import Visits
from hexswarm_agent.drivers.autopilot import Autopilot
from hexswarm_agent.drivers.radio import NoRadio, Radio

_SHOW_S = 1.0


class Bench:
    def __init__(
        self, mission: Mission, drone: int, links: tuple[Autopilot, Radio | NoRadio], clock: Clock
    ) -> None:
        self._autopilot, self._clock = links[0], clock
        self._visits = Visits(mission, drone, links, clock)

    async def consult(self, checkup: Checkup) -> dict[int, Chart]:
        async for _ in self._clock.ticks(TICK_S, asyncio.Event()):
            self._visits.watch(self._autopilot.telemetry())
            self._visits.hear(checkup)
            (chart,) = self._visits.charts()
            if chart.ready:
                break
        return {chart.drone: chart}


async def walk_away(
    radio: Radio, owners: Mapping[int, int], clock: Clock, show: Callable[[float, list[Peer]], None]
) -> float:
    """Until it is stopped. Returns the radio's reach."""
    ranges, walk = RangeLog(owners, clock()), Walk()
    radio.tap = ranges.hear
    async with radio:
        async for now_s in clock.ticks(_SHOW_S, stop_on_signals()):
            if now_s >= _SHOW_S / 2:
                walk.add(peers := ranges.peers(now_s))
                show(now_s, peers)
            ranges.begin(now_s)
    return walk.reach_m()
