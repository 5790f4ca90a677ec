"""One run's saboteur, referee, operator and crew, in turn. Both launchers step it alike."""

from collections.abc import Iterable

from hexswarm.formats.mission import Mission
from hexswarm.wire.operator import Command
from hexswarm_sitl.scenario.crew import Crew
from hexswarm_sitl.scenario.faults import Fault, check_fault
from hexswarm_sitl.scenario.operator import Operator
from hexswarm_sitl.scenario.referee import Referee
from hexswarm_sitl.scenario.saboteur import Processes, Saboteur
from hexswarm_sitl.world.world import World, stream


class Scenario:
    def __init__(
        self,
        world: World,
        mission: Mission,
        processes: Processes,
        *,
        seed: int,
        faults: Iterable[Fault] = (),
        round_trip: bool = False,
        manual: bool = False,
    ) -> None:
        self._world = world
        self.saboteur = Saboteur(world, processes, mission, stream(seed, "faults"))
        for fault in faults:
            check_fault(fault, world.plan)
            self.saboteur.pending.append(fault)
            round_trip |= fault.since != "launch" and not (manual or world.plan.hold_s)
        self.referee = Referee(world, mission, self.saboteur, round_trip=round_trip, manual=manual)
        self._operator = Operator(self.referee, self.saboteur, round_trip)
        self._crew = Crew(world, processes, self.saboteur, mission.sim.swap_s)

    def step(self, now_s: float) -> list[Command]:
        """Call it each tick, once the aircraft have moved. Returns the operator's commands."""
        referee, commands = self.referee, []
        self.saboteur.prepare(now_s)
        referee.follow(now_s, self._crew.pads)
        if referee.summary and referee.launched_s:
            self.saboteur.step(now_s, referee.milestones_s, referee.percent, referee.statuses)
            referee.call(referee.summary)
            commands = self._operator.commands(now_s, referee.summary)
            commands += self._crew.step(now_s, referee.summary)
        self._world.record(now_s, always=bool(referee.ending) or referee.judged_s == now_s)
        return commands
