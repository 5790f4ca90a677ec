"""A run's recording and report, with what only a simulator knows added."""

import contextlib
import heapq
import logging
from collections.abc import Callable, Iterator
from pathlib import Path

import msgspec

from hexswarm.errors import InputError
from hexswarm_coordinator import report
from hexswarm_coordinator.recording import PERIOD_S, RECORDING_NAME, Recorder
from hexswarm_coordinator.recording.container import SUMMARY_FILE, seal
from hexswarm_coordinator.recording.messages import Topic, event_entry, points_entry
from hexswarm_sitl.judges.result import Run
from hexswarm_sitl.sim.simulation import Simulation

log = logging.getLogger(__name__)


@contextlib.contextmanager
def recording(simulation: Simulation, folder: Path) -> Iterator[Callable[[], None]]:
    """Records as a real coordinator would. Yields what to call after each tick."""
    due_s, told = 0.0, 0

    def record() -> None:
        nonlocal due_s, told
        coordinator, is_due = simulation.coordinator, simulation.now_s >= due_s
        if coordinator and (is_due or coordinator.events_told != told or simulation.referee.ending):
            due_s, told = (simulation.now_s // PERIOD_S + 1) * PERIOD_S, coordinator.events_told
            recorder.write(coordinator.overview())

    with Recorder(folder / RECORDING_NAME, simulation.world.plan, virtual=True) as recorder:
        yield record


def write_report(run: Run, folder: Path | str) -> bool:
    """Call it once the coordinator has stopped. False if that had recorded nothing."""
    recording = Path(folder) / RECORDING_NAME
    truth = (points_entry(at_s, Topic.TRUTH, positions_m) for at_s, positions_m in run.track)
    faults = (
        event_entry(at_s, "injected", f"Injected: {fault}.") for at_s, fault in run.summary.faults
    )
    try:
        seal(
            recording, heapq.merge(truth, faults), {SUMMARY_FILE: msgspec.json.encode(run.summary)}
        )
        report.write_report(recording, Path(folder) / report.REPORT_NAME)
    except InputError as error:  # the run's verdict must still be told
        log.warning("There is no report: %s", error)
        return False
    return True
