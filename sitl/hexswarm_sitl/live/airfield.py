"""Aircraft and radios alone, in real time, for agents and a ground station that others start."""

import asyncio
import contextlib
import math
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TextIO

import numpy as np
from msgspec import Struct

from hexswarm.errors import InputError
from hexswarm.formats.files import set_aside
from hexswarm.formats.mission import Mission
from hexswarm.formats.plan import Plan
from hexswarm.formats.radio_ids import radio_owners
from hexswarm.runtime.realtime import Clock, stop_on_signals
from hexswarm_sitl.judges.separation import SeparationJudge
from hexswarm_sitl.live.children import Children
from hexswarm_sitl.live.folder import completed
from hexswarm_sitl.live.hangars import ArduPilot, BuiltIn, Hangar
from hexswarm_sitl.live.pacemaker import STEP_S
from hexswarm_sitl.live.radio_ports import RadioPorts
from hexswarm_sitl.world.world import World

_RANGING_STEPS, _LOOKING_STEPS = 2, 8
_LAST_PORT = 65535


class Cables(Struct, frozen=True):
    id: int
    autopilot: str
    radio: str | None


class Airfield:
    def __init__(self, plan: Plan, mission: Mission, seed: int, ardupilot: Path | None) -> None:
        self._plan, self._clock, self._is_built_in = plan, Clock(), ardupilot is None
        mission = completed(mission, plan)
        self.seed_radios = mission.radio.seeds
        self._hangar: Hangar = (
            ArduPilot(plan, mission, seed, ardupilot, self._clock)
            if ardupilot
            else BuiltIn(plan, mission, seed)
        )
        self._aircraft = self._hangar.aircraft
        owners = radio_owners(mission.radio, range(1, plan.aircraft + 1))
        ids = {owner: radio for radio, owner in owners.items() if owner <= plan.aircraft}
        radios = World(plan, mission, self._aircraft, seed).radios
        self._radios = RadioPorts(radios, ids, plan.aircraft, self._clock)
        self.judge = SeparationJudge(self._aircraft.positions_m, plan.separation_m)

    async def serve(
        self, host: str, first_port: int, out: Path | None, show: Callable[[list[Cables]], None]
    ) -> None:
        """Until it is stopped. With a `first_port` of zero it takes any that are free."""
        stop, pairs = (
            stop_on_signals(),
            [*zip(self._hangar.cables, self._radios.ports, strict=True)],
        )
        if first_port + 2 * len(pairs) - 1 > _LAST_PORT:
            raise InputError(f"--port {first_port}: {len(pairs)} drones take two ports each")
        for index, cable in enumerate(cable for pair in pairs for cable in pair):
            cable.address = host, first_port and first_port + index
        async with contextlib.AsyncExitStack() as stack:
            folder = out or Path(stack.enter_context(tempfile.TemporaryDirectory()))
            children = Children(folder / "logs")
            await self._hangar.open(
                stack, children if self._is_built_in else stack.enter_context(children)
            )
            for _, radio in () if self._plan.rtk else pairs:
                await radio.open(stack)
            truth = stack.enter_context(self._truth(out)) if out else None
            show(
                [
                    Cables(drone, autopilot.url, None if self._plan.rtk else radio.url)
                    for drone, (autopilot, radio) in enumerate(pairs, start=1)
                ]
            )
            await self._run(stop, children, truth)

    async def _run(self, stop: asyncio.Event, children: Children, truth: TextIO | None) -> None:
        """Steps that are late are made up for, since the agents' clocks wait for nobody."""
        step = math.ceil(self._clock() / STEP_S)
        nobody = np.zeros(self._plan.aircraft, dtype=bool)
        while not stop.is_set():
            step += 1
            await asyncio.sleep((now_s := step * STEP_S) - self._clock())
            self._hangar.step()
            positions_m = self._aircraft.positions_m
            if step % _RANGING_STEPS == 0:
                self._radios.step(now_s, positions_m)
            if step % _LOOKING_STEPS == 0:
                children.check()
                self.judge.look(now_s, positions_m, helpless=nobody, unplaced=nobody)
                if truth:
                    truth.write(_rows(now_s, positions_m.tolist()))

    def _truth(self, out: Path) -> TextIO:
        self._plan.save(out / "plan.json")
        set_aside(path := out / "truth.csv")
        try:
            file = path.open("w", buffering=1)
        except OSError as error:
            raise InputError(f"{path}: cannot be written: {error.strerror}") from error
        file.write("t_s,id,x_m,y_m,z_m\n")
        return file


def _rows(now_s: float, positions_m: Sequence[Sequence[float]]) -> str:
    rows = enumerate(positions_m, start=1)
    return "".join(f"{now_s:.2f},{drone},{x:.3f},{y:.3f},{z:.3f}\n" for drone, (x, y, z) in rows)
