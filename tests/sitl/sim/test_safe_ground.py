"""Where drones come down when they must."""

import functools
import json
import math

import numpy as np
import pytest
import shapely

from flights import Field, fly, hexagon, ring_plan
from hexswarm.formats.mission_file import load_mission, mission_of
from hexswarm.wire.operator import Phase
from hexswarm.wire.reports import DroneState
from hexswarm_agent.flight import descent
from hexswarm_coordinator.areas.area import CellArea
from hexswarm_coordinator.groundwork.fence import shape_of
from hexswarm_coordinator.groundwork.no_landing import no_landing
from hexswarm_coordinator.planning.planner import plan_mission
from hexswarm_coordinator.supervision import coordinator
from hexswarm_coordinator.supervision.swarm import Swarm
from hexswarm_sitl.scenario.faults import parse_fault


@functools.cache
def pond_plan():
    """Twelve drones round a pond that is 50 m across."""
    area = CellArea("pond", hexagon(2), hexagon(1))
    settings = {"plan.spacing_m": 18, "plan.spares": 2, "fence.no_landing": "holes"}
    return plan_mission(mission_of(settings), area).plan


def over_the_pond(kind, count=2, settings=None):
    """Strikes as soon as so many drones are well out over the water."""
    field = Field(plan=pond_plan(), settings=settings).launch()
    middle = shape_of(no_landing(pond_plan())).buffer(-6)

    def crossing():
        return np.flatnonzero(shapely.contains_xy(middle, field.fleet.positions_m[:, :2])) + 1

    field.until(lambda: len(crossing()) >= count)
    faults = [f"{kind}:{drone}@0s" for drone in crossing()[:count]] if kind else []
    field.scenario.saboteur.pending += map(parse_fault, faults)
    return field


@pytest.mark.parametrize(
    ("kind", "settings"), [("battery", {}), ("blind", {}), ("battery", {"radio.kind": "rtk"})]
)
def test_drones_that_can_steer_reach_the_shore(kind, settings):
    summary = over_the_pond(kind, settings=settings).finish()
    assert (summary.succeeded, summary.accidents, len(summary.lost)) == (True, [], 2)


def test_a_swarm_that_is_told_to_land_clears_the_water_first():
    field = over_the_pond(None, count=3)
    field.coordinator.command("land")
    summary = field.finish()
    assert (summary.breaches, summary.accidents) == ([], [])
    assert field.heights_m.max() == 0


def test_the_judge_fails_a_drone_that_steers_into_the_pond(monkeypatch):
    monkeypatch.setattr(descent, "_REACH_M", 0.0)
    assert "came down on forbidden ground" in over_the_pond("battery").finish().breaches[0]


def test_a_fall_into_the_pond_is_told_as_an_accident():
    summary = over_the_pond("crash", count=1).finish()
    assert summary.breaches == []
    assert "came down on forbidden ground" in summary.accidents[0]


def test_a_drone_lands_off_the_spot_that_its_replacement_hovers_over():
    run = fly("battery@100%")
    final_m, (lost,) = run.track[-1][1], run.summary.lost
    gaps_m = np.linalg.norm(final_m[:, :2] - final_m[lost - 1, :2], axis=1)
    assert gaps_m[final_m[:, 2] > 1].min() > 2.5


@pytest.mark.parametrize("seed", range(3))
def test_nobody_lands_on_a_drone_that_was_off_from_the_start(seed):
    settings = {"safety.roll_call_s": 15}
    summary = fly("off", round_trip=True, seed=seed, settings=settings).summary
    assert summary.succeeded, summary


def test_a_cordon_is_lifted_on_evidence_and_not_before():
    field = Field("kill@100%", plan=ring_plan(radius=2)).launch()
    field.until(lambda: field.coordinator.summary().cordoned)
    began_s, (dead,) = field.now_s, field.coordinator.summary().cordoned
    field.until(lambda: not field.coordinator.summary().cordoned)
    assert field.heights_m[dead - 1] < 11
    assert field.now_s - began_s < 25


def test_a_drone_that_nobody_ranges_keeps_its_cordon_for_the_full_time():
    field = Field("crash@100%").launch()
    field.reach(Phase.REPLANNING)
    field.wait(55)
    assert field.coordinator.summary().cordoned


