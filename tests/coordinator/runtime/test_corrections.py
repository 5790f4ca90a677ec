"""RTK corrections, from the base to the bus, and on through a real agent."""

import contextlib
import os
import random
import shutil
import socket
import time
import tty
from pathlib import Path

import pynmeagps
import pytest
from pyrtcm import RTCMReader

from arducopter_rig import lone_arducopter
from autopilot_rig import SITE, decode
from base_rig import PASSWORD, USER, Caster, frame, observations, position, reassembled
from hexswarm.errors import InputError
from hexswarm.formats.base_address import PASSWORD_VARIABLE
from hexswarm.formats.mission import RtkSettings
from hexswarm.formats.mission_file import mission_of
from hexswarm.runtime.realtime import Clock
from hexswarm.wire.corrections import MOST_BYTES
from hexswarm_coordinator.runtime.corrections import ntrip, relay
from hexswarm_coordinator.runtime.corrections.rtcm import Framer, observed_s
from hexswarm_coordinator.runtime.corrections.stream import Stream
from hexswarm_coordinator.supervision.base_news import base_news
from hexswarm_sitl.live.ports import reserved_port
from live_rig import Process, nats, small_mission, start, wait_for
from support import hexswarm


def test_frames_are_found_among_junk_and_damage_however_the_stream_is_cut():
    rng = random.Random(1)
    sound = [observations(second, rng.randrange(13, 1030)) for second in range(20)]
    between = b"$GNGGA,,,*56\r\n", b"\xd3", b"\xd3\x03\xff", sound[0][:-1], frame(b"")
    data = b"".join(rng.choice(between) + one for one in sound) + bytes(1029)
    framer, found = Framer(), []
    while data:
        cut = rng.randrange(1, 900)
        found, data = found + framer.frames(data[:cut]), data[cut:]
    assert found == sound


def test_the_time_of_observations_is_read_as_the_library_reads_it():
    for number, name in [(1004, "DF004"), (1012, "DF034"), (1077, "DF004"), (1084, "DF034")]:
        data = frame((number << 44 | 0x9234_5680).to_bytes(7) + bytes(40))
        assert observed_s(data) == getattr(RTCMReader.parse(data), name) / 1000


@pytest.mark.parametrize("site", [(49.0, 8.4), (-33.999_999_99, -179.5), (0.01, -0.01)])
def test_a_caster_is_told_the_site_in_sound_nmea(site):
    told = pynmeagps.NMEAReader.parse(ntrip.gga(site))
    assert (told.lat, told.lon) == pytest.approx(site, abs=2e-6)


class Base:
    """A stream in virtual time."""

    def __init__(self):
        self.stream, self.now_s, self.sent, self.news = Stream("base", 1, SITE), 0.0, [], []
        self.view = None

    def run(self, seconds, frames):
        for _ in range(seconds):
            for one in frames(self.now_s):
                self.stream.hear(one, self.now_s)
            for _ in range(8):
                self.now_s += 0.125
                self.sent += filter(None, [self.stream.due(self.now_s)])
                view = self.stream.view(self.now_s)
                self.news += [text for _, text in base_news(self.view, view)]
                self.view = view
        return self.view


def usual(at_s):
    return [position(*SITE), *(observations(at_s, 300, n) for n in (1074, 1084, 1094, 1124))]


def test_each_burst_is_one_message_and_a_backlog_is_dropped():
    base = Base()
    view = base.run(40, usual)
    assert [list(one.frames) for one in base.sent] == [usual(float(s)) for s in range(40)]
    assert (view.trouble, view.age_s, view.base) == ("", 1, pytest.approx((*SITE, 100)))
    assert (base.run(8, lambda _: []).trouble, base.view.age_s) == ("it has gone silent", 9)
    base.run(1, lambda now_s: [observations(now_s - late) for late in range(8, -1, -1)])
    assert [*map(observed_s, base.sent[-1].frames)] == [46, 47, 48]
    base.run(3, lambda now_s: [position(SITE[0] + 2.7e-5, SITE[1]), observations(now_s)])
    assert base.news == [
        "RTK corrections come in from base.",
        "The RTK base gives its position as 49.0000000, 8.4000000.",
        "The source of RTK corrections, base: it has gone silent.",
        "RTK corrections come in from base.",
        "The RTK base now gives a position 3.0 m from its last.",
    ]


def test_a_new_week_is_no_backlog():
    base = Base()
    base.run(10, lambda now_s: [observations((604_795 + now_s) % 604_800)])
    assert len(base.sent) == 10


