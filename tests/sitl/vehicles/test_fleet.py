import cmath
import csv
import math

import numpy as np
import pytest

from autopilot_rig import SITE, STILL, SYSTEM, Rig, decode, fleet_of
from hexswarm.geometry.dynamics import ARDUCOPTER
from hexswarm_agent.drivers.ardupilot.codec import Codec, mav
from hexswarm_agent.ports import Fly, Land, Mode, TakeOff
from hexswarm_coordinator.geo import flatten
from hexswarm_sitl.vehicles.copter import Phase
from hexswarm_sitl.vehicles.mavlink import MavlinkVehicle
from hexswarm_sitl.vehicles.parameters import AIRCRAFT_FILE, FALLBACK_FILE, SWARM_FILE
from support import CONFIGS, shared

MANY = np.zeros((300, 2))


def run(fleet, intent, seconds, dt_s=0.2):
    for _ in range(round(seconds / dt_s)):
        for i in range(len(fleet.copters)):
            fleet.command(i, intent)
        fleet.step(dt_s)
    return fleet


def coast(fleet, seconds):
    for _ in range(round(seconds / 0.2)):
        fleet.step(0.2)


def flying(*arguments, height_m=5, **options):
    return run(fleet_of(*arguments, **options), TakeOff(height_m), 13 + height_m / 2)


@pytest.mark.parametrize("dt_s", [0.2, 0.04])
@pytest.mark.parametrize(
    "name",
    [
        "north_0_to_1",
        "north_0_to_2",
        "north_0_to_3",
        "north_0_to_5",
        "north_1_to_0",
        "north_2_to_0",
        "north_3_to_0",
        "north_5_to_0",
        "down_0_to_-1",
        "down_-1_to_0",
    ],
)
def test_velocity_steps_match_arducopter(name, dt_s):
    with shared("velocity-step.csv").open() as file:
        real = np.array([float(r["true_mps"]) for r in csv.DictReader(file) if r["run"] == name])
    axis, start, _, end = name.split("_")
    along = np.array([0, 1, 0] if axis == "north" else [0, 0, -1])
    fleet = run(flying(), Fly(tuple(along * float(start)), (0, 0, 0)), 6)
    start_m, model = fleet.positions_m[0], []
    for _ in range(20):
        run(fleet, Fly(tuple(along * float(end)), (0, 0, 0)), 0.2, dt_s)
        model.append(fleet.velocities_mps[0] @ along)
    assert model == pytest.approx(real[9:200:10], abs=0.11)
    flown_m = (fleet.positions_m[0] - start_m) @ along
    assert flown_m == pytest.approx(np.trapezoid([float(start), *real[:200]], dx=0.02), abs=0.12)


def arc_error_m(radius_m, speed_mps, feed_forward):
    fleet = run(flying(), Fly((speed_mps, 0, 0), (0, 0, 0)), 6)
    reference_m, worst_m, rate = complex(*fleet.positions_m[0, :2]), 0, speed_mps / radius_m
    arc_s = math.pi / 3 / rate
    for t_s in np.arange(0, arc_s + 3, 0.05):
        v = cmath.rect(speed_mps, rate * min(t_s, arc_s))
        a = 1j * v * rate * (feed_forward and t_s < arc_s)
        run(fleet, Fly((v.real, v.imag, 0), (a.real, a.imag, 0)), 0.05, 0.05)
        reference_m += cmath.rect(speed_mps, rate * min(t_s + 0.025, arc_s)) * 0.05
        worst_m = max(worst_m, abs(complex(*fleet.positions_m[0, :2]) - reference_m))
    return worst_m


