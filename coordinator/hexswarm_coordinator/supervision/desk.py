"""Takes the operator's commands: refuses them, or passes them to the mission and to drones."""

from collections.abc import Sequence

from hexswarm.wire.caller import DEEDS, Caller
from hexswarm.wire.calls import Call, Deed
from hexswarm.wire.codec import Message
from hexswarm.wire.operator import Phase, Verb
from hexswarm.wire.orders import Calls
from hexswarm.wire.relay import Signer
from hexswarm_coordinator.supervision.crew import clear_pad
from hexswarm_coordinator.supervision.phases import Phases
from hexswarm_coordinator.supervision.preflight import fleet_problems, name_drones
from hexswarm_coordinator.supervision.swarm import Swarm

_PATIENCE_S = 6.0
"""A call from the console is repeated for this long. No journal keeps it."""
_SAID_AS: dict[Verb, str] = {"recall": "return", "descend": "land"}
_OF_THE_SWARM = "launch", "hold", "resume", "return", "land", "next"


class Desk:
    def __init__(self, swarm: Swarm, phases: Phases, signer: Signer) -> None:
        self._swarm, self._phases, self._signer = swarm, phases, signer
        self.caller = Caller()
        self.last: tuple[Verb | None, int] = None, 0
        """The last command to the whole swarm, and the last beat before it."""
        self.calling: dict[int, tuple[Deed, float]] = {}
        """What each drone has yet to confirm, and until when it is asked."""
        self._to_sign: dict[int, Call] = {}

    def take(self, verb: Verb, pad: int, drones: Sequence[int], beat: int) -> list[str]:
        """Returns why it is refused, or nothing. This alone calls no drone."""
        if verb == "status":
            return []
        swarm, phases = self._swarm, self._phases
        refusals, said = self._refusals(verb, pad, drones), _SAID_AS.get(verb, verb)
        whom = f" {name_drones(list(drones))}" if drones else " all" * (verb in DEEDS)
        told = f"Crew: clear of pad {pad}" if verb == "clear" else f"Operator: {said}{whom}"
        told = f"{said.capitalize()} is refused: {refusals[0]}" if refusals else told
        swarm.log("command", told + ".")
        if refusals:
            return refusals
        match verb:
            case "launch":
                phases.launch()
            case "hold" | "resume":
                phases.pause(verb == "hold")
            case "return":
                phases.turn_home("an operator called the swarm home")
            case "land":
                phases.land()
            case "next":
                phases.next_shape()
            case "clear":
                clear_pad(swarm, pad)
            case "recall":
                phases.recall(drones)
            case "stop" if not drones and swarm.state.phase not in (Phase.ROLL_CALL, Phase.DONE):
                phases.abort("an operator stopped all motors")  # so that no spare takes off
        if verb in _OF_THE_SWARM or (verb == "stop" and not drones):
            self.last = verb, beat
        return []

    def call(self, verb: Verb, drones: Sequence[int]) -> None:
        """For the console. On the bus an operator calls the drones directly."""
        reports = self.caller.reports
        everybody = [d for d in reports if verb != "identify" or not reports[d].state.aloft]
        for drone in (drones or everybody) if verb in DEEDS else ():
            deed = max(DEEDS[verb], self.calling.get(drone, (Deed.IDENTIFY,))[0])
            if deed is DEEDS[verb]:  # a lesser one neither ends nor prolongs it
                self.calling[drone] = deed, self._swarm.now_s + _PATIENCE_S

    def pass_on(self, calls: Sequence[Call]) -> None:
        """An operator's, unchanged, so that it is no fresher by radio than it was on the bus."""
        self._to_sign |= {call.drone: call for call in calls}

    def messages(self, now_s: float) -> list[Message]:
        if not (self.calling or self._to_sign):
            return []
        calls = self.caller.calls(((d, deed) for d, (deed, _) in self.calling.items()), now_s)
        done = {call.drone for call in calls if self.caller.obeys(call.drone, call.deed)}
        late = {d for d, (_, until_s) in self.calling.items() if now_s > until_s} - done
        for deed in sorted({self.calling[drone][0] for drone in late}):
            named = name_drones(sorted(d for d in late if self.calling[d][0] is deed))
            self._swarm.log("fault", f"{deed.name.capitalize()} is not confirmed by {named}.")
        over = done | late
        self.calling = {d: one for d, one in self.calling.items() if d not in over}
        parcels = self.caller.parcels([*calls, *self._to_sign.values()], self._signer, now_s)
        self._to_sign.clear()
        return [*([Calls(tuple(calls))] if calls else []), *parcels]

    def _refusals(self, verb: Verb, pad: int, drones: Sequence[int]) -> list[str]:
        state, plan = self._swarm.state, self._swarm.plan
        phase = state.phase
        if verb in DEEDS or verb == "recall":
            if refusals := self._unfit(verb, drones):
                return refusals
        elif drones:
            return [f"`{verb}` is for the whole swarm"]
        if verb in DEEDS:
            return []
        if verb == "clear":
            return (
                [] if 1 <= pad <= len(plan.pads) else [f"pads are numbered 1 to {len(plan.pads)}"]
            )
        if verb == "launch":
            if phase is not Phase.ROLL_CALL:
                return ["the swarm has been launched already"]
            return [problem.detail for problem in fleet_problems(self._swarm)]
        if phase is Phase.ROLL_CALL:
            return ["the swarm has not been launched"]
        if phase is Phase.DONE or (phase is Phase.LANDING and verb != "land"):
            return ["the swarm has landed" if phase is Phase.DONE else "the swarm is landing"]
        if verb == "next" and (state.homeward or state.shape == plan.last_shape):
            return ["the swarm is flying home" if state.homeward else "there is no further shape"]
        return []

    def _unfit(self, verb: Verb, drones: Sequence[int]) -> list[str]:
        swarm, reports = self._swarm, self.caller.reports
        if not drones and verb in _SAID_AS:
            return ["no drone is named"]
        refusals = []
        for drone in drones:
            report = reports.get(drone)
            if report is None:
                refusals.append(f"drone {drone} has never been heard")
            elif verb == "identify" and report.state.aloft:
                refusals.append(f"drone {drone} is in the air")
            elif verb == "recall" and drone in swarm.state.lost:
                refusals.append(f"drone {drone} is out: {swarm.state.lost[drone].reason}")
            elif verb == "recall" and drone in swarm.heard.seeds_m:
                refusals.append(f"drone {drone} is a seed, which lands where it is")
        return refusals
