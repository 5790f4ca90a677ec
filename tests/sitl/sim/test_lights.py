"""Who is lit, and when."""

import math

from msgspec.structs import replace

from flights import Field
from hexswarm.wire.lights import DARK, WHITE
from hexswarm.wire.operator import Phase
from shows import show


def lit(field):
    """By the agents themselves, and where they truly are."""
    colours = {drone: agent.light(field.now_s) for drone, agent in field.agents.items()}
    return {d: (c, field.fleet.positions_m[d - 1]) for d, c in colours.items() if c != DARK}


def check_formed(field, plan, shape):
    field.until(lambda: field.coordinator.summary().shape == shape)
    field.reach(Phase.FORMED)
    field.wait(2)
    wanted = {
        int(c[1:], 16): m for c, m in zip(plan.colors[shape], plan.targets_m(shape), strict=True)
    }
    shown = lit(field)
    assert sorted(colour for colour, _ in shown.values()) == sorted(wanted)
    assert all(math.dist(wanted[colour], at_m) < 2 for colour, at_m in shown.values())
    seen = {view.drone: view.color for view in field.coordinator.overview().drones}
    assert all(seen[drone] == f"#{colour:06x}" for drone, (colour, _) in shown.items())
    return shown


def test_shapes_are_lit_and_the_ways_between_are_dark_and_a_replacement_takes_the_colour():
    shapes = {"text": "L", "hold_s": 600}, {"text": "I", "hold_s": 600}
    plan = show(*shapes, drones=8, spares=1).plan
    counts = [len(shape.points) for shape in plan.shapes]
    colors = [[f"#{n + 1:02x}00{row:02x}" for row in range(counts[n])] for n in range(2)]
    field = Field(
        plan=(plan := replace(plan, colors=colors)), settings={"safety.endurance_s": 9000}
    )
    field.launch().until(lambda: lit(field))
    assert field.coordinator.summary().phase is Phase.FORMED
    victim, *others = check_formed(field, plan, 0)

    field.run_agent(victim, False)
    field.reach(Phase.REPLANNING)
    assert set(lit(field)) == set(others)
    check_formed(field, plan, 0)

    field.coordinator.command("next")
    field.wait(1)
    field.until(lambda: lit(field))
    assert field.coordinator.summary().phase is Phase.FORMED
    piloted, *_ = check_formed(field, plan, 1)

    field.coordinator.command("return")
    field.fleet.take_over(piloted - 1, True)
    field.wait(1)
    assert {drone: colour for drone, (colour, _) in lit(field).items()} == {piloted: WHITE}
