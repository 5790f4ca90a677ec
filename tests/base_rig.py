"""RTCM 3 frames, an NTRIP caster on loopback, and what an autopilot makes of GPS_RTCM_DATA."""

import base64
import contextlib
import random
import socket
import threading

import pyrtcm

USER, PASSWORD = "crew", "hunter2"


def frame(payload):
    head = b"\xd3" + len(payload).to_bytes(2) + payload
    return head + pyrtcm.crc2bytes(head)


def observations(at_s, size=200, number=1074):
    """A frame of that many bytes in all. Only its head means anything."""
    head = (number << 44 | round(at_s * 1000) << 2).to_bytes(7)
    return frame(head + random.Random(f"{at_s} {size}").randbytes(size - 13))


def position(latitude_deg, longitude_deg, height_m=100):
    x, y, z = (
        round(m * 1e4) % (1 << 38) for m in pyrtcm.llh2ecef(latitude_deg, longitude_deg, height_m)
    )
    return frame((1005 << 140 | x << 80 | y << 40 | z).to_bytes(19))


def reassembled(messages):
    """By MAVLink's rule: a split block ends with its fourth piece, or with one that is not full."""
    whole, pieces = b"", {}
    for message in (m for m in messages if m.get_type() == "GPS_RTCM_DATA"):
        data, index, sequence = (
            bytes(message.data[: message.len]),
            message.flags >> 1 & 3,
            message.flags >> 3,
        )
        pieces[sequence, index] = data
        if not message.flags & 1 or index == 3 or len(data) < 180:
            whole += b"".join(pieces.pop((sequence, earlier)) for earlier in range(index + 1))
    return whole


class Caster:
    """It serves the mountpoint BASE to one client at a time. Version 0 is a bare TCP stream."""

    def __init__(self, port, version=2):
        self.port, self.version, self.requests = port, version, []
        self.client = None

    def __enter__(self):
        self._server = socket.create_server(("127.0.0.1", self.port), reuse_port=True)
        self._thread = threading.Thread(target=self._serve)
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._server.shutdown(socket.SHUT_RDWR)
        self._thread.join()
        self._server.close()
        if self.client:
            self.client.close()
        self.client = None

    def send(self, data):
        """In chunks that end in the middle of frames."""
        if self.version == 2:
            chunks = (data[at : at + 333] for at in range(0, len(data), 333))
            data = b"".join(b"%x\r\n%s\r\n" % (len(chunk), chunk) for chunk in chunks)
        self.client.sendall(data)

    def _serve(self):
        with contextlib.suppress(OSError):
            while True:
                client, _ = self._server.accept()
                if self.version and not self._admits(client):
                    client.close()
                    continue
                if self.client:
                    self.client.close()
                self.client = client

    def _admits(self, client):
        self.requests.append(request := client.recv(4096))
        if not request.startswith(b"GET /BASE "):
            table = b"HTTP/1.1 200 OK\r\nContent-Type: gnss/sourcetable\r\n\r\n"
            client.sendall(table if self.version == 2 else b"SOURCETABLE 200 OK\r\n\r\n")
        elif base64.b64encode(f"{USER}:{PASSWORD}".encode()) not in request:
            client.sendall(b"HTTP/1.0 401 Unauthorized\r\n\r\n" + request)
        else:
            stream = b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n"
            client.sendall(stream if self.version == 2 else b"ICY 200 OK\r\n")
            return True
        return False
