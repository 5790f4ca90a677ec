"""An agent that has landed takes the next flight, and no old order."""

from msgspec.structs import replace

from flights import Field
from hexswarm.wire.operator import Phase
from hexswarm.wire.orders import Beat, Brief, Order, Part
from hexswarm.wire.reports import DroneState


def new_coordinator(field):
    """With a folder of its own, so with no journal."""
    field.run_coordinator(False)
    field._journal = None
    field.run_coordinator(True)


def overheard(field):
    """Fills with the coordinator's orders, and when it gave them."""
    said, step = [], field.coordinator.step

    def step_aloud(now_s):
        checkpoint, messages = step(now_s)
        said.extend((now_s, one) for one in messages if isinstance(one, Beat | Brief | Part))
        return checkpoint, messages

    field.coordinator.step = step_aloud
    return said


def replay(field, said):
    """In place of a coordinator, up to the order to land."""
    field.run_coordinator(False)
    field.wait(5)
    late_s = field.now_s - said[0][0]
    for at_s, message in said:
        field.until(lambda due_s=at_s + late_s: field.now_s >= due_s)
        if getattr(message, "order", None) is Order.LAND:
            break
        field.network.publish(message, field.now_s)


def states(field):
    return {agent.state for agent in field.agents.values()}


def test_it_flies_again_but_not_on_a_recording_of_the_first_flight():
    field = Field()
    agents = dict(field.agents)
    first = overheard(field)
    field.wait(5)
    field.launch().until(lambda: len(field.flying()) == 6)
    assert field.coordinator.command("land") == []
    field.reach(Phase.DONE)
    assert DroneState.LANDED in states(field)
    new_coordinator(field)
    field.until(lambda: states(field) == {DroneState.READY}, within_s=20)

    replay(field, first)
    assert field.flying() == []
    assert states(field) == {DroneState.READY}

    new_coordinator(field)
    field.wait(5)
    field.launch().until(lambda: len(field.flying()) == 6)
    assert field.agents == agents


def test_a_drone_in_the_air_takes_no_notice_of_another_roll_call():
    field = Field().under_way(0.1)
    flying = field.flying()
    new_coordinator(field)
    field.wait(10)
    assert all(not field.agents[drone].state.on_pad for drone in flying)
    assert field.coordinator.command("launch") != []


def test_a_launch_that_it_never_got_to_fly_is_void_after_another_roll_call():
    field = Field()
    said = overheard(field)
    field.launch().until(lambda: any(isinstance(one, Part) for _, one in said))
    new_coordinator(field)
    field.wait(8)
    last = [one for _, one in said if isinstance(one, Beat)][-1]
    said += [  # as it would have gone on
        (said[-1][0] + n / 2, replace(last, order=Order.CLIMB, scout=0, number=last.number + n))
        for n in range(1, 20)
    ]
    replay(field, said)
    assert field.flying() == []
