"""What the autopilot warns of, and an aircraft that it leaves idling."""

import pytest

from autopilot_rig import STILL, Rig, altered
from hexswarm.geometry.dynamics import TICK_S
from hexswarm_agent.drivers.ardupilot.codec import mav
from hexswarm_agent.ports import Ailment, Fly, Land, TakeOff


@pytest.mark.parametrize(
    ("intent", "words"),
    [(STILL, "Potential Thrust Loss (1)"), (Fly((8, 0, 0), (0, 0, 0)), "full throttle")],
)
def test_lost_thrust_is_told_at_any_lean_and_stands_until_the_next_flight(intent, words):
    rig = Rig().airborne(12)
    rig.run(intent, 5)
    rig.fleet.cut_thrust(0, True)
    assert not rig.run(intent, 0.8).alerts
    telemetry = rig.run(intent, 1.4)
    assert telemetry.ails(Ailment.THRUST)
    assert rig.fleet.telemetry(0, 0).ails(Ailment.THRUST)
    assert words in telemetry.warnings[0]
    telemetry = rig.run(Land(), 20)
    assert (telemetry.armed, telemetry.ails(Ailment.THRUST)) == (False, True)
    rig.fleet.cut_thrust(0, False)
    assert not rig.airborne().telemetry.alerts


def test_other_warnings_last_until_their_cure_or_for_ten_seconds():
    rig = Rig(fed=True).airborne()
    for text in ("Vibration compensation ON", "Yaw Imbalance 41%", "Battery 1 is low 10.4V"):
        rig.vehicle.say(text)
    rig.vehicle.say("EKF3 IMU0 is using GPS", mav.MAV_SEVERITY_INFO)
    ailments = [alert.ailment for alert in rig.run(STILL, 9).alerts]
    assert ailments == [Ailment.VIBRATION, Ailment.MOTORS, Ailment.OTHER]
    rig.vehicle.say("Vibration compensation OFF")
    assert rig.run(STILL, 2).warnings == ("the autopilot warns: Yaw Imbalance 41%",)
    for number in range(100):
        rig.vehicle.say(f"Chatter {number}")
    assert len(rig.run(STILL, 0.2).warnings) == 3


def test_an_aircraft_whose_take_off_comes_to_nothing_is_not_left_idling():
    rig = Rig()
    rig.up = altered(lambda message: getattr(message, "command", 0) != mav.MAV_CMD_NAV_TAKEOFF)
    assert rig.run(TakeOff(3), 10).armed
    assert not rig.run(None, 10).armed


def test_the_direct_link_ends_the_idling_too():
    fleet = Rig().fleet
    for tick in range(100):
        fleet.command(0, TakeOff(3) if tick < 20 else STILL)
        fleet.copters[0].steer((0, 0, 0), (0, 0, 0))
        fleet.step(TICK_S)
        assert fleet.copters[0].armed or not 20 < tick < 60
    assert not fleet.copters[0].armed
