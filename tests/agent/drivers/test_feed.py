"""Flying on our fix, from the start or once GNSS is lost."""

import math

import numpy as np
import pytest

from autopilot_rig import SITE, STILL, SYSTEM, Rig, altered
from hexswarm_agent.drivers.ardupilot.codec import SET_SOURCES, Codec, mav
from hexswarm_agent.ports import Fly, Land, Mode, TakeOff
from hexswarm_coordinator.geo import flatten

EAST = Fly((4, 0, 0), (0, 0, 0))
FAR_PAD = [(200, -80)]


def fixes(rig):
    return [m for m in rig.sent if m.get_type() == "VISION_POSITION_ESTIMATE"]


def details(telemetry):
    return " ".join(problem.detail for problem in telemetry.problems)


def test_a_whole_flight_without_gnss():
    rig = Rig(position="swarm", pads_m=FAR_PAD, wind_mps=3)
    rig.vehicle.parameters["GPS1_TYPE"] = 0
    assert "waits for a fix" in details(rig.run(TakeOff(3), 8))
    rig.fed, rig.fix_changes = True, {"origin": None}
    assert "autopilot.site" in details(rig.run(TakeOff(3), 4))
    assert not rig.copter.armed
    rig.fix_changes = {}
    telemetry = rig.airborne().run(EAST, 8)
    assert (telemetry.on_our_fix, telemetry.problems, telemetry.warnings) == (True, (), ())
    assert rig.fleet.velocities_mps[0] == pytest.approx((4, 0, 0), abs=0.3)
    assert telemetry.local_m == pytest.approx(rig.position_m[:2], abs=0.3)
    assert not rig.run(Land(), 12).armed


def test_a_fix_is_carried_to_the_present_with_its_error_and_its_resets():
    rig = Rig(position="swarm", fed=True)
    rig.vehicle.parameters["GPS1_TYPE"] = 0
    rig.airborne().run(EAST, 6)
    east_m = rig.position_m[0]
    late = {"at_s": rig.now_s - 0.15, "east_m": east_m - 4 * 0.15}
    rig.fix_changes = late | {"error_m": 1.5, "resets": 258}
    rig.sent.clear()
    rig.run(EAST, 0.4)
    (sent,) = fixes(rig)
    assert (sent.y, sent.reset_counter) == (pytest.approx(east_m, abs=0.05), 2)
    assert math.sqrt(sum(sent.covariance[i] for i in (0, 6, 11))) == pytest.approx(1.5)


@pytest.mark.parametrize("bad", [{"east_m": math.nan}, {"error_m": math.inf}, {"at_s": 1e9}])
def test_a_senseless_fix_is_not_passed_on_and_blocks_no_later_one(bad):
    rig = Rig(position="swarm", fed=True).airborne()
    rig.fix_changes = bad
    rig.run(STILL, 1)
    assert not fixes(rig)
    rig.fix_changes = {}
    rig.run(STILL, 1)
    assert len(fixes(rig)) == 5


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("VISO_TYPE", 0),
        ("EK3_SRC1_POSXY", 3),
        ("EK3_SRC1_VELXY", 3),
        ("EK3_SRC1_POSZ", 6),
        ("EK3_SRC1_YAW", 6),
        ("VISO_POS_M_NSE", 0.2),
        ("VISO_DELAY_MS", 250),
        ("FS_GCS_TIMEOUT", 5),
        ("LAND_SPD_HIGH_MS", 0),
        ("LAND_ALT_LOW_M", 10),
        ("TERRAIN_OFS_MAX", 30),
        ("EK3_SRC_OPTIONS", 8),
        ("FS_EKF_THRESH", 0),
    ],
)
def test_pre_flight_names_what_is_wrong_for_a_flight_without_gnss(name, value):
    rig = Rig(position="swarm", fed=True)
    rig.vehicle.parameters[name] = value
    assert f"{name} is {value}, and must be" in details(rig.run(TakeOff(3), 7))
    assert not rig.copter.armed


def test_it_switches_to_our_fix_when_gnss_is_lost_and_back_on_the_ground():
    rig, lost = Rig(fed=True, pads_m=FAR_PAD, wind_mps=5).airborne(), []
    assert (rig.telemetry.on_our_fix, rig.telemetry.warnings) == (False, ())

    def lose_the_first(message):
        if getattr(message, "command", 0) == SET_SOURCES and not lost:
            lost.append(message)
            return False
        return True

    rig.up, start_m = altered(lose_the_first), rig.position_m
    rig.fleet.jam(0, True)
    telemetry = rig.run(STILL, 20)
    assert (telemetry.mode, telemetry.on_our_fix, len(lost)) == (Mode.GUIDED, True, 1)
    assert "swarm's fix" in telemetry.warnings[0]
    assert math.dist(rig.position_m, start_m) < 1.5
    assert abs(rig.fleet.estimator.position_m[0]) < 2, "it would be outside its own fence"
    rig.fleet.jam(0, False)
    assert rig.run(STILL, 8).on_our_fix
    assert not rig.run(Land(), 14).on_our_fix
    assert not rig.fleet.sensors[0].on_fix
    rig.fleet.jam(0, True)
    assert "GNSS" in details(rig.run(None, 2))


def test_it_goes_back_to_gnss_if_that_returns_and_our_fix_fails():
    rig = Rig(fed=True).airborne()
    rig.fleet.jam(0, True)
    assert rig.run(STILL, 3).on_our_fix
    rig.fleet.jam(0, False)
    rig.run(STILL, 6)
    rig.fed = False
    telemetry = rig.run(STILL, 10)
    assert (telemetry.on_our_fix, telemetry.mode) == (False, Mode.GUIDED)


