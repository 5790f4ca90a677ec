"""Where ArduCopter, or the aircraft round it, is not what one would assume."""

import math

import pytest

from autopilot_rig import STILL, SYSTEM, Rig, altered
from hexswarm_agent.drivers.ardupilot.codec import BRAKE, Codec, mav
from hexswarm_agent.ports import Fly, Land, Mode, TakeOff

SET_MODE = mav.MAV_CMD_DO_SET_MODE


def said(telemetry):
    return " ".join([*(problem.detail for problem in telemetry.problems), *telemetry.warnings])


@pytest.mark.parametrize(("jerk", "wrong"), [(5, []), (2, ["PSC_NE_JERK is 2"])])
def test_the_jerk_limit_is_read_under_its_newer_name(jerk, wrong):
    rig = Rig()
    del rig.vehicle.parameters["PSC_JERK_NE"]
    rig.vehicle.parameters["PSC_NE_JERK"] = jerk
    assert [p.detail.split(",")[0] for p in rig.run(None, 6).problems] == wrong


@pytest.mark.parametrize(
    ("change", "wrong"),
    [
        ({"MAV_GCS_SYSID_HI": 255}, ["MAV_GCS_SYSID_HI is 255"]),
        ({"GUID_OPTIONS": 33}, ["GUID_OPTIONS is 33"]),
        ({"GUID_OPTIONS": 1}, []),
        ({"BATT2_MONITOR": 4}, ["BATT2_FS_CRT_ACT is 2"]),
        ({"BATT2_MONITOR": 0}, []),
    ],
)
def test_parameters_that_undo_the_others(change, wrong):
    rig = Rig()
    rig.vehicle.parameters |= {"BATT2_FS_LOW_ACT": 0, "BATT2_FS_CRT_ACT": 2} | change
    assert [p.detail.split(",")[0] for p in rig.run(TakeOff(3), 7).problems] == wrong
    assert rig.copter.armed == (not wrong)


def test_an_autopilot_that_answers_only_for_the_first_releases_parameters_passes():
    rig, first = Rig(), ("MAV_GCS_SYSID", "GUID_TIMEOUT", "WP_ACC", "PSC_JERK_NE", "LAND_SPD_MS")
    rig.vehicle.parameters = {
        name: value
        for name, value in rig.vehicle.parameters.items()
        if name in first or name.startswith(("FS_", "BATT_FS_", "FENCE_"))
    }
    assert rig.run(None, 6).problems == ()
    assert "cannot switch" in said(rig.airborne().telemetry)


@pytest.mark.parametrize(
    ("change", "warned"),
    [
        ({}, False),
        ({"BATT_FS_LOW_ACT": 0}, True),
        ({"BATT_FS_LOW_ACT": 0, "BATT_CRT_MAH": 500}, False),
        ({"MOT_BAT_VOLT_MAX": 25.2}, True),
        ({"BATT_MONITOR": 0}, True),
    ],
)
def test_an_aircraft_without_a_battery_failsafe_is_named(change, warned):
    rig = Rig()
    rig.vehicle.parameters |= change
    assert ("no battery failsafe" in said(rig.run(None, 6))) == warned


@pytest.mark.parametrize(("monitor", "error"), [("current", 0.04), ("voltage", 0.1)])
def test_a_half_empty_battery_reads_as_that_on_the_ground_and_under_load(monitor, error):
    rig = Rig(endurance_s=200)
    rig.fleet.fit_battery(0, 0.5, monitor)
    assert rig.run(None, 6).battery == pytest.approx(0.5, abs=0.04)
    rig.airborne()
    for intent in (STILL, STILL, Fly((0, 0, 1.5), (0, 0, 0)), STILL, STILL, STILL):
        assert rig.run(intent, 7).battery == pytest.approx(rig.copter.pack.charge, abs=error + 0.04)
    assert rig.telemetry.battery == pytest.approx(rig.copter.pack.charge, abs=error)


def test_a_level_that_is_unknown_or_unchecked_is_said_to_be():
    unknown, unchecked = Rig(), Rig()
    unknown.fleet.fit_battery(0, 0.5, "none")
    unchecked.vehicle.parameters["MOT_BAT_VOLT_MAX"] = 0
    assert "level is unknown" in said(unknown.run(None, 6))
    assert unknown.telemetry.battery is None
    assert "may be too high" in said(unchecked.run(None, 6))


@pytest.mark.parametrize("monitor", ["current", "voltage"])
def test_a_dip_of_a_second_is_not_an_empty_battery(monitor):
    def dip(message):
        if message.get_type() == "SYS_STATUS":
            message.voltage_battery -= 1500
            message.battery_remaining = min(message.battery_remaining, 5)

    rig = Rig()
    rig.fleet.fit_battery(0, 0.5, monitor)
    before = rig.airborne().run(STILL, 20).battery
    rig.down = altered(dip)
    assert rig.run(STILL, 1).battery == pytest.approx(before, abs=0.01)
    assert rig.run(STILL, 8).battery < 0.1


