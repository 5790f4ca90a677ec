import math
import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from autopilot_rig import STILL, SYSTEM, Rig, altered, decode, fleet_of
from hexswarm_agent.drivers.ardupilot.codec import Codec, mav
from hexswarm_agent.drivers.ardupilot.driver import Driver
from hexswarm_agent.ports import Fly, Land, Mode, TakeOff
from hexswarm_sitl.vehicles.mavlink import MavlinkVehicle
from support import shared

ARM = mav.MAV_CMD_COMPONENT_ARM_DISARM


def needs(telemetry):
    return {(problem.check, problem.needs) for problem in telemetry.problems}


def test_a_whole_flight():
    rig = Rig()
    assert ("estimator", "wait") in needs(rig.run(None, 1))
    assert rig.run(None, 4).problems == ()
    assert rig.run(TakeOff(3), 10).height_m == pytest.approx(3, abs=0.2)
    telemetry = rig.run(Fly((2, -1, 0.5), (0, 0, 0)), 5)
    assert telemetry.velocity_mps == pytest.approx((2, -1, 0.5), abs=0.02)
    assert rig.fleet.velocities_mps[0] == pytest.approx((2, -1, 0.5), abs=0.02)
    assert (*telemetry.local_m, telemetry.height_m) == pytest.approx(rig.position_m, abs=0.01)
    telemetry = rig.run(Land(), 18)
    assert (telemetry.armed, telemetry.airborne, telemetry.mode) == (False, False, Mode.LAND)
    assert 0.97 < telemetry.battery < 1
    assert rig.run(TakeOff(3), 12).airborne


def test_a_setpoint_ends_a_take_off_only_once_the_aircraft_is_off_the_ground():
    rig = Rig()
    rig.run(None, 5)
    rig.run(TakeOff(5), 2.6)
    assert 0.3 < rig.run(STILL, 10).height_m < 2


@pytest.mark.parametrize("bad", [math.nan, math.inf, 1e300, 50])
def test_a_senseless_setpoint_becomes_a_stop_and_keeps_the_heading(bad):
    rig = Rig().airborne()
    rig.run(Fly((1, 0, 0), (0, bad, 0)), 0.2)
    (sent,) = [m for m in rig.sent if m.get_type() == "SET_POSITION_TARGET_LOCAL_NED"]
    assert (sent.vy, sent.afx, sent.yaw_rate) == (0, 0, 0)
    assert not sent.type_mask & mav.POSITION_TARGET_TYPEMASK_YAW_RATE_IGNORE


def test_an_agent_that_stops_calling_is_stopped_and_landed():
    rig = Rig().airborne()
    rig.run(Fly((2, 0, 0), (0, 0, 0)), 4)
    rig.run(None, 3.6, alive=False)
    assert abs(rig.fleet.velocities_mps[0, 0]) < 0.1
    assert rig.fleet.copters[0].mode is not Mode.LAND
    rig.run(None, 1.6, alive=False)
    assert rig.fleet.copters[0].mode is Mode.LAND
    assert rig.run(None, 2).mode is Mode.LAND


def test_an_agent_that_hears_nothing_lets_the_failsafe_land():
    rig = Rig().airborne()
    rig.down = lambda data: b""
    assert needs(rig.run(STILL, 8)) == {("link", "wait")}
    assert rig.fleet.copters[0].mode is Mode.LAND


def test_a_restarted_agent_never_takes_a_flying_aircraft_for_a_standing_one():
    rig = Rig().airborne(6)
    rig.driver = Driver()
    seen = [telemetry for _ in range(15) if (telemetry := rig.run(None, 0.2))]
    assert seen
    assert all(t.airborne and t.height_m == pytest.approx(6, abs=0.3) for t in seen)


def test_a_reboot_brings_new_streams_and_a_new_look_at_the_parameters():
    rig = Rig()
    assert rig.run(None, 30).problems == ()
    rig.fleet = fleet_of()
    rig.vehicle = MavlinkVehicle(rig.fleet, 0, SYSTEM)
    rig.vehicle.parameters["FS_GCS_ENABLE"] = 0
    telemetry = rig.run(None, 6)
    assert rig.now_s - telemetry.at_s < 0.25
    assert needs(telemetry) == {("parameters", "person")}


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("FS_GCS_ENABLE", 1),
        ("FS_GCS_TIMEOUT", 6),
        ("GUID_TIMEOUT", 3),
        ("FS_OPTIONS", 4),
        ("FS_OPTIONS", 16),
        ("FS_THR_ENABLE", 1),
        ("FS_EKF_ACTION", 2),
        ("FS_DR_ENABLE", 2),
        ("BATT_FS_LOW_ACT", 2),
        ("BATT_FS_CRT_ACT", 2),
        ("FENCE_ACTION", 1),
        ("MAV_GCS_SYSID", 255),
        ("WP_ACC", 1),
        ("PSC_JERK_NE", 2),
        ("LAND_SPD_MS", 0.25),
    ],
)
def test_an_unsafe_parameter_grounds_it_until_it_is_put_right(name, value):
    rig = Rig()
    good, rig.vehicle.parameters[name] = rig.vehicle.parameters[name], value
    (problem,) = rig.run(TakeOff(3), 6).problems
    assert problem.needs == "person"
    assert problem.detail.startswith(f"{name} is {value}")
    assert not rig.commands(ARM)
    rig.vehicle.parameters[name] = good
    assert rig.run(None, 6).problems == ()


