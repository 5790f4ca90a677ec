"""RTK corrections, from the bus to the autopilot."""

import pytest

from autopilot_rig import STILL, Rig, decode
from base_rig import observations, reassembled
from hexswarm.wire.corrections import MOST_BYTES, Corrections
from hexswarm_agent.drivers.ardupilot.corrections import STOPPED
from hexswarm_agent.drivers.ardupilot.driver import Driver


def passed_on(driver, now_s, *arrivals):
    return reassembled(decode(b"".join(driver.correct(list(arrivals), now_s))))


def sent_at(stamp_s, size=100, speaker=1):
    return Corrections(speaker, round(stamp_s * 1000), (observations(stamp_s, size),))


@pytest.mark.parametrize("size", [13, 179, 180, 181, 360, 540, 719, 720, 721, 900, 1029])
def test_a_frame_of_any_size_arrives_whole(size):
    driver = Driver()
    for second in range(34):
        corrections = sent_at(second, size)
        assert passed_on(driver, second, corrections) == corrections.frames[0]


def test_late_doubled_and_overtaken_ones_are_dropped():
    driver = Driver()
    assert passed_on(driver, 500, sent_at(1))
    assert not passed_on(driver, 500.2, sent_at(1), sent_at(0.5))
    backlog = [sent_at(second) for second in range(2, 11)]
    assert passed_on(driver, 509.5, *backlog) == backlog[-2].frames[0] + backlog[-1].frames[0]
    assert passed_on(driver, 520, sent_at(0, speaker=2))


def test_of_more_than_the_link_should_carry_at_once_only_the_end_goes():
    burst = [sent_at(tenth / 10, 1000) for tenth in range(10)]
    data = passed_on(Driver(), 1, *burst)
    assert (len(data), data[-1000:]) == (MOST_BYTES, burst[-1].frames[0])


def test_a_drone_says_when_its_corrections_have_stopped():
    rig = Rig(rtk=True, fed=True).airborne()
    assert STOPPED not in rig.telemetry.warnings
    rig.driver.correct([sent_at(0)], rig.now_s)
    assert STOPPED not in rig.run(STILL, 4.8).warnings
    assert STOPPED in rig.run(STILL, 0.4).warnings
    rig.driver.correct([sent_at(5)], rig.now_s)
    assert STOPPED not in rig.run(STILL, 0.2).warnings
