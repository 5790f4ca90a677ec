"""What goes wrong with links and autopilots for people who fly swarms."""

import asyncio
import time
from collections import deque

import numpy as np
import pytest

from autopilot_rig import STILL, SYSTEM, Rig, altered, decode, fleet_of
from hexswarm_agent.drivers.ardupilot.codec import Codec, mav
from hexswarm_agent.drivers.autopilot import Autopilot
from hexswarm_agent.drivers.link import Link
from hexswarm_agent.drivers.radio import Scanner
from hexswarm_agent.ports import Fly, Land, Mode, TakeOff
from hexswarm_sitl.vehicles.linktrack import encode
from hexswarm_sitl.vehicles.mavlink import MavlinkVehicle

EAST = Fly((1, 0, 0), (0, 0, 0))


def shifted(north_m, east_m, down_m):
    def shift(message):
        if message.get_type() in ("LOCAL_POSITION_NED", "HOME_POSITION"):
            message.x += north_m
            message.y += east_m
            message.z += down_m

    return altered(shift)


def stranger(system, component):
    codec = Codec(system, component)
    codec.send.heartbeat_send(2, mav.MAV_AUTOPILOT_ARDUPILOTMEGA, 128, 6, 4)
    codec.send.local_position_ned_send(10**8, 50, 50, -50, 9, 9, 9)
    codec.send.param_value_send(b"FS_GCS_ENABLE", 0, 9, 1, 0)
    return codec.flush()


def test_another_vehicles_telemetry_appears_on_a_link():
    rig = Rig(system=SYSTEM)
    rig.down = lambda data: stranger(8, 1) + data + stranger(255, 190)
    rig.airborne()
    rig.down = lambda data: data + stranger(8, 1) + stranger(SYSTEM, 154)
    telemetry = rig.run(EAST, 4)
    assert telemetry.mode is Mode.GUIDED
    assert telemetry.velocity_mps == pytest.approx((1, 0, 0), abs=0.05)
    assert {getattr(message, "target_system", 0) for message in rig.sent} == {0, SYSTEM}


def test_another_vehicle_on_a_link_that_names_no_system_stops_the_take_off():
    rig = Rig()
    rig.down = lambda data: data + stranger(8, 1)
    (problem,) = rig.run(TakeOff(3), 10).problems
    assert "7 and 8" in problem.detail
    assert not rig.copter.armed


def test_every_vehicle_believes_it_is_at_the_origin():
    plain, elsewhere = Rig(pads_m=[(40, 9)]), Rig(pads_m=[(40, 9)])
    elsewhere.down = shifted(300, -70, 12)
    assert plain.run(None, 5).local_m == (0, 0)
    elsewhere.run(None, 5)
    for rig in (plain, elsewhere):
        assert rig.airborne().run(EAST, 5).height_m == pytest.approx(rig.position_m[2], abs=0.01)
    assert elsewhere.position_m == pytest.approx(plain.position_m)


def test_the_autopilots_position_estimate_jumps():
    rig = Rig().airborne()
    before, before_m = rig.run(STILL, 3), rig.position_m
    rig.down = shifted(20, -1, 4)
    after = rig.run(STILL, 5)
    assert rig.position_m == pytest.approx(before_m, abs=0.02)
    assert after.local_m == pytest.approx(before.local_m, abs=0.02)
    assert after.height_m == pytest.approx(before.height_m, abs=0.02)
    setpoints = [m for m in rig.sent if m.get_type() == "SET_POSITION_TARGET_LOCAL_NED"]
    assert {setpoint.type_mask & 7 for setpoint in setpoints} == {7}


def test_heights_come_in_different_datums():
    rig, altitudes_m = Rig(site_elevation_m=1500), []
    station = Codec(255, 190)
    station.command(SYSTEM, mav.MAV_CMD_SET_MESSAGE_INTERVAL, 33, 500_000)
    rig.vehicle.receive(station.flush())
    origin_at_sea_level = shifted(0, 0, -1500)

    def down(data):
        altitudes_m.extend(m.alt / 1000 for m in decode(data) if m.get_msgId() == 33)
        return origin_at_sea_level(data)

    rig.down = down
    heights_m = rig.airborne(5).telemetry.height_m, rig.position_m[2], altitudes_m[-1] - 1500
    assert heights_m == pytest.approx((5, 5, 5), abs=0.2)


@pytest.mark.parametrize(
    ("words", "needs"),
    [
        ("Gyros inconsistent", "wait"),
        ("Compass not calibrated, and the hardware safety switch has not been pressed", "person"),
    ],
)
def test_arming_is_refused_and_the_reason_is_in_a_separate_text(words, needs):
    rig = Rig()
    rig.copter.arm = lambda: words
    (problem,) = rig.run(TakeOff(3), 15).problems
    assert (problem.needs, problem.detail) == (needs, f"Arm: {words}")
    del rig.copter.arm
    telemetry = rig.run(TakeOff(3), 12)
    assert (telemetry.airborne, telemetry.problems) == (True, ())


