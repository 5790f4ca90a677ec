"""Carries a message in pieces of which any will do, as long as there are enough.

A piece is the XOR of a random half of the message's blocks, which its seed picks (a random linear
fountain code). So several senders need not agree on who sends what, and nobody asks for a repeat.
About two more pieces than blocks suffice.
"""

import hashlib

BLOCK_BYTES = 30


def piece(message: bytes, seed: int) -> bytes:
    mask, mixed = _mask(seed, _blocks(len(message))), 0
    for block in range(mask.bit_length()):
        if mask >> block & 1:
            at = block * BLOCK_BYTES
            mixed ^= int.from_bytes(message[at : at + BLOCK_BYTES], "little")
    return mixed.to_bytes(BLOCK_BYTES, "little")


class Bucket:
    """Gathers the pieces of one message, by Gaussian elimination."""

    def __init__(self, length: int) -> None:
        self._length, self._blocks = length, _blocks(length)
        self._rows: dict[int, tuple[int, int]] = {}
        """By the highest block that is mixed into it: a mask, and the mix."""

    def add(self, seed: int, data: bytes) -> bytes | None:
        """The message, from the one piece that completes it."""
        mask, mixed = _mask(seed, self._blocks), int.from_bytes(data, "little")
        while row := self._rows.get(mask.bit_length() - 1):
            mask, mixed = mask ^ row[0], mixed ^ row[1]
        if not mask:
            return None
        self._rows[mask.bit_length() - 1] = mask, mixed
        return self._solved() if len(self._rows) == self._blocks else None

    def _solved(self) -> bytes:
        blocks: list[int] = []
        for _, (mask, mixed) in sorted(self._rows.items()):
            for lower, block in enumerate(blocks):
                mixed ^= block * (mask >> lower & 1)
            blocks.append(mixed)
        return b"".join(block.to_bytes(BLOCK_BYTES, "little") for block in blocks)[: self._length]


def _blocks(length: int) -> int:
    return -(-length // BLOCK_BYTES)


def _mask(seed: int, blocks: int) -> int:
    bits = hashlib.shake_128(seed.to_bytes(4)).digest(blocks // 8 + 1)
    return int.from_bytes(bits) & ((1 << blocks) - 1)
