"""Finds sound RTCM 3 frames in a stream, and reads the little of them that matters here."""

import contextlib

import pyrtcm

_PREAMBLE, _HEAD_BYTES, _CRC_BYTES = 0xD3, 3, 3
_MOST_JUNK_BYTES = 32_768
"""A receiver may send other protocols between its frames, but not this much."""
_POSITIONS = 1005, 1006
_LEGACY_OBSERVATIONS = 1001, 1002, 1003, 1004, 1009, 1010, 1011, 1012
_GLONASS_MSM = range(1081, 1088)
_EARTH_M = 6.3e6, 6.4e6

NO_RTCM = "what it sends is not RTCM 3: check its output's protocol, and the baud rate"


class Framer:
    def __init__(self) -> None:
        self.junk_bytes = 0
        """Since the last sound frame. A damaged frame counts in full."""
        self._unread = bytearray()

    def frames(self, data: bytes) -> list[bytes]:
        unread, frames = self._unread, []
        unread += data
        while len(unread) >= _HEAD_BYTES:
            if unread[0] != _PREAMBLE or unread[1] > 3:
                skipped = junk = len(unread) if (at := unread.find(_PREAMBLE, 1)) < 0 else at
            elif len(unread) < (size := _HEAD_BYTES + int.from_bytes(unread[1:3]) + _CRC_BYTES):
                break
            elif pyrtcm.calc_crc24q(frame := bytes(unread[:size])):
                skipped, junk = 1, size
            else:
                # Casters keep a quiet connection open with frames that hold nothing.
                frames += [frame] if size >= _HEAD_BYTES + 2 + _CRC_BYTES else []
                skipped, junk, self.junk_bytes = size, 0, 0
            del unread[:skipped]
            self.junk_bytes += junk
            if self.junk_bytes > _MOST_JUNK_BYTES:
                raise ConnectionError(NO_RTCM)
        return frames


def number(frame: bytes) -> int:
    return int.from_bytes(frame[3:5]) >> 4


def observed_s(frame: bytes) -> float | None:
    """When its observations were made, within the week or the day. None if it holds none."""
    kind, bits = number(frame), int.from_bytes(frame[6:10])
    if kind in _LEGACY_OBSERVATIONS:
        return (bits >> (2 if kind < 1009 else 5)) / 1000
    if 1071 <= kind <= 1137 and 1 <= kind % 10 <= 7:
        return (bits >> 2) % (1 << (27 if kind in _GLONASS_MSM else 30)) / 1000
    return None


def base_position_m(frame: bytes) -> tuple[float, float, float] | None:
    """From the Earth's centre. A base that is still surveying itself may give zeros."""
    if number(frame) in _POSITIONS:
        with contextlib.suppress(pyrtcm.RTCMTypeError, pyrtcm.RTCMMessageError):
            message = pyrtcm.RTCMReader.parse(frame)
            x_m, y_m, z_m = message.DF025, message.DF026, message.DF027
            if _EARTH_M[0] ** 2 < x_m**2 + y_m**2 + z_m**2 < _EARTH_M[1] ** 2:
                return x_m, y_m, z_m
    return None


def on_the_map(position_m: tuple[float, float, float]) -> tuple[float, float, float]:
    latitude_deg, longitude_deg, height_m = pyrtcm.ecef2llh(*position_m)
    return latitude_deg, longitude_deg, height_m