@pytest.mark.parametrize(
    ("frames", "words"),
    [
        (lambda at_s: [position(*SITE)], "no observations"),
        (lambda at_s: [observations(at_s)], "message 1005"),
        (lambda at_s: [observations(at_s), frame((1005 << 140).to_bytes(19))], "message 1005"),
        (lambda at_s: [observations(at_s), frame(b"\x3e\xd0")], "message 1005"),
        (lambda at_s: [observations(at_s), position(48, 8.4)], "111 km away"),
        (lambda at_s: [observations(at_s / 2), position(*SITE)], "too late"),
        (lambda at_s: usual(at_s) * 2, "budget"),
        (lambda at_s: usual(at_s) * 20, "budget"),
    ],
)
def test_a_base_that_is_set_up_wrongly_is_named(frames, words):
    base = Base()
    assert words in base.run(37, frames).trouble
    assert all(sum(map(len, one.frames)) <= MOST_BYTES for one in base.sent)


@pytest.mark.parametrize(
    "source",
    [
        f"ntrip://crew:{PASSWORD}@host/BASE",
        f"ntrip://crew:{PASSWORD}/BASE",
        f"ntrip://host/BASE?password={PASSWORD}",
        "ntrip://host",
        "ntrip://host/A B",
        "ntrip://ho\nst/BASE",
        "tcp://host",
        "tcp://host:0",
        "udp://host:1",
        "/dev/ttyACM0?baud=fast",
        "ttyACM0",
        "",
    ],
)
def test_a_bad_source_is_refused_and_not_repeated(source):
    with pytest.raises(InputError, match="rtk: source must") as raised:
        mission_of({"rtk.source": source})
    assert PASSWORD not in str(raised.value)


@pytest.fixture
def relaying(monkeypatch):
    monkeypatch.setenv(PASSWORD_VARIABLE, PASSWORD)
    monkeypatch.setattr(relay, "_RETRY_S", 0.05)
    monkeypatch.setattr(relay, "_LONGEST_RETRY_S", 0.05)
    with contextlib.ExitStack() as stack:

        def begin(source, user=USER):
            sent, settings = [], RtkSettings(source=source, user=user)
            return stack.enter_context(relay.Relay(settings, SITE, 1, Clock(), sent.extend)), sent

        yield begin


def carried(sent):
    return b"".join(one for corrections in sent for one in corrections.frames)


@pytest.mark.parametrize("version", [0, 1, 2])
def test_it_finds_a_source_that_comes_late_and_again_after_it_has_gone(relaying, port, version):
    source = f"ntrip://127.0.0.1:{port}/BASE" if version else f"tcp://127.0.0.1:{port}"
    running, sent = relaying(source)
    for start_s in (500, 3):
        wait_for(lambda: running.view.trouble == "it cannot be reached: connection refused")
        sent.clear()
        with Caster(port, version) as caster:
            wait_for(lambda: caster.client)
            caster.send(data := b"".join(usual(start_s)))
            wait_for(lambda: carried(sent) == data and not running.view.trouble)


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize(
    ("mountpoint", "user", "words"),
    [
        ("BASS", USER, "no mountpoint BASS"),
        ("BASE", "thief", "refuses user thief"),
        ("BASE", None, "refuses strangers"),
    ],
)
def test_a_refusal_is_named_and_tried_again(relaying, port, version, mountpoint, user, words):
    with Caster(port, version) as caster:
        running, _ = relaying(f"ntrip://127.0.0.1:{port}/{mountpoint}", user)
        wait_for(lambda: len(caster.requests) > 2)
        wait_for(lambda: words in running.view.trouble)


