import asyncio
import contextlib
import os
import socket
import tty

import pytest

from autopilot_rig import SYSTEM, fleet_of
from hexswarm_agent.drivers import link
from hexswarm_agent.drivers.autopilot import Autopilot
from hexswarm_agent.ports import TakeOff
from hexswarm_sitl.vehicles.mavlink import MavlinkVehicle


@contextlib.contextmanager
def serial():
    wire, port = os.openpty()
    tty.setraw(port)
    os.set_blocking(wire, False)
    url = f"serial://{os.ttyname(port)}?baud=57600&system={SYSTEM}"
    yield url, lambda: os.read(wire, 4096), lambda data: os.write(wire, data)
    os.close(port)
    os.close(wire)


@contextlib.contextmanager
def udp():
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        where = probe.getsockname()
    with socket.socket(type=socket.SOCK_DGRAM) as sock:
        sock.bind(("127.0.0.1", 0))
        sock.setblocking(False)
        yield (
            f"udp://127.0.0.1:{where[1]}",
            lambda: sock.recv(4096),
            lambda d: sock.sendto(d, where),
        )


@contextlib.contextmanager
def udpout():
    """An autopilot that says nothing until it is spoken to."""
    peers = set()

    def read():
        data, peer = sock.recvfrom(4096)
        peers.add(peer)
        return data

    with socket.socket(type=socket.SOCK_DGRAM) as sock:
        sock.bind(("127.0.0.1", 0))
        sock.setblocking(False)
        url = f"udpout://127.0.0.1:{sock.getsockname()[1]}"
        yield url, read, lambda data: [sock.sendto(data, peer) for peer in peers]


@pytest.mark.parametrize("wire", [serial, udp, udpout])
async def test_a_take_off_over_each_kind_of_link(wire):
    fleet = fleet_of()
    vehicle, copter = MavlinkVehicle(fleet, 0, SYSTEM), fleet.copters[0]
    with wire() as (url, read, write):
        async with Autopilot(url, lambda: copter.now_s) as autopilot, asyncio.timeout(20):
            while not ((telemetry := autopilot.telemetry()) and telemetry.airborne):
                autopilot.command(TakeOff(3))
                await asyncio.sleep(0.002)
                with contextlib.suppress(BlockingIOError):
                    while True:
                        vehicle.receive(read())
                fleet.step(0.1)
                write(vehicle.poll())
    assert telemetry.height_m == pytest.approx(3, abs=0.3)


async def test_a_connection_that_goes_silent_is_made_again(monkeypatch):
    monkeypatch.setattr(link, "_PATIENCE_S", 0.2)
    accepted = asyncio.Queue()
    server = await asyncio.start_server(lambda _, w: accepted.put_nowait(w), "127.0.0.1", 0)
    url = f"tcp://127.0.0.1:{server.sockets[0].getsockname()[1]}"
    async with server, Autopilot(url, lambda: 0.0) as autopilot, asyncio.timeout(20):
        writers = [await accepted.get(), await accepted.get()]
        assert autopilot.telemetry() is None
        for writer in writers:
            writer.close()


async def test_a_file_that_is_no_serial_port_is_named_once(tmp_path, caplog):
    (tmp_path / "notes").write_text("keep")
    async with Autopilot(str(tmp_path / "notes"), lambda: 0.0) as autopilot, asyncio.timeout(20):
        while not caplog.records:
            autopilot.command(TakeOff(3))
            await asyncio.sleep(0.05)
        await asyncio.sleep(0.7)
    assert ["notes" in record.message for record in caplog.records] == [True]
    assert (tmp_path / "notes").read_text() == "keep"
