"""One simulated flight for each fleet: form the shape, kill an agent in it, and repair it."""

import time
from pathlib import Path

import hexswarm
from hexswarm.formats.mission import Mission
from hexswarm.formats.plan import Plan
from hexswarm_coordinator.groundwork.figures import duration, path_m
from hexswarm_sitl.scenario.faults import parse_fault
from hexswarm_sitl.sim.simulation import Simulation

SPEED_MPS = 8


def measure(area: Path, drones: int) -> dict[str, str]:
    plan = hexswarm.make_plan(area, drones=drones, speed_mps=SPEED_MPS).plan
    sim = Simulation(plan, Mission(), faults=[parse_fault("kill:interior@100%")])
    referee, network = sim.referee, sim.network

    began_s = time.process_time()
    while referee.started_s is None and not referee.ending:
        sim.step()
    sent, received = network.messages, sim.received()
    while referee.formed_s is None and not referee.ending:
        sim.step()
    pace = sim.now_s / (time.process_time() - began_s)
    formed = sim.result().summary
    if formed.formed_s is None:
        return {"Flight time": f"{formed.outcome}: {formed.reason}"}
    flight_s = formed.formed_s - formed.started_s
    heard = [after - before for before, after in zip(received, sim.received(), strict=True)]
    sent = network.messages - sent

    replan_s = _slowest_coordinator_step_s(sim)
    repaired = sim.result().summary
    repair = f"{repaired.formed_s - formed.formed_s:.0f} s" if repaired.succeeded else "failed"
    cordon_s = Mission().safety.lease_s + plan.envelope.sinking_s(plan.altitude_m)
    return {
        "Targets, spacing": f"{len(plan.targets):,}, {plan.spacing_m:.1f} m",
        "Flight time": f"{flight_s:.0f} s",
        "Baseline: longest line at top speed": f"{formed.limit_s:.0f} s",
        "Ratio": f"{flight_s / formed.limit_s:.2f}",
        "From the launch order to the shape": f"{formed.formed_s - referee.launched_s:.0f} s",
        "Baseline: `add-subtract` at top speed": _add_subtract(area, plan),
        "Error on the map, rms": f"{formed.error_rms_m:.2f} m",
        "Error in height, worst": f"{formed.height_error_worst_m:.2f} m",
        "Closest approach": f"{repaired.closest_m:.2f} m",
        "Busiest agent receives, a second": f"{max(heard) / flight_s:.0f}",
        "Share of one Wi-Fi channel": f"{formed.wifi_load:.0%}",
        "Packets of the fleet, up and down, a second": f"{(sent + sum(heard)) / flight_s:,.0f}",
        "From a killed agent to the repaired shape": repair,
        "Baseline: a cordon without evidence": f"{cordon_s:.0f} s",
        "Computing the re-plan": f"{replan_s:.2f} s",
        "Simulator's pace, times real time": f"{pace:.2g}" if pace < 10 else f"{pace:.0f}",
    }


def _slowest_coordinator_step_s(sim: Simulation) -> float:
    """Runs to the end."""
    step, slowest_s = sim.coordinator.step, 0.0

    def timed(now_s: float) -> object:
        nonlocal slowest_s
        began_s = time.process_time()
        result = step(now_s)
        slowest_s = max(slowest_s, time.process_time() - began_s)
        return result

    sim.coordinator.step = timed
    sim.run()
    return slowest_s


def _add_subtract(area: Path, plan: Plan) -> str:
    """At the same spacing. Its real flight is slower still, since every arc ends in a corner."""
    verdict = hexswarm.make_plan(area, strategy="add-subtract", spacing_m=plan.spacing_m)
    return duration(path_m(verdict.plan) / SPEED_MPS) if verdict.feasible else "refused"
