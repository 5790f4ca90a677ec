"""The clock of a `sitl` run, when the machine holds one agent up."""

import asyncio

import pytest

from hexswarm.runtime.realtime import SimulatedClock, cancel
from hexswarm_sitl.live import pacemaker


@pytest.fixture
def clock():
    clock = pacemaker.Pacemaker(10, 1, can_wait=True)
    with clock.file:
        yield clock


@pytest.fixture
async def may_run(clock):
    """Its agent is held up after one tick, until this is set."""
    may_run, ticked = asyncio.Event(), asyncio.Event()

    async def agent():
        async for _ in SimulatedClock(clock.file.fileno(), drone=1).ticks(0.2, asyncio.Event()):
            if ticked.is_set():
                await may_run.wait()
            ticked.set()

    running = asyncio.create_task(agent())
    await ticked.wait()
    yield may_run
    await cancel([running])


async def run_for_two_seconds(clock, is_ending):
    while await clock.step(is_ending) < 2:
        pass


async def test_time_stands_for_an_agent_that_is_held_up_for_seconds(clock, may_run):
    run = asyncio.create_task(run_for_two_seconds(clock, lambda: False))
    await asyncio.sleep(3)
    assert clock() < 1
    may_run.set()
    await run
    assert clock.world_s == 2


@pytest.mark.parametrize(("patience_s", "is_ending"), [(0.1, False), (1e9, True)])
@pytest.mark.usefixtures("may_run")
async def test_neither_a_hung_agent_nor_ctrl_c_waits_for_good(
    clock, monkeypatch, patience_s, is_ending
):
    monkeypatch.setattr(pacemaker, "_PATIENCE_S", patience_s)
    await asyncio.wait_for(run_for_two_seconds(clock, lambda: is_ending), 60)
    assert clock.world_s == 2
