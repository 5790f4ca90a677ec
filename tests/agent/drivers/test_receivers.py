"""GNSS receivers: RTK from either one, and one that falls silent."""

import numpy as np
import pytest

from autopilot_rig import SITE, STILL, Rig, altered
from hexswarm_agent.drivers.ardupilot.driver import Driver
from hexswarm_agent.drivers.ardupilot.sources import NO_RTK
from hexswarm_agent.ports import Fly, TakeOff
from hexswarm_coordinator.geo import flatten

UP_AND_EAST = Fly((4, 0, 1), (0, 0, 0))


def place_m(solution):
    return flatten(np.array([[solution.longitude_deg, solution.latitude_deg]]), SITE[::-1])[0]


def rtk_rig(**parameters):
    rig = Rig(rtk=True, pads_m=[(200, -80)], gps_error_m=0, site_elevation_m=115)
    rig.vehicle.parameters |= parameters
    return rig


@pytest.mark.parametrize(
    ("number", "types"), [(1, (1, 0)), (1, (1, 1)), (2, (1, 1)), (2, (0, 1)), (1, (17, 18))]
)
def test_either_receiver_may_have_the_solution_which_is_carried_to_the_present(number, types):
    rig = rtk_rig(GPS1_TYPE=types[0], GPS2_TYPE=types[1])
    rig.vehicle.rtk_receiver = number
    rig.airborne().fleet.drift_baro(0, 30)
    telemetry = rig.run(UP_AND_EAST, 6)
    assert telemetry.height_m - rig.position_m[2] > 2
    for solution in (telemetry.solution, rig.fleet.telemetry(0, 0).solution):
        assert solution.fixed
        assert place_m(solution) == pytest.approx(rig.position_m[:2], abs=0.03)
        assert solution.height_m == pytest.approx(rig.position_m[2], abs=0.15)


def test_a_receiver_that_is_fixed_only_to_the_aircraft_s_other_one_does_not_count():
    rig = rtk_rig(GPS1_TYPE=17, GPS2_TYPE=18)
    rig.vehicle.rtk_receiver = 2
    telemetry = rig.run(TakeOff(3), 10)
    assert (telemetry.solution, telemetry.problems) == (None, (NO_RTK,))


def test_a_float_solution_is_passed_on_as_such_but_allows_no_take_off():
    rig = rtk_rig()
    rig.fleet.float_rtk(0, True, wanders=True)
    assert rig.run(TakeOff(3), 8).problems == (NO_RTK,)
    rig.fleet.float_rtk(0, False)
    rig.airborne().fleet.float_rtk(0, True, wanders=True)
    for telemetry in (rig.run(STILL, 0.2), rig.fleet.telemetry(0, 0)):
        assert (telemetry.solution.fixed, telemetry.solution.height_m) == (False, None)
    rig.fleet.float_rtk(0, True)
    assert rig.run(STILL, 0.2).solution is rig.fleet.telemetry(0, 0).solution is None


def test_a_step_comes_at_once_and_whole():
    rig = rtk_rig().airborne()
    rig.fleet.shift_rtk(0, 3)
    assert place_m(rig.run(STILL, 0.2).solution) == pytest.approx((203, -80), abs=0.2)


@pytest.mark.parametrize("repeated", [True, False])
def test_a_silent_receiver_has_no_solution(repeated):
    rig = rtk_rig().airborne()
    if repeated:
        rig.vehicle.receivers_silent = True
    else:
        rig.down = altered(lambda message: message.get_type() != "GPS_RAW_INT")
    assert rig.run(STILL, 0.6).solution is None


def test_a_silent_receiver_is_given_up_as_soon_as_a_jammed_one():
    rig = Rig(fed=True).airborne()
    rig.vehicle.receivers_silent = True
    assert rig.run(STILL, 1.6).on_our_fix


@pytest.mark.parametrize(("auto_switch", "lost"), [(1, False), (0, True)])
def test_gnss_is_not_lost_while_the_autopilot_can_turn_to_another_receiver(auto_switch, lost):
    def spoil_the_first(message):
        if message.get_type() == "GPS_RAW_INT":
            message.fix_type = 1

    rig = Rig(fed=True)
    rig.vehicle.parameters |= {"GPS2_TYPE": 1, "GPS_AUTO_SWITCH": auto_switch}
    rig.airborne().down = altered(spoil_the_first)
    assert rig.run(STILL, 3).on_our_fix is lost


def test_without_rtk_the_logic_gets_no_solution():
    rig = rtk_rig()
    assert rig.run(None, 8).solution
    rig.driver = Driver()
    assert rig.run(None, 8).solution is None