@pytest.mark.parametrize(
    ("scheme", "junk", "words"),
    [
        ("tcp", b"$GNGGA,,,*56\r\n" * 100, "not RTCM 3"),
        ("tcp", b"\xd3\x03\xff" * 9000, "not RTCM 3"),
        ("tcp", b"", "no RTCM 3 has come"),
        ("ntrip", b"SSH-2.0\r\n", "use tcp://"),
        ("ntrip", b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\nzz\r\n", "not sound HTTP"),
        ("ntrip", b"HTTP/1.1 503 Busy\r\n\r\n", "status 503"),
        ("ntrips", b"ICY 200 OK\r\n", "does not speak TLS"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_junk_is_named_and_never_passed_on(relaying, monkeypatch, port, scheme, junk, words):
    monkeypatch.setattr(relay, "_PATIENCE_S", 0.5)
    with Caster(port, version=0) as caster:
        running, sent = relaying(f"{scheme}://127.0.0.1:{port}" + "/BASE" * (scheme != "tcp"))

        def is_named():
            with contextlib.suppress(OSError, AttributeError):
                caster.send(junk)
            return words in running.view.trouble

        wait_for(is_named)
    assert not sent


def test_a_base_on_a_serial_port_may_be_unplugged(relaying, tmp_path):
    device = tmp_path / "base"
    running, sent = relaying(f"serial://{device}?baud=57600")
    for second in (1, 2):
        wait_for(lambda: "no such file" in running.view.trouble)
        sent.clear()
        ours, theirs = os.openpty()
        tty.setraw(theirs)
        device.symlink_to(os.ttyname(theirs))
        data = observations(second)
        wait_for(lambda: os.write(ours, data) and data in carried(sent))  # noqa: B023
        device.unlink()
        os.close(ours)
        os.close(theirs)


class Tap:
    """A TCP port that keeps what its latest client writes, and answers with `words`."""

    def __init__(self, stack, words):
        self._stack, self._words, self._client, self.data = stack, words, None, b""
        self._server = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
        self._server.setblocking(False)
        self.address = f"127.0.0.1:{self._server.getsockname()[1]}"

    def read(self):
        with contextlib.suppress(BlockingIOError):
            self._client = self._stack.enter_context(self._server.accept()[0])
        with contextlib.suppress(OSError, AttributeError):
            self._client.sendall(self._words)
            self.data += self._client.recv(1 << 20, socket.MSG_DONTWAIT)
        return self.data


def at_its_link(stack, folder):
    tap = Tap(stack, b"\0")
    return f"tcp://{tap.address}", tap, lambda: reassembled(decode(tap.read()))


def at_arducopter_s_gps_port(stack, folder):
    """The tap plays an NMEA receiver, since the autopilot writes only to one that it has found."""
    binary = shutil.which("arducopter") or pytest.skip("arducopter is not on PATH")
    motion = pynmeagps.NMEAMessage("GP", "RMC", pynmeagps.GET, status="A", lat=SITE[0])
    tap = Tap(stack, ntrip.gga(SITE) + motion.serialize())
    link, truth = (stack.enter_context(reserved_port()) for _ in range(2))
    copter = lone_arducopter(rtk=True)
    copter.parameters["GPS1_TYPE"] = 5
    command = copter.prepare(Path(binary), folder, link, truth)
    with contextlib.chdir(folder):
        receiver = "--serial3", f"tcpclient:{tap.address}"
        stack.enter_context(Process([*command, *receiver], folder / "log"))
    return f"udp://127.0.0.1:{link}", tap, tap.read


@pytest.mark.parametrize("watch", [at_its_link, at_arducopter_s_gps_port])
def test_they_reach_the_autopilot_byte_for_byte_and_again_after_a_restart(tmp_path, port, watch):
    (tmp_path / "password").write_text(PASSWORD + "\n")
    mission = small_mission(
        tmp_path,
        f'[radio]\nkind = "rtk"\n[autopilot]\nsite = {list(SITE)}\n[rtk]\nuser = "{USER}"\n'
        f'source = "ntrip://127.0.0.1:{port}/BASE"\npassword_file = "password"\n',
    )
    with contextlib.ExitStack() as stack:
        link, tap, arrived = watch(stack, tmp_path / "copter")
        bus = "--broker", stack.enter_context(nats(tmp_path))
        ground = start(tmp_path / "log", "coordinator", mission, *bus, "--out", tmp_path / "out")
        agent = start(tmp_path / "agent", "agent", mission, *bus, "--id", 1, "--autopilot", link)
        stack.enter_context(ground)
        stack.enter_context(agent)
        for _ in range(2):
            with Caster(port) as caster:
                wait_for(lambda: caster.client)
                mark = position(*SITE)
                wait_for(lambda: caster.send(mark) or mark in arrived())  # noqa: B023
                data = b""
                for sizes in [(13, 179, 180, 181, 720), (360, 540, 719), (721, 1029)]:
                    burst = b"".join(observations(time.monotonic() % 1e5, n) for n in sizes)
                    caster.send(burst)
                    data, next_s = data + burst, time.monotonic() + 1
                    wait_for(lambda: arrived().endswith(data) and time.monotonic() > next_s)  # noqa: B023
                assert arrived().endswith(mark + data)
                tap.data = b""
        ground.wait_to_say("it has closed the connection")
        status = hexswarm("ctl", "status", *bus, "--timeout", 20).stdout
        ground.popen.terminate()
        ground.wait()
    assert " s old, from ntrip://127.0.0.1" in status
    assert "RTK corrections come in" in ground.said
    for path in [ground.log, agent.log, *(tmp_path / "out").iterdir()]:
        assert PASSWORD.encode() not in path.read_bytes()
