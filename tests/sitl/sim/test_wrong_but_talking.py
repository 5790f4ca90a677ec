"""Drones that still report, but are wrong: and slow links, winds and computers, which are not."""

import numpy as np
import pytest
from msgspec.structs import replace

from flights import Field, fly, ring_plan
from hexswarm.errors import InputError
from hexswarm.wire.operator import Phase
from hexswarm.wire.reports import Gone
from hexswarm_agent.localization.cross_check import CrossCheck
from hexswarm_agent.localization.estimate import Trust
from hexswarm_agent.localization.estimator import Estimator
from hexswarm_agent.localization.explanations import Explanations
from hexswarm_sitl.scenario.faults import parse_fault


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("compass=180:mover@40%", "its compass is 180° off"),
        ("compass=-60@8s", "its compass is 60° off"),
        ("drift=3@10s", "its autopilot's velocity is"),
        ("drift=1.5@100%", "its autopilot's velocity is"),
        ("offset=-3:mover@40%", "its radio's ranges have jumped by -"),
        ("offset=1@100%", "its radio's ranges have jumped by +"),
    ],
)
def test_what_can_be_corrected_is_named_and_the_drone_flies_on(fault, words):
    field = Field(fault).launch()
    summary = field.finish()
    assert (summary.succeeded, summary.lost) == (True, [])
    victim = field.scenario.saboteur.strikes[0].victim
    assert [line for line in field.log if "makes up for" in line][-1].startswith(
        f"Drone {victim}: {words}"
    )


def test_without_the_cross_check_a_turned_compass_costs_the_drone(monkeypatch):
    monkeypatch.setattr(CrossCheck, "review", lambda _, now_s, sightings, **known: sightings)
    assert fly("compass=180:mover@40%").summary.lost


@pytest.mark.parametrize("settings", [{"autopilot.position": "swarm"}, {"radio.kind": "rtk"}])
def test_a_turned_compass_is_made_up_for_with_any_source_of_position(settings):
    summary = fly("compass=120:mover@30%", settings=settings).summary
    assert (summary.succeeded, summary.lost) == (True, [])


@pytest.mark.parametrize("drift_m", [-6, 4])
def test_a_drifting_altimeter_is_corrected_in_a_tight_shape(drift_m):
    summary = fly(f"baro={drift_m}@100%", plan=ring_plan(radius=2, spacing_m=8)).summary
    assert (summary.succeeded, summary.lost) == (True, [])


def test_repeated_ranges_count_as_none():
    field = Field("freeze@100%").launch()
    summary = field.finish()
    assert (summary.succeeded, len(summary.lost)) == (True, 1)
    assert any("without a fix" in line for line in field.log)


def test_the_others_ranges_say_where_a_drone_with_a_frozen_radio_has_come_down():
    field = Field("freeze:3@100%").launch()
    field.until(lambda: field.coordinator.summary().lost)
    field.fleet.add_drift(2, 0.4)
    field.until(lambda: field.heights_m[2] == 0)
    field.wait(8)
    noted_m = field.coordinator._swarm.state.lost[3].path_m[0]
    assert np.linalg.norm(field.fleet.positions_m[2] - noted_m) < 1.5


def test_an_aircraft_that_believes_it_moves_on_its_pad_stays_there():
    field = Field()
    field.fleet.add_drift(0, 2.0)
    field.wait(10)
    assert "says that it moves on the ground" in field.coordinator.command("launch")[0]


@pytest.mark.parametrize(
    ("fault", "settings"),
    [
        ("pause:mover@40%+3.5", {}),
        ("pause:mover@40%+3.5", {"autopilot.position": "swarm"}),
        ("drift=0.4:all@0s", {}),
        ("hold@50%+1", {"sim.wind_mps": 6}),
    ],
)
def test_a_busy_computer_a_slight_drift_or_a_headwind_loses_nobody(fault, settings):
    summary = fly(fault, settings=settings, round_trip=True).summary
    assert (summary.succeeded, summary.lost) == (True, [])


def test_an_overloaded_link_is_named_and_loses_nobody():
    field = Field("crowd=0.99@20%+25").launch()
    summary = field.finish()
    assert (summary.succeeded, summary.lost) == (True, [])
    assert any("link is overloaded" in line for line in field.log)


def test_the_wills_of_a_broker_that_shuts_down_cause_no_replan():
    field = Field().under_way()
    for drone, agent in field.agents.items():
        field.coordinator.receive(Gone(drone, agent.boot), field.now_s)
    field.run_broker(False)
    field.wait(3)
    field.run_broker(True)
    assert field.finish().replans == 0


@pytest.mark.parametrize("pair", [(0, 1), (0, 5), (1, 3), (2, 3), (2, 4), (4, 5)])
def test_two_swapped_seeds_are_named(pair):
    field = Field()
    tripods_m = field.world.radios.tripods_m
    tripods_m[list(pair)] = tripods_m[list(pair[::-1])]
    field.wait(8)
    words = f"seeds {pair[0] + 1} and {pair[1] + 1} are swapped"
    assert words in field.coordinator.command("launch")[0]


def test_an_unknown_battery_goes_by_time():
    field = Field(settings={"safety.endurance_s": 300})
    telemetry = field.fleet.telemetry
    field.fleet.telemetry = lambda i, now_s: replace(telemetry(i, now_s), battery=None)
    field.launch().reach(Phase.DONE)
    assert min(copter.pack.charge for copter in field.fleet.copters) > 0.2