def test_the_throttle_stick_must_suit_both_arming_and_a_pilot():
    rig = Rig()
    rig.vehicle.parameters["RC_OPTIONS"] = 32
    (problem,) = rig.run(None, 6).problems
    assert "bit 5 of RC_OPTIONS" in problem.detail
    rig.copter.stick_centred = False
    assert "would sink" in said(rig.airborne(10).telemetry)
    rig.fleet.take_over(0, True)
    assert rig.run(None, 3).velocity_mps[2] == pytest.approx(-2.5, abs=0.2)


@pytest.mark.parametrize(("breached", "mode"), [(True, Mode.LAND), (False, Mode.OTHER)])
def test_a_fence_that_brakes_is_not_a_pilot_and_the_aircraft_lands(breached, mode):
    def brake(message):
        if message.get_type() == "HEARTBEAT" and rig.copter.mode is Mode.OTHER:
            message.custom_mode = BRAKE
        if message.get_type() == "SYS_STATUS" and breached:
            message.onboard_control_sensors_enabled |= mav.MAV_SYS_STATUS_GEOFENCE

    rig = Rig()
    rig.vehicle.parameters["FENCE_ACTION"] = 4
    rig.airborne().down = altered(brake)
    rig.copter.set_mode(Mode.OTHER)
    assert rig.run(None, 3).mode is rig.copter.mode is mode


def test_a_remote_id_module_has_a_remedy_that_works():
    module = Codec(SYSTEM, mav.MAV_COMP_ID_ODID_TXRX_1)
    module.send.heartbeat_send(mav.MAV_TYPE_ODID, mav.MAV_AUTOPILOT_INVALID, 0, 0, 4)
    heartbeat, plain, mended = module.flush(), Rig(), Rig(agent=200)
    mended.vehicle.parameters["MAV_GCS_SYSID"] = 200
    plain.down = mended.down = lambda data: heartbeat + data
    assert "?agent=ID" in said(plain.run(None, 6))
    mended.airborne()
    for _ in range(7):
        mended.vehicle.receive(heartbeat)
        mended.run(None, 1, alive=False)
    assert mended.copter.mode is Mode.LAND


@pytest.mark.parametrize(("intent", "armed"), [(Land(), False), (None, True)])
def test_in_a_strong_wind_it_is_the_driver_that_disarms(intent, armed):
    rig = Rig(wind_mps=7).airborne()
    while rig.position_m[2] > 0:
        assert rig.run(Land(), 0.2).armed
    assert rig.run(intent, 8).armed is armed


def test_one_that_hangs_in_land_is_not_disarmed():
    rig = Rig().airborne()
    fly = rig.copter.run
    rig.copter.run = lambda *state: fly(*state) and (0j, 0, 0j, 0, math.inf)
    assert rig.run(Land(), 15).armed


def paused(seconds, meanwhile=lambda rig: None):
    rig = Rig(position="swarm", fed=True).airborne(8)
    rig.run(None, 2, alive=False)
    meanwhile(rig)
    rig.run(None, seconds - 2, alive=False)
    rig.run(None, 0.2)
    assert rig.telemetry.mode is Mode.LAND
    return rig


def test_an_agent_that_was_paused_takes_its_aircraft_back():
    rig = paused(3.6)
    assert rig.telemetry.reclaimable
    telemetry = rig.run(STILL, 1)
    assert (telemetry.mode, telemetry.reclaimable) == (Mode.GUIDED, False)
    assert rig.run(STILL, 3).height_m == pytest.approx(8, abs=0.3)


def test_it_is_taken_back_also_once_it_sinks():
    assert paused(6.6).run(STILL, 1).mode is Mode.GUIDED


def pilot_lands(rig):
    rig.copter.set_mode(Mode.OTHER)
    rig.run(None, 0.2, alive=False)
    rig.copter.set_mode(Mode.LAND)


@pytest.mark.parametrize(
    ("seconds", "meanwhile"),
    [(3, lambda rig: rig.fleet.drain(0, 0.01)), (3, pilot_lands)],
)
def test_it_is_not_taken_back_from_another_failsafe_or_a_pilot(seconds, meanwhile):
    rig = paused(seconds, meanwhile)
    assert not rig.run(STILL, 4).reclaimable
    assert not rig.commands(SET_MODE)


@pytest.mark.parametrize(("percent", "told"), [(25, True), (85, False)])
def test_a_pack_that_was_swapped_with_the_autopilot_powered_asks_for_a_reboot(percent, told):
    def keep_counting(message):
        if message.get_type() == "SYS_STATUS":
            message.battery_remaining = percent

    rig = Rig()
    rig.down = altered(keep_counting)
    assert ("if it is a new one, reboot" in said(rig.run(None, 6))) is told
    rig.down = lambda data: data
    assert "reboot" not in said(rig.run(None, 2))