def test_forbidden_ground_is_the_holes_on_the_map_or_a_file(tmp_path):
    def square(half_deg, east_deg=0.0):
        corners = [(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]
        return [[8 + east_deg + x * half_deg, 49 + y * half_deg] for x, y in corners]

    for name, rings in {"park": [square(6e-4), square(2e-4)], "road": [square(1e-4, 4e-4)]}.items():
        (tmp_path / f"{name}.json").write_text(
            json.dumps({"type": "Polygon", "coordinates": rings})
        )

    def forbidden_m2(fence):
        mission = tmp_path / "mission.toml"
        mission.write_text(f'[area]\nfile = "park.json"\n[plan]\ndrones = 12\n[fence]\n{fence}')
        return shape_of(no_landing(plan_mission(load_mission(mission)).plan)).area

    assert forbidden_m2("") == pytest.approx(29.3 * 44.5, rel=0.02)
    assert forbidden_m2('no_landing = "road.json"') == pytest.approx(29.3 * 44.5 / 4, rel=0.02)
    assert forbidden_m2('no_landing = "none"') == 0
    assert no_landing(ring_plan()) == []


def test_a_drone_that_a_pilot_hands_back_steers_clear_of_a_grounded_one():
    field = Field().under_way(0.6)
    spare = next(row for row in range(len(field.heights_m)) if row + 1 not in field.flying())
    row = field.flying()[0] - 1
    field.fleet.take_over(row, True)
    field.wait(8)
    field.fleet.take_over(row, False)
    field.wait(3)
    assert field.fleet.velocities_mps[row, 2] < -0.9  # quicker than the autopilot's own landing
    field.until(lambda: field.heights_m[row] == 0)
    assert math.dist(*field.fleet.positions_m[[row, spare]]) > 3


def put_down(field, drone, at_m):
    field.fleet.positions_m[drone - 1] = (*at_m, 0.0)


def test_a_drone_that_has_landed_reports_one_place():
    field = Field("battery:any@100%").launch()
    field.until(lambda: any(s.state is DroneState.LANDED for s in field.referee.statuses.values()))
    (drone,) = field.coordinator.summary().lost
    landed_m = field.referee.statuses[drone].position_m
    field.wait(20)
    assert field.referee.statuses[drone].position_m == landed_m


def test_it_does_not_land_on_a_silent_aircraft_that_only_its_own_ranges_show():
    field = Field().launch()
    field.reach(Phase.FORMED)
    spare, lander = int(field.heights_m.argmin()) + 1, field.flying()[0]
    field.run_agent(spare, False)
    field.coordinator.command("return")
    field.reach(Phase.LANDING)
    put_down(field, spare, field.fleet.positions_m[lander - 1, :2] + 0.5)
    field.until(lambda: not field.heights_m.any())
    assert field.referee.separation.closest.distance_m > 2


def test_neighbours_whose_beacons_drop_out_as_all_land_are_not_taken_to_lie_below(monkeypatch):
    field = Field(plan=ring_plan(spacing_m=8)).launch()
    field.reach(Phase.FORMED)
    field.coordinator.command("return")
    field.reach(Phase.LANDING)
    field.until(lambda: field.heights_m.max() < 10)
    before_m, lander = field.fleet.positions_m[:, :2].copy(), field.flying()[0]
    write = field.world.radios.write
    monkeypatch.setattr(
        field.world.radios, "write", lambda drone, *data: drone == lander or write(drone, *data)
    )
    field.until(lambda: not field.heights_m.any())
    assert np.linalg.norm(field.fleet.positions_m[:, :2] - before_m, axis=1).max() < 1.5


def test_a_spare_beside_a_wreck_stays_down():
    field = Field().launch()
    field.reach(Phase.FORMED)
    spare, other = (np.flatnonzero(field.heights_m == 0) + 1).tolist()
    field.run_agent(other, False)
    put_down(field, other, field.fleet.positions_m[spare - 1, :2] + 1.1)
    field.fleet.drain(field.flying()[0] - 1, 0.1)
    field.wait(60)
    assert (field.heights_m[spare - 1], field.coordinator.summary().outcome) == (0, "partial")


def test_a_spare_that_is_unfit_just_when_it_is_called_is_called_again(monkeypatch):
    field = Field("battery@100%").launch()

    def seems_by_a_wreck(swarm, *_):
        return swarm.state.phase is Phase.REPLANNING and swarm.state.replans < 2

    monkeypatch.setattr(Swarm, "_is_by_a_wreck", seems_by_a_wreck)
    summary = field.finish()
    assert (summary.outcome, summary.replans) == ("formed", 3)


def test_on_rtk_spares_wait_until_an_aircraft_without_gnss_is_down():
    field = Field("jam:mover@5%", settings={"radio.kind": "rtk"}).launch()
    field.until(lambda: field.coordinator.summary().lost)
    field.reach(Phase.FLYING)
    (drone,) = field.coordinator.summary().lost
    assert field.heights_m[drone - 1] > 1
    assert len(field.flying()) == 6


def test_a_drone_that_ignores_setpoints_is_not_left_to_land_on_another():
    field = Field("kill@100%").launch()
    field.until(lambda: field.coordinator.summary().lost)
    wreck = field.coordinator.summary().lost[0] - 1
    field.until(lambda: field.heights_m[wreck] == 0)
    field.reach(Phase.FORMED)
    gaps_m = np.linalg.norm(
        (field.fleet.positions_m - field.fleet.positions_m[wreck])[:, :2], axis=1
    )
    drone = min(field.flying(), key=lambda one: gaps_m[one - 1])
    field.scenario.saboteur.pending += map(
        parse_fault, [f"stall:{drone}@0s+20", f"battery:{drone}@0s"]
    )
    field.wait(18)
    assert (gaps_m[drone - 1] < 3.6, field.heights_m[drone - 1] > 14) == (True, True)
    field.until(lambda: field.heights_m[drone - 1] == 0)
    assert math.dist(*field.fleet.positions_m[[wreck, drone - 1]]) > 3


def test_a_drone_that_must_land_keeps_away_from_the_crew(monkeypatch):
    field = Field().launch()
    field.reach(Phase.FORMED)
    row = field.flying()[0] - 1
    below_m = field.fleet.positions_m[row, :2].tolist()
    monkeypatch.setattr(coordinator, "crew_circles", lambda _: ((*below_m, 10.0),))
    field.wait(2)
    field.fleet.drain(row, 0.1)
    field.until(lambda: field.heights_m[row] < 3)
    assert math.dist(field.fleet.positions_m[row, :2], below_m) > 9


def test_the_swarm_lands_away_from_an_aircraft_that_nobody_has_found():
    field = Field("blind:3@16s", settings={"autopilot.position": "swarm"}).launch()
    field.reach(Phase.FORMED)
    believed_m = field.referee.statuses[3].position_m
    field.coordinator.command("return")
    flown = np.array(field.flying()) - 1
    field.reach(Phase.DONE)
    assert np.linalg.norm(field.fleet.positions_m[flown] - believed_m, axis=1).min() > 14