def test_a_spare_is_launched_only_for_a_round_trip():
    field = Field("crash@100%").under_way()
    spares = np.flatnonzero(field.heights_m == 0)
    for row in spares:
        field.fleet.drain(row, 0.22)
    assert field.finish().outcome == "partial"
    assert field.heights_m[spares].max() == 0


def test_a_hold_that_outlasts_the_batteries_is_warned_of_and_ends_at_home():
    field = Field(settings={"safety.endurance_s": 300}).under_way()
    field.coordinator.command("hold")
    field.reach(Phase.DONE)
    warned, called = (
        next(n for n, line in enumerate(field.log) if words in line)
        for words in ("will soon just suffice", "re-plan: the batteries")
    )
    assert warned < called
    assert field.coordinator.summary().lost == []


@pytest.mark.parametrize(
    "spec", ["compass=-90:all@30%+5", "off:7", "crowd=0.8@12s+40", "pause:mover@50%+3.5"]
)
def test_a_fault_is_written_as_it_is_read(spec):
    assert str(parse_fault(spec)) == spec


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("off@5%", "takes no @"),
        ("kill=2@5%", "has no size"),
        ("crowd=1@5%", "a share of the airtime"),
        ("crowd:any@5%", "takes no WHO"),
        ("drift=2", "expected KIND"),
    ],
)
def test_a_wrong_fault_is_refused_with_its_cause(spec, cause):
    with pytest.raises(InputError, match=cause):
        parse_fault(spec)


def test_a_moment_of_doubt_in_a_crowd_is_not_taken_for_blindness():
    assert fly("drift=2.9:any@10s+1.1").summary.lost == []


def carried_towards_a_neighbour(field, drone, mps):
    """The closest that the two then come."""
    positions_m = field.fleet.positions_m
    gaps_m = np.linalg.norm(positions_m - positions_m[drone - 1], axis=1)
    way_m = complex(*(positions_m[gaps_m.argsort()[1]] - positions_m[drone - 1])[:2])
    field.fleet.estimator.mislead(drone - 1, mps * way_m / abs(way_m))
    field.wait(8)
    return field.referee.separation.closest.distance_m


@pytest.mark.parametrize("height_m", [0.02, 0.2, 6])
def test_a_wrong_velocity_at_lift_off_keeps_the_separation(height_m):
    field = Field().launch()
    field.until(lambda: field.heights_m.max() > height_m)
    assert carried_towards_a_neighbour(field, int(field.heights_m.argmax()) + 1, 2.5) > 2


def seen_from_one_side(error_m):
    """Anchors lie behind the drone, which believes itself `error_m` further ahead than it is."""
    bearings = np.radians([-40, -25, -10, 0, 5, 15, 30, 80])
    lines = zip(np.cos(bearings).tolist(), np.sin(bearings).tolist(), strict=True)
    return [(k, ux, uy, 0.0, 15.0, -error_m * ux, 0.2) for k, (ux, uy) in enumerate(lines)]


def test_moving_towards_all_its_anchors_is_not_taken_for_a_jump_of_the_radio():
    estimator = Estimator((0.0, 0.0), 0.0, 0.0)
    check, estimator.flying = CrossCheck(estimator), True
    for tick in range(1, 8):
        error_m = 1.5 + 0.6 * tick + estimator.position_m(0)[0]
        check.review(0.2 * tick, seen_from_one_side(error_m), settled=True, hops=0)
    assert (check.jump_m, check.trust) == (0, Trust.DOUBTED)
    assert estimator.position_m(0)[0] < -2


def test_a_place_that_outliers_have_made_up_does_not_become_a_drift():
    def proves(sigma_m):
        trial = Explanations(-3 + 0j, sigma_m, 0j, 0.0, 0j)
        for _ in range(4):
            trial.advance(0j, 0.2)
            trial.weigh(0j, 0.15)
        return trial.proves_a_fault

    assert (proves(sigma_m=0), proves(sigma_m=1.5)) == (True, False)


def test_a_wrong_height_over_the_seeds_is_blamed_on_neither_radio_nor_velocity():
    own_m, risen_m = np.array([0.0, 0.0, 15.0]), np.array([0.0, 0.0, 17.0])
    seeds_m = [(x, y, 0.0) for x in (-12, 0, 12) for y in (-14, -6)]
    sightings = []
    for anchor, at_m in enumerate([*seeds_m, (8, 6, 21), (-8, 6, 21), (8, 0, 15), (-8, 0, 15)]):
        distance_m = np.linalg.norm(own_m - at_m)
        error_m = np.linalg.norm(risen_m - at_m) - distance_m
        sightings.append((anchor, *(own_m - at_m) / distance_m, distance_m, error_m, 0.2))
    estimator = Estimator((0.0, 0.0), 0.0, 0.0)
    check, estimator.flying = CrossCheck(estimator), True
    for tick in range(1, 8):
        seen = check.review(0.2 * tick, sightings, settled=True, hops=0)
    assert (check.jump_m, check.trust) == (0, Trust.SOUND)
    assert max(abs(error_m) for *_, error_m, _ in seen) < 0.2