@pytest.mark.parametrize(
    ("radius_m", "speed_mps", "plain_m", "fed_m"),
    [
        (5, 1, 0.56, 0.05),
        (5, 2, 1.19, 0.2),
        (5, 3, 1.84, 0.52),
        (8, 1, 0.58, 0.07),
        (8, 2, 1.17, 0.17),
        (8, 3, 1.81, 0.34),
    ],
)
def test_arcs_match_arducopter(radius_m, speed_mps, plain_m, fed_m):
    assert arc_error_m(radius_m, speed_mps, False) == pytest.approx(plain_m, rel=0.07)
    assert arc_error_m(radius_m, speed_mps, True) == pytest.approx(fed_m, abs=0.04)


@pytest.mark.parametrize("room_m", [1, 3, 10, 25])
def test_a_dead_agents_vehicle_stops_within_its_room_and_lands(room_m):
    fleet = run(flying(), Fly((ARDUCOPTER.safe_speed_mps(room_m), 0, 0), (0, 0, 0)), 8)
    x_m = fleet.positions_m[0, 0]
    coast(fleet, 4.6)
    assert 0.5 * room_m < fleet.positions_m[0, 0] - x_m < room_m
    assert fleet.copters[0].mode is not Mode.LAND
    coast(fleet, 0.6)
    assert fleet.copters[0].mode is Mode.LAND
    coast(fleet, 3.6)
    assert fleet.velocities_mps[0, 2] == pytest.approx(0, abs=0.01)
    coast(fleet, 2)
    assert fleet.velocities_mps[0, 2] == pytest.approx(-0.5, abs=0.06)


def test_take_off_and_landing_take_as_long_as_measured():
    fleet = fleet_of()
    assert run(fleet, TakeOff(5), 2).telemetry(0, 0).problems[0].needs == "wait"
    assert not fleet.copters[0].armed
    run(fleet, None, 2)
    assert run(fleet, TakeOff(5), 3.2).positions_m[0, 2] < 0.1
    assert run(fleet, TakeOff(5), 3.8).positions_m[0, 2] == pytest.approx(4.75, abs=0.25)
    assert not fleet.telemetry(0, 0).airborne
    assert run(fleet, TakeOff(5), 1.2).telemetry(0, 0).airborne
    assert run(fleet, Land(), 5).velocities_mps[0, 2] == pytest.approx(-0.5, abs=0.01)
    assert run(fleet, Land(), 6.4).positions_m[0, 2] == 0
    assert fleet.telemetry(0, 0).airborne
    assert not run(fleet, Land(), 2).telemetry(0, 0).armed


@pytest.mark.parametrize("stick_centred", [True, False])
def test_a_setpoint_cancels_a_take_off_and_it_disarms_only_with_the_stick_down(stick_centred):
    fleet = fleet_of()
    fleet.copters[0].stick_centred = stick_centred
    run(fleet, TakeOff(5), 3.2)
    fleet.copters[0].steer((0, 0, 1), (0, 0, 0))
    assert run(fleet, None, 8).copters[0].armed
    assert run(fleet, None, 2.2).copters[0].armed is stick_centred
    assert fleet.positions_m[0, 2] == 0


def test_errors_have_the_size_that_is_set():
    fleet = fleet_of(MANY, pad_error_m=0.3, height_error_m=0.3, heading_error_deg=2)
    assert fleet.positions_m[:, :2].std() == pytest.approx(0.3, rel=0.15)
    assert {fleet.telemetry(i, 0).height_m for i in range(300)} == {0}
    run(run(fleet, TakeOff(5), 14), Fly((2, 0, 0), (0, 0, 0)), 4)
    heights_m = [fleet.telemetry(i, 0).height_m for i in range(300)]
    assert np.std(heights_m - fleet.positions_m[:, 2]) == pytest.approx(0.3, rel=0.15)
    east, north, _ = fleet.velocities_mps.T
    assert np.degrees(np.arctan2(north, east)).std() == pytest.approx(2, rel=0.15)