@pytest.mark.parametrize(
    "change",
    [
        {"VISO_TYPE": 0},
        {"EK3_SRC_OPTIONS": 8},
        {"EK3_SRC2_POSXY": 6},
        {"EK3_SRC3_VELXY": 6},
        {"EK3_SRC3_POSXY": 0},
    ],
)
def test_one_that_is_not_set_up_for_our_fix_gets_none_and_flies_with_a_warning(change):
    rig = Rig(fed=True)
    rig.vehicle.parameters |= change
    telemetry = rig.run(TakeOff(3), 15)
    assert (telemetry.airborne, telemetry.problems) == (True, ())
    assert "cannot switch" in telemetry.warnings[0]
    rig.fleet.jam(0, True)
    assert rig.run(STILL, 3).warnings[0] == "it has lost GNSS"
    assert not fixes(rig)
    assert not rig.commands(SET_SOURCES)


def test_optical_flow_is_given_an_origin_and_its_ceiling_is_told():
    rig = Rig(fed=True)
    rig.vehicle.parameters |= {"EK3_SRC1_POSXY": 0, "EK3_SRC1_VELXY": 5, "RNGFND1_MAX_CM": 800}
    rig.copter.has_origin, rig.vehicle.parameters["GPS1_TYPE"] = False, 0
    (warning,) = rig.airborne().telemetry.warnings
    assert "4.6 m" in warning


@pytest.mark.parametrize("receiver_first", [True, False])
def test_its_own_position_is_right_on_the_map_whoever_sets_the_origin(receiver_first):
    rig, told = Rig(position="swarm", pads_m=FAR_PAD), []
    rig.fleet.jam(0, not receiver_first)
    rig.run(None, 2)
    rig.fed = True
    rig.airborne().run(STILL, 2)
    assert (rig.vehicle.origin[:2] == (SITE[0] * 1e7, SITE[1] * 1e7)) is not receiver_first
    rig.down = altered(told.append)
    asking = Codec(255, 190)
    asking.command(SYSTEM, mav.MAV_CMD_REQUEST_MESSAGE, mav.MAVLINK_MSG_ID_GLOBAL_POSITION_INT)
    rig.vehicle.receive(asking.flush())
    rig.run(STILL, 0.2)
    (place,) = (m for m in told if m.get_type() == "GLOBAL_POSITION_INT")
    (at_m,) = flatten(np.array([[place.lon, place.lat]]) / 1e7, SITE[::-1])
    assert at_m == pytest.approx(rig.position_m[:2], abs=1)


def test_a_site_far_from_where_its_receiver_is_blocks_the_take_off():
    rig = Rig(position="swarm", fed=False)
    rig.run(None, 3)
    rig.fed, rig.fix_changes = True, {"origin": (-SITE[0], SITE[1])}
    assert "10909 km from the site" in details(rig.run(TakeOff(3), 8))
    assert not rig.copter.armed


def test_an_rtk_aircraft_falls_back_on_our_fix_too_and_warns_if_it_cannot():
    assert "ardupilot-fallback.parm" in Rig(rtk=True).airborne().telemetry.warnings[0]
    rig = Rig(rtk=True, fed=True, wind_mps=5).airborne()
    assert rig.telemetry.warnings == ()
    rig.fleet.jam(0, True)
    telemetry = rig.run(STILL, 12)
    assert (telemetry.on_our_fix, telemetry.mode, telemetry.solution) == (True, Mode.GUIDED, None)


def adrift(intent):
    rig = Rig(position="swarm", fed=True, wind_mps=5).airborne(3)
    rig.run(Fly((0, 0, 2.5), (0, 0, 0)), 24)
    rig.fed = False
    telemetry = rig.run(intent, 11)
    assert (rig.copter.adrift, telemetry.mode, telemetry.reclaimable) == (True, Mode.LAND, False)
    rig.fed = True
    return rig


@pytest.mark.parametrize("direct", [False, True])
@pytest.mark.parametrize(("intent", "mode"), [(STILL, Mode.GUIDED), (Land(), Mode.LAND)])
def test_it_stops_going_with_the_wind_once_its_ekf_failsafe_has_cleared(intent, mode, direct):
    rig = adrift(intent)
    for _ in range(50):
        if direct:
            rig.fleet.telemetry(0, rig.now_s)
            rig.fleet.command(0, intent, rig.fix())
        rig.run(intent, 0.2, alive=not direct)
    assert (rig.copter.adrift, rig.copter.mode) == (False, mode)
    assert math.hypot(*rig.fleet.velocities_mps[0, :2]) < 1


def test_it_is_not_taken_back_from_a_second_ekf_failsafe():
    rig = adrift(STILL)
    assert rig.run(STILL, 5).mode is Mode.GUIDED
    rig.fed = False
    rig.run(STILL, 9)
    rig.fed = True
    assert rig.run(STILL, 5).mode is Mode.LAND


def test_a_pilot_s_landing_is_not_taken_back_when_an_ekf_failsafe_clears():
    rig = Rig(position="swarm", fed=True).airborne(3)
    rig.run(Fly((0, 0, 2.5), (0, 0, 0)), 24)
    rig.copter.set_mode(Mode.LAND)
    rig.fed = False
    rig.run(STILL, 9)
    rig.fed = True
    assert rig.run(STILL, 5).mode is Mode.LAND
    assert rig.copter.sighted
