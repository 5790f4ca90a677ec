"""What a swarm that stands still is waiting for, in words that follow "Waiting for"."""

from collections.abc import Callable

from hexswarm.wire.operator import Phase
from hexswarm.wire.reports import DroneState, Status
from hexswarm_coordinator.supervision.phases import Phases
from hexswarm_coordinator.supervision.preflight import name_drones
from hexswarm_coordinator.supervision.state import Hazard
from hexswarm_coordinator.supervision.swarm import Swarm


def waiting(swarm: Swarm, phases: Phases) -> str:
    """Empty while it makes its way, and in a shape."""
    state = swarm.state
    if state.phase in (Phase.ROLL_CALL, Phase.DONE):
        return ""
    if not swarm.heard.has_bus:
        return "word from the drones"
    silent = [drone for drone in swarm.members() if swarm.heard.is_silent(drone)]
    if state.phase is Phase.LANDING:
        is_last = silent and all(s.drone in silent or not s.state.aloft for s in swarm.reports())
        return f"word that {name_drones(silent)} landed" if is_last else ""
    if state.paused:
        return "an operator to resume"
    if silent:
        return f"word from {name_drones(silent)}"
    match state.phase:
        case Phase.PUSHING:
            version = swarm.rollout.version
            late = _those(swarm, lambda s: s.version < version or not (s.fixed or s.state.hovering))
            return f"{late} to take up plan {version}"
        case Phase.CLIMBING if phases.scout:
            return f"drone {phases.scout} to measure the wind"
        case Phase.CLIMBING:
            return f"{_those(swarm, lambda status: not status.state.hovering)} to climb"
        case Phase.REPLANNING:
            return _before_a_plan(swarm)
        case Phase.FLYING:
            return _in_flight(swarm)
    return ""


def _those(swarm: Swarm, are_late: Callable[[Status], bool]) -> str:
    late = [status.drone for status in swarm.reports() if are_late(status)]
    return name_drones(late) if 0 < len(late) < len(swarm.members()) else "the drones"


def _before_a_plan(swarm: Swarm) -> str:
    def moves(status: Status) -> bool:
        return status.state.aloft and not status.state.hovering

    if any(map(moves, swarm.reports())):
        return f"{_those(swarm, moves)} to stand still"
    if new := [drone for drone, loss in swarm.state.lost.items() if not loss.path_m]:
        return f"{name_drones(new)} to stand still"
    if swarm.state.dead_seeds:
        return "a silent seed to come back"
    return _to_come_down(swarm) or "a new plan"


def _in_flight(swarm: Swarm) -> str:
    reports, state = list(swarm.reports()), swarm.state
    if swarm.is_recalling:
        leaving = [drone for drone in swarm.members() if drone in state.recalled]
        return f"{name_drones(leaving)} to fly home" if leaving else "a new plan"
    underway = [status for status in reports if status.state is not DroneState.ARRIVED]
    if underway:
        is_held = all(status.waits_for is not None for status in underway)
        return _to_come_down(swarm) if is_held and swarm.paths_m(Hazard.CORDONED) else ""
    if state.homeward and any(s.station_m and swarm.is_near_crew(s.station_m) for s in reports):
        pads = ", ".join(str(pad + 1) for pad in state.serving)
        return f"the crew to call pad{'s' * (len(state.serving) > 1)} {pads} clear"
    return _to_come_down(swarm)


def _to_come_down(swarm: Swarm) -> str:
    drones = sorted(swarm.paths_m(Hazard.CORDONED, Hazard.SINKING))
    return f"{name_drones(drones)} to come down" if drones else ""
