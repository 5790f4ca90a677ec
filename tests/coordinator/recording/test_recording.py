"""`flight.mcap`: sound by the MCAP specification, and whole after a kill."""

import base64
import json
import os
import signal
import subprocess
import sys
import time

import msgspec
import numpy as np
import pytest
from mcap.reader import SeekingReader
from msgspec.structs import replace

from hexswarm.errors import InputError
from hexswarm.wire.operator import Event
from hexswarm_coordinator.recording import Recorder
from hexswarm_coordinator.recording.reader import read_recording

# Records 20 overviews, and then is killed or ends, on a disk that takes so many bytes.
COORDINATOR = """
import os, resource, signal, sys
import msgspec
from hexswarm.formats.plan import Plan
from hexswarm.wire.operator import Overview
from hexswarm_coordinator.recording import Recorder

path, ending, room = sys.argv[1:]
plan, overview = msgspec.json.decode(sys.stdin.read(), type=tuple[Plan, Overview])
resource.setrlimit(resource.RLIMIT_FSIZE, (int(room), int(room)))
with Recorder(path, plan) as recorder:
    for step in range(20):
        recorder.write(msgspec.structs.replace(overview, at_s=100 + step / 2, events=[]))
    if ending == "killed":
        os.kill(os.getpid(), signal.SIGKILL)
"""
JSON_TYPES = {"string": str, "integer": int, "number": int | float, "boolean": bool}


def record_in_a_process(path, swarm, ending, room=1 << 30):
    given = msgspec.json.encode((swarm.world.plan, swarm.overview())).decode()
    command = [sys.executable, "-c", COORDINATOR, path, ending, str(room)]
    return subprocess.run(command, input=given, capture_output=True, text=True)


def indexed_messages(path):
    """As Foxglove reads a file: by its index."""
    with path.open("rb") as file:
        reader = SeekingReader(file, validate_crcs=True)
        messages = list(reader.iter_messages(log_time_order=False))
        assert reader.get_summary().statistics.message_count == len(messages)
    return messages


def conforms(value, schema):
    """Knows only what Foxglove knows of JSON Schema, and so fails on anything else."""
    if schema["type"] == "object":
        fields = schema["properties"]
        return value.keys() == fields.keys() and all(conforms(value[k], fields[k]) for k in fields)
    if schema["type"] == "array":
        assert schema["items"]["type"] != "array"
        return all(conforms(item, schema["items"]) for item in value)
    return isinstance(value, JSON_TYPES[schema["type"]])


def test_every_message_has_a_schema_and_the_swarm_is_a_point_cloud(tmp_path, plan, swarm):
    with Recorder(tmp_path / "flight.mcap", plan) as recorder:
        swarm.coordinator.command("launch")
        for _ in range(10):
            swarm.step()
            recorder.write(swarm.overview())
    messages = indexed_messages(tmp_path / "flight.mcap")
    for schema, channel, message in messages:
        assert (schema.encoding, channel.message_encoding) == ("jsonschema", "json")
        assert conforms(json.loads(message.data), json.loads(schema.data))
    times_ns = [message.log_time for _, _, message in messages]
    assert times_ns == sorted(times_ns)

    logged = [json.loads(m.data)["message"] for s, _, m in messages if s.name == "foxglove.Log"]
    assert logged == [event.text for event in swarm.overview().events]
    schema, channel, message = messages[-1]
    assert (schema.name, channel.topic) == ("foxglove.PointCloud", "/estimated")
    cloud = json.loads(message.data)
    assert [(field["name"], field["offset"]) for field in cloud["fields"]][2] == ("z", 8)
    rows = np.frombuffer(base64.b64decode(cloud["data"]), "<f4")
    expected = [(*view.position_m, view.drone) for view in swarm.overview().drones]
    assert rows.reshape(-1, cloud["point_stride"] // 4) == pytest.approx(
        np.array(expected), abs=0.01
    )


def test_a_killed_coordinator_loses_nothing_and_the_next_carries_on(tmp_path, plan, swarm, caplog):
    path = tmp_path / "flight.mcap"
    assert record_in_a_process(path, swarm, "killed").returncode == -signal.SIGKILL
    assert read_recording(path).estimated.times_s.tolist() == [100 + n / 2 for n in range(20)]
    assert "is unfinished" in caplog.text

    with path.open("ab") as file:
        file.write(b"\x06\xff\x01\0\0\0\0\0\0half a chunk")
    os.utime(path, (time.time() - 600,) * 2)
    events = [Event(0, 0.1, "info", "Took the mission up again.")]
    with Recorder(path, plan) as recorder:
        for at_s in (0.2, 0.7):
            recorder.write(replace(swarm.overview(), at_s=at_s, events=events))
        assert len(read_recording(path).statuses) == 22
    recording = read_recording(path)
    *_, before_s, first_s, second_s = recording.estimated.times_s
    assert 600 <= first_s - before_s < 700
    assert second_s - first_s == pytest.approx(0.5)
    (note,) = recording.notes
    assert note.at_s == pytest.approx(first_s - 0.1)
    assert len(indexed_messages(path)) == 2 + 3 * 22 + 1


def test_a_finished_recording_is_carried_on_by_a_clock_that_went_on(tmp_path, plan, swarm):
    for at_s in (5, 17):
        with Recorder(tmp_path / "flight.mcap", plan) as recorder:
            recorder.write(replace(swarm.overview(), at_s=at_s))
    assert read_recording(tmp_path / "flight.mcap").estimated.times_s.tolist() == [5, 17]


def test_damage_anywhere_costs_only_what_follows_it(tmp_path, plan, swarm):
    path, damaged, ends = tmp_path / "flight.mcap", tmp_path / "damaged.mcap", []
    with Recorder(path, plan) as recorder:
        for at_s in range(4):
            recorder.write(replace(swarm.overview(), at_s=at_s))
            ends.append(path.stat().st_size)
        whole = path.read_bytes()
    for at in range(0, len(whole), 23):
        for data in (whole[:at], whole[:at] + b"\xff" * 8 + whole[at + 8 :]):
            damaged.write_bytes(data)
            try:
                assert len(read_recording(damaged).statuses) >= sum(end <= at for end in ends)
            except InputError:
                assert at < ends[0]


@pytest.mark.parametrize("is_recording", [True, False])
def test_another_file_is_set_aside_and_never_lost(tmp_path, plan, swarm, is_recording):
    path = tmp_path / "flight.mcap"
    if is_recording:
        with Recorder(path, replace(plan, name="yesterday")) as recorder:
            recorder.write(swarm.overview())
    else:
        path.write_text("notes")
    before = path.read_bytes()
    with Recorder(path, plan):
        pass
    assert (tmp_path / "flight.1.mcap").read_bytes() == before
    assert read_recording(path).statuses == []


def test_a_full_disk_ends_the_recording_but_not_the_flight(tmp_path, swarm):
    ended = record_in_a_process(tmp_path / "flight.mcap", swarm, "ends", room=12_000)
    assert ended.returncode == 0
    assert ended.stderr.count("the recording ends here") == 1
    assert 0 < len(read_recording(tmp_path / "flight.mcap").statuses) < 20
