"""Stands in for the crew: gives each drone that they are sent to a new battery."""

import math
import zlib

from hexswarm.wire.operator import Command, Summary
from hexswarm_sitl.scenario.saboteur import AGENT_DIES, Processes, Saboteur
from hexswarm_sitl.world.world import World

_REPEAT_S = 1.0


class Crew:
    """They are as many as it takes, so each drone has its battery after `swap_s`."""

    def __init__(
        self, world: World, processes: Processes, saboteur: Saboteur, swap_s: float
    ) -> None:
        self._world, self._processes, self._saboteur = world, processes, saboteur
        self._swap_s = swap_s
        self._jobs: dict[int, tuple[int, float]] = {}
        """By pad: the drone, and when it is done."""
        self._said_s: dict[int, float] = {}
        """When they last said that they are clear of a pad."""

    @property
    def pads(self) -> list[int]:
        """Where they are now, counted from 1."""
        return list(self._jobs)

    def step(self, now_s: float, summary: Summary) -> list[Command]:
        listed = {service.pad: service.drone for service in summary.to_serve}
        self._said_s = {pad: at_s for pad, at_s in self._said_s.items() if pad in listed}
        for pad in listed.keys() - self._jobs.keys() - self._said_s.keys():
            self._jobs[pad] = listed[pad], now_s + self._swap_s
            self._processes.run_agent(listed[pad], False)
        for pad, (drone, done_s) in list(self._jobs.items()):
            if now_s >= done_s:
                del self._jobs[pad]
                self._said_s[pad] = -math.inf
                if not self._saboteur.has(drone, *AGENT_DIES):
                    self._world.aircraft.recharge(drone - 1)
                    self._processes.run_agent(drone, True)
        due = [pad for pad, at_s in self._said_s.items() if now_s >= at_s + _REPEAT_S]
        self._said_s |= dict.fromkeys(due, now_s)
        names = (f"clear {pad} {summary.beat}".encode() for pad in due)
        return [
            Command(summary.run, summary.beat, zlib.crc32(name), "clear", pad)
            for pad, name in zip(due, names, strict=True)
        ]
