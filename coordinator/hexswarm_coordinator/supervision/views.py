"""The swarm as an operator sees it."""

from msgspec.structs import replace

from hexswarm.wire.operator import DroneView, Overview, Phase, Summary
from hexswarm_coordinator.supervision.crew import pads_under, services
from hexswarm_coordinator.supervision.desk import Desk
from hexswarm_coordinator.supervision.phases import Phases
from hexswarm_coordinator.supervision.preflight import drone_problems, fleet_problems
from hexswarm_coordinator.supervision.state import Hazard
from hexswarm_coordinator.supervision.swarm import Swarm
from hexswarm_coordinator.supervision.waiting import waiting


def summary(swarm: Swarm, phases: Phases, beat: int) -> Summary:
    state = swarm.state
    awaited = waiting(swarm, phases)
    under_way = state.phase is Phase.FLYING and not awaited
    sets_out = state.phase is Phase.CLIMBING and not (state.paused or state.replans)
    return Summary(
        run=state.run,
        beat=beat,
        version=swarm.rollout.version,
        phase=state.phase,
        paused=state.paused,
        homeward=state.homeward,
        progress=swarm.progress(),
        time_left_s=swarm.flown().time_left_s if under_way or sets_out else None,
        outcome=state.outcome,
        reason=state.reason,
        replans=state.replans,
        repairs=state.repairs,
        lost=sorted(state.lost),
        cordoned=sorted(swarm.paths_m(Hazard.CORDONED)),
        dead_seeds=list(state.dead_seeds),
        unfilled=state.unfilled,
        shape=state.shape,
        stay_left_s=swarm.stay_left_s(),
        relieving=state.relieving,
        to_serve=services(swarm),
        wind_mps=swarm.wind.wind_mps,
        recalled=list(state.recalled),
        waiting=awaited,
    )


def overview(swarm: Swarm, phases: Phases, desk: Desk, beat: int, dropped: int) -> Overview:
    present = list(swarm.heard.present())
    height_errors_m = [status.height_error_m for status in present] or [0.0]
    drones = {*range(1, swarm.plan.aircraft + 1), *swarm.heard.statuses}
    pads, (command, since_beat) = pads_under(swarm), desk.last
    return Overview(
        at_s=swarm.now_s,
        summary=summary(swarm, phases, beat),
        order=phases.order.name.lower(),
        has_bus=swarm.heard.has_bus,
        problems=fleet_problems(swarm) if swarm.state.phase is Phase.ROLL_CALL else [],
        height_spread_m=max(height_errors_m) - min(height_errors_m),
        dropped=dropped + sum(status.dropped for status in present),
        drones=[_drone(swarm, phases, d, pads.get(d), since_beat) for d in sorted(drones)],
        events=list(swarm.events),
        calibration=swarm.calibration,
        command=command,
        survey=swarm.surveyed,
    )


def _drone(swarm: Swarm, phases: Phases, drone: int, pad: int | None, since_beat: int) -> DroneView:
    status, loss = swarm.heard.statuses.get(drone), swarm.state.lost.get(drone)
    lost = loss.reason if loss else None
    if status is None:
        return DroneView(drone=drone, state="silent", lost=lost)
    parked = drone in swarm.state.parked  # it is switched off for its new battery
    before_launch = swarm.state.phase is Phase.ROLL_CALL
    view = DroneView(
        drone=drone,
        state=status.state.name.lower(),
        position_m=status.position_m and swarm.plan.surface.lift(status.position_m),
        battery=status.battery,
        fixed=status.fixed,
        anchors=status.anchors,
        link_age_s=max(swarm.now_s - swarm.heard.received_s[drone], 0.0),
        waits_for=status.waits_for,
        acknowledged=parked or phases.has_confirmed(status),
        problems=tuple(drone_problems(swarm, status)) if before_launch else status.problems,
        lost=lost,
        warnings=status.warnings,
        rule=status.rule.name.lower() if status.rule else "",
        pad=pad,
        has_command=parked or status.beat > since_beat,
        identifying=status.identifying,
    )
    if parked or not swarm.heard.is_silent(drone):
        return view
    # What it last said of the moment is no longer so.
    stale = {"fixed": False, "anchors": 0, "waits_for": None, "rule": "", "identifying": False}
    if loss and loss.hazard is Hazard.DOWN and view.position_m:
        x, y, _ = loss.path_m[0] if len(loss.path_m) == 1 else view.position_m
        view = replace(view, position_m=swarm.plan.surface.lift((x, y, 0.0)))
    return replace(view, state="silent", **stale)