@pytest.mark.parametrize("intent", [STILL, Land()])
def test_a_vehicle_wanders_unawares_unless_it_is_exact(intent):
    fleet = flying(MANY, height_m=20, drift_mps=0.03, exact=[0])
    before_mps = fleet.velocities_mps[:, :2]
    after_mps = run(fleet, intent, 20).velocities_mps[:, :2]
    assert after_mps.std() == pytest.approx(0.03, rel=0.15)
    kept = np.corrcoef(before_mps.ravel(), after_mps.ravel())[0, 1]
    assert kept == pytest.approx(math.exp(-20 / 30), abs=0.1)
    assert fleet.positions_m[:, :2].std() > 0.5
    assert fleet.telemetry(1, 0).velocity_mps[:2] == (0, 0)
    assert not fleet.positions_m[0, :2].any()


def test_one_error_can_be_changed_alone():
    def flown(**errors):
        return run(flying(MANY[:5], drift_mps=0.03, **errors), STILL, 5).positions_m

    assert np.array_equal(flown(gps_error_m=0), flown(gps_error_m=30))
    assert np.array_equal(flown(), flown(heading_error_deg=5))


def test_truth_is_in_the_lattice_frame():
    fleet = run(flying(rotation_deg=90), Fly((0, 1, 0), (0, 0, 0)), 5)
    assert fleet.velocities_mps[0] == pytest.approx((1, 0, 0), abs=0.01)


def test_faults():
    east = Fly((1, 0, 0), (0, 0, 0))
    fleet = run(flying(MANY[:4], height_m=15), east, 3)
    fleet.crash(0)
    fleet.stall(1, True)
    fleet.take_over(2, True)
    fleet.drain(3, 0.2)
    assert run(fleet, east, 1).copters[0].phase is Phase.FALLING
    assert run(fleet, east, 4).velocities_mps[:, 0] == pytest.approx((0, 0, 0, 1), abs=0.02)
    assert (fleet.copters[0].phase is Phase.FALLING, fleet.positions_m[0, 2]) == (False, 0)
    assert fleet.telemetry(3, 0).battery == pytest.approx(0.2 - 5 / 1800)
    run(fleet, Land(), 1)
    coast(fleet, 10)
    assert [fleet.copters[i].mode is Mode.LAND for i in (1, 2)] == [True, False]
    fleet.take_over(2, False)
    assert fleet.telemetry(2, 0).mode is Mode.GUIDED


def test_the_direct_link_flies_as_the_driver_does():
    direct, rig = flying(), Rig().airborne(5)
    for intent in (Fly((3, 1, 1), (0.5, 0, 0)), STILL, Land()):
        rig.run(intent, 4)
        assert run(direct, intent, 4).positions_m[0] == pytest.approx(rig.position_m, abs=0.15)


def test_mavlink_sends_only_what_is_asked_for():
    fleet, station = fleet_of(gps_error_m=3, site_elevation_m=1500), Codec(255, 190)
    vehicle = MavlinkVehicle(fleet, 0, SYSTEM)

    def listen(seconds):
        vehicle.receive(station.flush())
        steps = range(seconds * 20)
        return decode(b"".join(fleet.step(0.05) or vehicle.poll() for _ in steps))

    assert {message.get_type() for message in listen(5)} == {"HEARTBEAT"}
    station.command(SYSTEM, mav.MAV_CMD_SET_MESSAGE_INTERVAL, 33, 250_000)
    station.command(SYSTEM + 1, mav.MAV_CMD_COMPONENT_ARM_DISARM, 1)
    fixes = [message for message in listen(5) if message.get_msgId() == 33]
    assert len(fixes) == pytest.approx(20, abs=1)
    (off_m,) = flatten(np.array([[fixes[0].lon, fixes[0].lat]]) / 1e7, SITE[::-1])
    assert off_m == pytest.approx(fleet.errors.gps_m[0], abs=0.02)
    assert (fixes[0].alt, fleet.copters[0].armed) == (1_500_000, False)


@pytest.mark.parametrize("file", [AIRCRAFT_FILE, SWARM_FILE, FALLBACK_FILE])
def test_configs_has_the_packaged_parameter_files(file):
    assert (CONFIGS / file.name).read_text() == file.read_text()
