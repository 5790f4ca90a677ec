"""An operator's `identify` and `stop`, as they reach the autopilot."""

from autopilot_rig import Rig
from hexswarm_agent.ports import Identify, Stop


def test_identify_plays_a_tune_and_borrows_the_led_only_meanwhile():
    def overrides(intent):
        rig.sent.clear()
        rig.run(intent, 3)
        sets = (message for message in rig.sent if message.get_type() == "PARAM_SET")
        return {one.param_value for one in sets if one.param_id == "NTF_LED_OVERRIDE"}

    rig = Rig()
    rig.run(None, 6)
    assert overrides(Identify()) == {1}
    assert "PLAY_TUNE" in {message.get_type() for message in rig.sent}
    assert overrides(None) == {0}


def test_stop_disarms_it_in_the_air():
    rig = Rig().airborne(10)
    assert not rig.run(Stop(), 2.4).armed
    assert rig.position_m[2] == 0
