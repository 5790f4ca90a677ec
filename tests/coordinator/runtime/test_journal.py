import pytest

from hexswarm.errors import InputError
from hexswarm.formats.plan import Frame, Plan
from hexswarm.wire.operator import Phase
from hexswarm.wire.orders import FlowTask, Part, Stage
from hexswarm_coordinator.runtime.journal import Heading, Journal
from hexswarm_coordinator.supervision.state import Checkpoint, Hazard, Loss, Rollout, State

HEADING = Heading(
    "swarm",
    Plan(
        name="two\nlines",
        strategy="flow",
        spacing_m=8,
        range_m=30,
        speed_mps=5,
        altitude_m=5,
        separation_m=2,
        frame=Frame(False, (0, 0), 0),
        seeds=[],
        pads=[(0, 0)],
        targets=[(1, 1)],
    ),
)
TASK = FlowTask([(0, 0, 5), (1 / 3, 9, 5)], [Stage(9, [], 1)], [], [], [])
ROLLOUT = Rollout(1, {1: Part(1, 2, 7, 1, 5, {-1: (0, 0, 1)}, TASK)})
PUSHING = Checkpoint(State(run=7, phase=Phase.PUSHING), ROLLOUT)
FLYING = Checkpoint(State(run=7, phase=Phase.FLYING, lost={1: Loss("mute", Hazard.CORDONED, [])}))


@pytest.fixture
def path(tmp_path):
    with Journal(tmp_path / "journal.log") as journal:
        journal.begin(HEADING)
        journal.append(PUSHING)
        journal.append(FLYING)
    return journal.path


def test_torn_at_any_byte_it_gives_its_whole_records_and_goes_on(path, monkeypatch):
    monkeypatch.setattr("os.fsync", lambda _: None)  # thousands of them would take minutes
    whole = path.read_bytes()
    by_lines = [None, None, None, PUSHING, Checkpoint(FLYING.state, ROLLOUT)]
    for size in range(len(whole) + 1):
        path.write_bytes(whole[:size])
        lines = whole[:size].count(b"\n")
        with Journal(path) as journal:
            assert journal.heading == (HEADING if lines > 1 else None)
            assert journal.latest == by_lines[lines]
            if journal.heading is None:
                journal.begin(HEADING)
            journal.append(FLYING)
        with Journal(path) as journal:
            assert journal.latest == FLYING.after(by_lines[lines])


def test_a_last_record_with_a_hole_in_it_is_torn(path):
    whole = path.read_bytes()
    path.write_bytes(whole[:-30] + bytes(20) + whole[-10:])
    with Journal(path) as journal:
        assert journal.latest == PUSHING


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (b"pushing", b"landing", "line 3 is damaged"),
        (b"journal 1", b"journal 2", "is a journal of version 2"),
        (b"hexswarm-journal", b"my notes", "is not a journal"),
    ],
)
def test_any_other_file_is_refused_and_left_alone(path, old, new, cause):
    changed = path.read_bytes().replace(old, new)
    path.write_bytes(changed)
    with pytest.raises(InputError, match=cause), Journal(path):
        pass
    assert path.read_bytes() == changed


def test_the_journal_of_a_launch_is_set_aside_and_not_overwritten(path):
    whole = path.read_bytes()
    with Journal(path) as journal:
        journal.begin(HEADING)
    assert path.with_name("journal.1.log").read_bytes() == whole
    with Journal(path) as journal:
        assert (journal.heading, journal.latest) == (HEADING, None)


def test_a_long_flight_keeps_it_small_whole_and_locked(path, monkeypatch):
    monkeypatch.setattr("hexswarm_coordinator.runtime.journal._COMPACT_BYTES", 5000)
    with Journal(path) as journal:
        for replans in range(200):
            journal.append(Checkpoint(State(run=7, phase=Phase.FLYING, replans=replans)))
            assert path.stat().st_size < 6000
        with pytest.raises(InputError, match="another coordinator"), Journal(path):
            pass
    with Journal(path) as journal:
        assert (journal.heading, journal.latest.state.replans) == (HEADING, 199)
        assert journal.latest.rollout == ROLLOUT
    assert list(path.parent.iterdir()) == [path]
