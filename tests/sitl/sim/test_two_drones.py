"""The smallest swarm that can lose one and fly on."""

import hexswarm
from flights import fly
from hexswarm_coordinator.areas.area import CellArea


def test_if_one_s_radio_freezes_before_take_off_on_a_bad_network_the_other_flies():
    area = CellArea("pair", frozenset([(0, 0), (1, 0)]), frozenset())
    plan = hexswarm.make_plan(area, spacing_m=16, spares=0).plan
    bad = {"sim.bus_loss": 0.3, "sim.bus_delay_s": 0.4}
    summary = fly("freeze:1@0s", plan=plan, settings=bad).summary
    assert (summary.outcome, summary.lost, len(summary.unfilled)) == ("partial", [1], 1)
