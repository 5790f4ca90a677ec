"""Hands RTK corrections to the autopilot as GPS_RTCM_DATA, or drops them. None is ever kept."""

import math

from hexswarm.wire.corrections import LIFE_S, MOST_BYTES, STOPPED_S, Corrections, Punctuality
from hexswarm_agent.drivers.ardupilot.codec import Codec

STOPPED = f"it has had no RTK corrections for over {STOPPED_S:g} s"

_PIECE_BYTES, _MOST_PIECES, _SEQUENCES = 180, 4, 32
_BLOCK_BYTES = _PIECE_BYTES * _MOST_PIECES


class Injector:
    def __init__(self, codec: Codec) -> None:
        self._codec, self._sequence = codec, 0
        self._speaker: int | None = None
        self._punctuality, self._stamp_ms, self._sent_s = Punctuality(), -1, math.inf

    def warnings(self, now_s: float) -> list[str]:
        """An aircraft that has never had any may get them some other way."""
        return [STOPPED] if now_s - self._sent_s > STOPPED_S else []

    def inject(self, arrivals: list[Corrections], now_s: float) -> list[bytes]:
        """What to write, in pieces that each fit a datagram. Of a backlog, only the end."""
        frames = [frame for one in arrivals if self._is_fresh(one, now_s) for frame in one.frames]
        size = sum(map(len, frames))
        while size > MOST_BYTES:
            size -= len(frames.pop(0))
        if frames:
            self._sent_s = now_s
        # The receiver sees one stream of bytes, so a longer frame may go as two blocks.
        starts = ((frame, at) for frame in frames for at in range(0, len(frame), _BLOCK_BYTES))
        return [self._packed(frame[at : at + _BLOCK_BYTES]) for frame, at in starts]

    def _is_fresh(self, corrections: Corrections, now_s: float) -> bool:
        if corrections.speaker != self._speaker:
            self._speaker, self._stamp_ms = corrections.speaker, -1
            self._punctuality = Punctuality()
        if corrections.stamp_ms <= self._stamp_ms:
            return False
        self._stamp_ms = corrections.stamp_ms
        return self._punctuality.late_s(corrections.stamp_ms / 1000, now_s) <= LIFE_S

    def _packed(self, block: bytes) -> bytes:
        """The last piece is known by being short or the fourth, so it may have to be empty."""
        is_split = len(block) > _PIECE_BYTES
        count = min(len(block) // _PIECE_BYTES + 1, _MOST_PIECES) if is_split else 1
        for index in range(count):
            piece = block[index * _PIECE_BYTES : (index + 1) * _PIECE_BYTES]
            flags = is_split | index << 1 | self._sequence << 3
            self._codec.send.gps_rtcm_data_send(flags, len(piece), piece.ljust(_PIECE_BYTES, b"\0"))
        self._sequence = (self._sequence + 1) % _SEQUENCES
        return self._codec.flush()