def test_a_repeated_command_counts_as_a_failure():
    clean, rough, lost = Rig(), Rig(), []

    def lose_first_acks(message):
        if message.get_type() == "COMMAND_ACK" and lost.count(message.command) < 2:
            lost.append(message.command)
            return False
        return True

    rough.up, rough.down = lambda data: data * 2, altered(lose_first_acks)
    for intent, seconds in ((TakeOff(3), 20), (EAST, 5), (Land(), 14)):
        expected, got = clean.run(intent, seconds), rough.run(intent, seconds)
        assert (got.mode, got.armed, got.problems) == (expected.mode, expected.armed, ())
        assert rough.position_m == pytest.approx(clean.position_m, abs=0.05)
    assert mav.MAV_CMD_NAV_TAKEOFF in lost


@pytest.mark.parametrize("intent", [TakeOff(3), EAST, Land()])
def test_software_takes_control_back_from_the_pilot(intent):
    rig = Rig().airborne()
    rig.fleet.take_over(0, True)
    rig.run(STILL, 0.2)
    rig.sent.clear()
    telemetry = rig.run(intent, 20)
    assert (telemetry.mode, telemetry.airborne) == (Mode.OTHER, True)
    assert {message.get_type() for message in rig.sent} == {"HEARTBEAT", "TIMESYNC"}


def test_some_of_a_large_fleet_stay_on_the_ground():
    rig = Rig()
    rig.copter.take_off = lambda height_m: True
    seen = [rig.run(TakeOff(3), 1) for _ in range(25)]
    assert any(telemetry.armed for telemetry in seen)
    assert not any(telemetry.airborne for telemetry in seen)
    assert seen[-1].problems[0].needs == "person"


def test_readings_lag_under_cpu_load():
    rig = Rig().airborne()
    backlog = deque([b""] * 15)
    rig.down = lambda data: backlog.append(data) or backlog.popleft()
    assert rig.run(STILL, 30).at_s == pytest.approx(rig.now_s - 1.5, abs=0.15)
    rig.run(EAST, 1.4)
    rig.driver.receive(b"".join(reversed(backlog)), rig.now_s)
    telemetry = rig.driver.telemetry(rig.now_s)
    assert telemetry.at_s == pytest.approx(rig.now_s, abs=0.15)
    assert telemetry.velocity_mps == pytest.approx(rig.fleet.velocities_mps[0])

    scanner = Scanner("linktrack", {2: 2})
    scanner.receive(encode(1, {2: 5}, 10.0), 50.0)
    scanner.receive(encode(1, {2: 6}, 10.1) + encode(1, {2: 7}, 10.2), 53.0)
    scan = scanner.scans()[-1]
    assert (scan.at_s, scan.ranges_m) == (pytest.approx(50.2, abs=0.01), {2: 7})


def test_a_companion_computer_boots_in_1970(monkeypatch):
    usual, stepped = Rig().airborne(), Rig()
    steps = np.random.default_rng(1)
    monkeypatch.setattr(time, "time", lambda: float(steps.choice([0, 2e9])))
    assert stepped.airborne().telemetry == usual.telemetry


async def test_a_dropped_link_spins_the_reader_at_full_cpu(monkeypatch):
    fleet, writers, reads, read = fleet_of(), [], [], Link._receive
    monkeypatch.setattr(Link, "_receive", lambda *args: reads.append(1) or read(*args))

    async def serve(reader, writer):
        writers.append(writer)
        vehicle = MavlinkVehicle(fleet, 0, SYSTEM)  # It knows nothing of earlier requests.
        while data := await reader.read(4096):
            vehicle.receive(data)
            writer.write(vehicle.poll())

    async def tick_until(condition):
        async with asyncio.timeout(20):
            while True:
                fleet.step(0.1)
                telemetry = autopilot.telemetry()
                autopilot.command(STILL if telemetry and telemetry.airborne else TakeOff(3))
                if telemetry and condition(telemetry):
                    return
                await asyncio.sleep(0.002)

    def clock():
        return fleet.copters[0].now_s

    server = await asyncio.start_server(serve, "127.0.0.1", 0)
    port = server.sockets[0].getsockname()[1]
    async with Autopilot(f"tcp://127.0.0.1:{port}", clock) as autopilot:
        await tick_until(lambda telemetry: telemetry.armed)
        server.close()
        writers[0].close()
        await tick_until(lambda telemetry: clock() - telemetry.at_s > 3)
        reads.clear()
        await asyncio.sleep(0.7)
        assert not reads
        async with await asyncio.start_server(serve, "127.0.0.1", port):
            await tick_until(lambda telemetry: clock() - telemetry.at_s < 0.5)
            assert len(writers) == 2
            writers[1].close()
