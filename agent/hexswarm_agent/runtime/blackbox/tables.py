"""A black box's ranges and estimates, as rows for a CSV file."""

from collections.abc import Iterable, Iterator

from hexswarm.runtime.realtime import time_of_day
from hexswarm_agent.runtime.blackbox.story import statuses_of
from hexswarm_agent.runtime.blackbox.ticks import Tick, scans_of


def ranges(ticks: Iterable[Tick]) -> Iterator[bytes]:
    """As the radio gave them, before any calibration. A tripod has a negative id."""
    yield b"time,t_s,peer,range_m\n"
    for tick in ticks:
        for scan in scans_of(tick):
            when = f"{time_of_day(tick.unix_s + scan.at_s - tick.now_s)},{scan.at_s:.3f}"
            yield "".join(f"{when},{peer},{m:.3f}\n" for peer, m in scan.ranges_m.items()).encode()


def estimates(ticks: Iterable[Tick]) -> Iterator[bytes]:
    """One for each status that the agent made, in the lattice's frame."""
    yield b"time,t_s,state,x_m,y_m,z_m,fixed,anchors,battery\n"
    for tick in ticks:
        for status in statuses_of(tick):
            place = ",".join(f"{m:.3f}" for m in status.position_m or ()) or ",,"
            battery = "" if status.battery is None else f"{status.battery:.3f}"
            when = f"{time_of_day(tick.unix_s)},{tick.now_s:.3f}"
            rest = f"{status.fixed:d},{status.anchors},{battery}"
            yield f"{when},{status.state.name.lower()},{place},{rest}\n".encode()