@pytest.mark.parametrize(("acceleration", "wrong"), [(250, []), (100, ["WPNAV_ACCEL is 100"])])
def test_parameters_are_read_under_their_older_names(acceleration, wrong):
    rig = Rig()
    for name in ("MAV_GCS_SYSID", "WP_ACC", "PSC_JERK_NE", "LAND_SPD_MS"):
        del rig.vehicle.parameters[name]
    old = {"SYSID_MYGCS": SYSTEM, "WPNAV_ACCEL": acceleration, "PSC_JERK_XY": 5, "LAND_SPEED": 50}
    rig.vehicle.parameters |= old
    assert [p.detail.split(",")[0] for p in rig.run(None, 6).problems] == wrong


def test_a_parameter_that_never_comes_needs_a_person():
    rig = Rig()
    del rig.vehicle.parameters["GUID_TIMEOUT"]
    assert needs(rig.run(None, 10)) == {("parameters", "wait")}
    (problem,) = rig.run(None, 12).problems
    assert (problem.needs, "GUID_TIMEOUT" in problem.detail) == ("person", True)


@pytest.mark.parametrize(
    ("result", "words"),
    [(None, "unanswered"), (mav.MAV_RESULT_UNSUPPORTED, "not supported"), (4, "is refused")],
)
def test_unanswered_unsupported_and_refused_are_told_apart(result, words):
    def answer(message):
        if message.get_type() == "COMMAND_ACK":
            message.result = result
            return result is not None
        return True

    rig = Rig()
    rig.copter.take_off = lambda height_m: False
    rig.down = altered(answer)
    (problem,) = rig.run(TakeOff(3), 11).problems
    assert problem.detail.startswith("take-off")
    assert words in problem.detail


def test_a_take_off_that_a_pilot_ends_is_not_tried_again():
    rig = Rig()
    while not rig.copter.armed:
        rig.run(TakeOff(3), 0.2)
    rig.copter.set_mode(Mode.OTHER)
    assert needs(rig.run(TakeOff(3), 30)) == {("arming", "person")}
    assert (rig.position_m[2], rig.copter.mode) == (0, Mode.OTHER)


def test_another_kind_of_autopilot_is_named_and_left_alone():
    rig = Rig()
    rig.down = altered(lambda m: setattr(m, "autopilot", mav.MAV_AUTOPILOT_PX4))
    assert needs(rig.run(TakeOff(3), 8)) == {("link", "person")}
    assert {message.get_type() for message in rig.sent} == {"HEARTBEAT", "TIMESYNC"}


def test_a_gimbal_whose_heartbeats_would_hide_a_dead_agent_is_reported():
    gimbal = Codec(SYSTEM, mav.MAV_COMP_ID_GIMBAL)
    gimbal.send.heartbeat_send(mav.MAV_TYPE_GIMBAL, mav.MAV_AUTOPILOT_INVALID, 0, 0, 4)
    heartbeat = gimbal.flush()
    rig = Rig()
    rig.down = lambda data: heartbeat + data
    assert needs(rig.run(None, 6)) == {("link", "person")}


@given(st.lists(st.binary(max_size=300) | st.sampled_from([b"\xfd", b"\xfe\x09"]), max_size=20))
def test_junk_does_no_lasting_harm(chunks):
    rig = Rig()
    for chunk in chunks:
        rig.driver.receive(chunk, rig.now_s)
        rig.vehicle.receive(chunk)
    rig.driver.receive(bytes(300), rig.now_s)
    assert rig.run(None, 1.4).mode is Mode.OTHER


def recording():
    data, at = shared("copter-guided.tlog").read_bytes(), 0
    while at < len(data):
        (stamp_us,) = struct.unpack_from(">Q", data, at)
        end = at + 8 + data[at + 9] + (12 if data[at + 8] == 0xFD else 8)
        yield stamp_us / 1e6, data[at + 8 : end]
        at = end


def test_a_recording_of_the_real_autopilot():
    driver, seen, setpoints_s = Driver(), {}, []
    frames = list(recording())
    for stamp_s, frame in frames:
        now_s = stamp_s - frames[0][0]
        driver.receive(frame, now_s)
        seen[round(now_s)] = now_s, driver.telemetry(now_s)
        if any(m.get_msgId() == 84 for m in decode(driver.command(STILL, now_s))):
            setpoints_s.append(now_s)
    at = {second: telemetry for second, (_, telemetry) in seen.items()}
    booting = {(p.needs, p.detail) for p in at[30].problems if p.check != "parameters"}
    assert ("wait", "Arm: Need Position Estimate") in booting
    assert {needs for needs, _ in booting} == {"wait"}
    assert [second for second in at if at[second] and at[second].airborne] == [*range(50, 105)]
    assert (at[45].armed, at[45].mode) == (True, Mode.GUIDED)
    assert at[51].height_m == pytest.approx(5, abs=0.15)
    assert at[56].velocity_mps == pytest.approx((0, 1, 0), abs=0.1)
    assert at[66].velocity_mps == pytest.approx((3, 0, 0), abs=0.1)
    assert at[76].velocity_mps == pytest.approx((0, 0, 1), abs=0.1)
    assert at[81].local_m == pytest.approx((15, 5), abs=0.3)
    assert (at[90].mode, at[106].armed) == (Mode.LAND, False)
    assert all(0 <= seen[s][0] - at[s].at_s < 0.15 for s in range(43, 106))
    assert 0.3 < at[46].height_m < 0.5
    assert (setpoints_s[0], setpoints_s[-1]) == pytest.approx((46.5, 82.4), abs=0.1)
