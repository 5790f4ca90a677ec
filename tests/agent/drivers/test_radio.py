import asyncio
import json
import os
import socket
import time
import tty

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hexswarm.errors import InputError
from hexswarm_agent.drivers.autopilot import Autopilot
from hexswarm_agent.drivers.frames import LineDecoder, LinkTrackDecoder
from hexswarm_agent.drivers.radio import Radio, Scanner
from hexswarm_sitl.vehicles.linktrack import encode
from support import shared

IDS = {radio: 100 + radio for radio in range(4)}
FALSE_STARTS = [b"\x55", b"\x55\x08", b"\x55\x08\x0f\x0a", b"\x55\x05\x16\x00", b"R1 "]
junk = st.lists(st.binary(max_size=200) | st.sampled_from(FALSE_STARTS), max_size=30)


def plug_in(path):
    """A pseudo-terminal under a steady name, as udev gives. Returns the radio's end."""
    radio, port = os.openpty()
    tty.setraw(port)
    path.unlink(missing_ok=True)
    path.symlink_to(os.ttyname(port))
    os.close(port)
    return radio


async def next_scan(radio, send=lambda: None):
    async with asyncio.timeout(10):
        while True:
            send()
            await asyncio.sleep(0.001)
            if scans := radio.scans():
                return scans[-1]


async def test_the_vendors_frames_through_a_terminal_cut_at_any_byte(tmp_path):
    vendor = json.loads(shared("linktrack-frames.json").read_text())["frames"]
    wire = plug_in(tmp_path / "uwb")
    async with Radio(f"serial://{tmp_path}/uwb", "linktrack", IDS, time.monotonic) as radio:
        await next_scan(radio, lambda: os.write(wire, encode(9, {}, 0)))
        await asyncio.sleep(0.05)
        radio.scans()
        for frame in vendor:
            data = bytes.fromhex(frame["hex"])
            expected = {100 + n["id"]: n["distance_m"] for n in frame["expected"]["nodes"]}
            for cut in range(len(data)):
                os.write(wire, data[:cut])
                await asyncio.sleep(0.001)
                assert radio.scans() == []
                os.write(wire, data[cut:])
                assert (await next_scan(radio)).ranges_m == expected
    os.close(wire)


def test_a_frame_that_is_cut_short_costs_no_other():
    for frame in json.loads(shared("linktrack-frames.json").read_text())["frames"]:
        data = bytes.fromhex(frame["hex"])
        for cut in range(1, len(data) - 1):
            (got,) = LinkTrackDecoder().feed(data[cut:] + data[:cut] + data)
            assert got.uptime_s == frame["expected"]["local_time_ms"] / 1000
            assert len(got.ranges_m) == 4


async def test_a_radio_that_is_plugged_in_late_and_again(tmp_path, caplog):
    async with Radio(str(tmp_path / "uwb"), "lines", IDS, time.monotonic) as radio:
        await asyncio.sleep(0.7)
        for range_m in (4, 5):
            wire = plug_in(tmp_path / "uwb")
            scan = await next_scan(radio, lambda w=wire, r=range_m: os.write(w, b"R1 1=%d\n" % r))
            assert scan.ranges_m == {101: range_m}
            os.close(wire)
            await asyncio.sleep(0.1)
            radio.scans()
    assert "No such file" in caplog.text


async def test_lines_over_udp():
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        with socket.socket(type=socket.SOCK_DGRAM) as probe:
            probe.bind(("127.0.0.1", 0))
            where = probe.getsockname()
        async with Radio(f"udp://127.0.0.1:{where[1]}", "lines", IDS, lambda: 8.0) as radio:
            lines = b"R1 0=1\r\nR1 0=2.5 1=nan 2=-1 3=inf 77=3\r\nR2 0=9\nR1 0=4 1\n"
            scan = await next_scan(radio, lambda: sender.sendto(lines, where))
            assert (scan.at_s, scan.ranges_m, radio.scans()) == (8.0, {100: 2.5}, [])


@pytest.mark.parametrize("frame", [2, 3, 5])
@given(junk, st.dictionaries(st.integers(0, 255), st.integers(1, 500_000), max_size=40))
def test_linktrack_finds_the_frame_after_junk(frame, chunks, ranges_mm):
    decoder, ranges_m = LinkTrackDecoder(), {i: mm / 1000 for i, mm in ranges_mm.items()}
    for chunk in chunks:
        decoder.feed(chunk)
    assert decoder.feed(encode(1, ranges_m, 12.5, frame))[-1].ranges_m == ranges_m


@given(junk)
def test_lines_go_on_after_junk(chunks):
    decoder = LineDecoder()
    for chunk in chunks:
        decoder.feed(chunk)
    assert decoder.feed(b"\nR1 3=4.5\n")[-1].ranges_m == {3: 4.5}


@given(junk)
def test_endless_junk_is_not_kept(chunks):
    data = b"".join(chunks).replace(b"\n", b"") * 5 + b"\x55\x08\x0f\x0a"
    binary, lines = LinkTrackDecoder(), LineDecoder()
    for _ in range(20):
        binary.feed(data)
        lines.feed(data)
    assert max(len(binary._buffer), len(lines._rest)) <= 4096


def test_other_frames_damaged_ones_and_negative_ranges_are_skipped():
    good = encode(1, {2: 3.0, 4: -0.2}, 1.0)
    user_data = b"\x55\x02\x08\x00abc"
    damaged = good[:-3] + b"\x00" + good[-2:]
    stream = user_data + bytes([sum(user_data) % 256]) + damaged + good
    assert [frame.ranges_m for frame in LinkTrackDecoder().feed(stream)] == [{2: 3.0}]


def test_scans_are_fresh_again_soon_after_the_radio_restarts():
    scanner = Scanner("linktrack", IDS)
    scanner.receive(encode(1, {}, 500.0), 10.0)
    for k in range(25):
        scanner.receive(encode(1, {}, k / 10), 12 + k / 10)
    assert scanner.scans()[-1].at_s == pytest.approx(14.4)


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("", "expected serial"),
        ("udp:127.0.0.1:14550", "expected serial"),
        ("tcp://127.0.0.1", "expected serial"),
        ("tcp://127.0.0.1:99999", "out of range"),
        ("serial:///dev/x?baud=fast", "baud must be"),
        ("udp://127.0.0.1:14550?system=0", "system must be"),
        ("udp://127.0.0.1:14550?baud=57600", "unknown option 'baud'"),
    ],
)
def test_a_bad_url_names_its_cause(url, cause):
    with pytest.raises(InputError, match=cause):
        Autopilot(url, time.monotonic)


def test_an_unknown_protocol_is_refused():
    with pytest.raises(InputError, match="linktrack or lines"):
        Radio("/dev/x", "dwm", {}, time.monotonic)
