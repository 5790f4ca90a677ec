"""Orders and reports that other drones carry by radio, for a drone that has lost the bus."""

import hashlib
import zlib

import msgpack
import msgspec
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey
from msgspec import Struct

from hexswarm.wire import topics
from hexswarm.wire.calls import Call
from hexswarm.wire.orders import Beat, Part
from hexswarm.wire.reports import Count, DroneState, Number, Vector

_SIGNATURE_BYTES = 64
MOST_PARCEL_BYTES = 2**16 - 1


class Word(Struct, frozen=True, array_like=True):
    """As much of a status as fits one radio frame."""

    drone: Count
    boot: Count
    """Its lowest 16 bits."""
    stamp_ms: Count
    beat: Count
    """Its lowest 32 bits."""
    version: Count
    epoch: Count
    state: DroneState
    position_m: Vector
    station_m: Vector
    battery: Number | None
    fixed: bool
    went_alone: bool
    troubled: bool


class Hearsay(Struct, frozen=True, array_like=True):
    """A courier passes on what it has heard by radio."""

    courier: Count
    word: Word

    @property
    def topic(self) -> str:
        return topics.hearsay(self.courier)


class Dispatch(Struct, frozen=True, array_like=True):
    """What the bus would have brought a drone. The same rules keep out an old one."""

    drone: Count
    beat: Beat | None = None
    epochs: dict[int, Count] = {}
    """In the beat's version, of the peers that will hold it up next."""
    part: Part | None = None
    call: Call | None = None


class Parcel(Struct, frozen=True, array_like=True):
    """A signed dispatch, for a courier to broadcast. The courier can neither make nor change it."""

    courier: Count
    drone: Count
    data: bytes

    @property
    def topic(self) -> str:
        return topics.parcel(self.courier)


class Signer:
    def __init__(self, secret: str) -> None:
        self._key = Ed25519PrivateKey.from_private_bytes(hashlib.blake2s(secret.encode()).digest())
        self.public_key = self._key.public_key().public_bytes_raw()

    def sign(self, dispatch: Dispatch) -> bytes:
        body = zlib.compress(msgpack.packb(msgspec.to_builtins(dispatch), use_single_float=True))
        return self._key.sign(body) + body


def opened(data: bytes, public_key: bytes) -> Dispatch | None:
    """None unless the coordinator has signed it."""
    signature, body = data[:_SIGNATURE_BYTES], data[_SIGNATURE_BYTES:]
    try:
        Ed25519PublicKey.from_public_bytes(public_key).verify(signature, body)
        fields = msgpack.unpackb(zlib.decompress(body), strict_map_key=False)
        return msgspec.convert(fields, Dispatch)
    except (InvalidSignature, ValueError, zlib.error):
        return None
