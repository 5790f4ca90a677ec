"""The show's colours, on their way to the autopilot's LEDs."""

import pytest
from pymavlink.dialects.v20 import ardupilotmega

from autopilot_rig import SYSTEM, Rig
from hexswarm_agent.ports import Identify


def told(rig, colour, later_s=0.0):
    messages = ardupilotmega.MAVLink(None).parse_buffer(
        rig.driver.light(colour, rig.now_s + later_s)
    )
    assert all(one.target_system == SYSTEM for one in messages or ())
    return [bytes(one.custom_bytes[: one.custom_len]).hex() for one in messages or ()]


def test_a_colour_goes_at_once_and_is_repeated_and_gives_way_to_identify():
    rig = Rig(fed=True)
    rig.run(None, 2)
    assert told(rig, None) == []
    assert told(rig, 0xFF8000) == ["ff8000"]
    assert told(rig, 0xFF8000, 0.2) == []
    assert told(rig, 0x0000FF, 0.4) == told(rig, 0x0000FF, 1.4) == ["0000ff"]
    assert (told(rig, None, 1.6), told(rig, None, 9)) == (["000000"], [])
    rig.run(Identify(), 0.2)
    assert told(rig, 0xFF8000, 10) == []


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"NTF_LED_OVERRIDE": 1}, []),
        ({}, ["set NTF_LED_OVERRIDE to 1"]),
        (
            {"NTF_LED_OVERRIDE": 1, "NTF_LED_TYPES": 0},
            ["its autopilot drives no LEDs (NTF_LED_TYPES)"],
        ),
    ],
)
def test_pre_flight_says_if_it_cannot_show_them(change, words):
    rig = Rig(fed=True)
    rig.vehicle.parameters |= change
    assert rig.run(None, 6).warnings == ()
    rig.driver.light(0, rig.now_s)
    assert [warning.partition(": ")[2] for warning in rig.run(None, 0.2).warnings] == words
