"""The parts of a glTF 2 file that shape a model, and the numbers in its buffers."""

import base64
import binascii
import struct
from collections.abc import Sequence
from functools import cached_property
from typing import Annotated, Literal, TypeAlias, TypeVar

import msgspec
import numpy as np
from msgspec import Meta, Struct, field

from hexswarm.formats.files import decode
from hexswarm.geometry.lattice import Floats, Ints
from hexswarm_coordinator.areas.layer import Unreadable
from hexswarm_coordinator.areas.models.mesh import MOST_TRIANGLES
from hexswarm_coordinator.areas.source import Links, Source

Natural: TypeAlias = Annotated[int, Meta(ge=0, lt=2**32)]
Component: TypeAlias = Literal[5120, 5121, 5122, 5123, 5125, 5126]
_Item = TypeVar("_Item")

_DTYPES = {5120: "i1", 5121: "u1", 5122: "<i2", 5123: "<u2", 5125: "<u4", 5126: "<f4"}
_TYPES = {1: "SCALAR", 3: "VEC3", 4: "VEC4", 16: "MAT4"}
_MOST_ROWS = 6 * MOST_TRIANGLES
_GLB_HEAD = struct.Struct("<4sIII4s")


class _Part(Struct, rename="camel"):
    pass


class _Buffer(_Part):
    uri: str | None = None


class _View(_Part):
    buffer: Natural
    byte_length: Natural
    byte_offset: Natural = 0
    byte_stride: Natural = 0


class _Rows(_Part):
    buffer_view: Natural | None = None
    byte_offset: Natural = 0
    component_type: Component = 5126


class _Sparse(_Part):
    count: Natural
    indices: _Rows
    values: _Rows


class _Accessor(_Rows):
    count: Natural = 0
    type: str = ""
    normalized: bool = False
    sparse: _Sparse | None = None


class Draco(_Part):
    buffer_view: Natural
    attributes: dict[str, Natural]


class _Instancing(_Part):
    attributes: dict[str, Natural]


class _Extensions(_Part):
    draco: Draco | None = field(default=None, name="KHR_draco_mesh_compression")
    instancing: _Instancing | None = field(default=None, name="EXT_mesh_gpu_instancing")


class Primitive(_Part):
    attributes: dict[str, Natural]
    indices: Natural | None = None
    mode: int = 4
    extensions: _Extensions = field(default_factory=_Extensions)


class _Mesh(_Part):
    primitives: list[Primitive]


class Node(_Part):
    children: list[Natural] = []
    mesh: Natural | None = None
    skin: Natural | None = None
    matrix: Annotated[list[float], Meta(min_length=16, max_length=16)] | None = None
    translation: tuple[float, float, float] = (0, 0, 0)
    rotation: tuple[float, float, float, float] = (0, 0, 0, 1)
    scale: tuple[float, float, float] = (1, 1, 1)
    extensions: _Extensions = field(default_factory=_Extensions)


class _Skin(_Part):
    joints: Annotated[list[Natural], Meta(min_length=1)]
    inverse_bind_matrices: Natural | None = None


class _Scene(_Part):
    nodes: list[Natural] = []


class _Asset(_Part):
    version: str | float = 2


class _Head(_Part):
    asset: _Asset = field(default_factory=_Asset)


class _Root(_Part):
    scene: Natural = 0
    scenes: list[_Scene] = []
    nodes: list[Node] = []
    meshes: list[_Mesh] = []
    skins: list[_Skin] = []
    accessors: list[_Accessor] = []
    buffer_views: list[_View] = []
    buffers: list[_Buffer] = []
    extensions_required: list[str] = []


def item(items: Sequence[_Item], index: int, kind: str) -> _Item:
    if index >= len(items):
        raise Unreadable(f"is damaged: it refers to {kind} {index}, and has {len(items)} of them")
    return items[index]


class Document:
    def __init__(self, source: Source) -> None:
        self._source = source
        text, self._chunk = _unpacked(source)
        try:
            _check_version(msgspec.json.decode(text, type=_Head).asset.version)
            self.root = msgspec.json.decode(text, type=_Root, strict=False)
        except (msgspec.DecodeError, RecursionError) as error:
            raise Unreadable(f"is not a sound glTF 2 file: {error}") from error
        if any("meshopt" in name for name in self.root.extensions_required):
            raise Unreadable(
                "is compressed with meshopt, which is not read: export it plain, or with Draco"
            )

    def count(self, accessor: int) -> int:
        return item(self.root.accessors, accessor, "accessor").count

    def rows(self, index: int, width: int) -> Floats:
        accessor = item(self.root.accessors, index, "accessor")
        if accessor.type != _TYPES[width] or accessor.count > _MOST_ROWS:
            raise Unreadable(
                f"accessor {index} has {accessor.count:,} of {accessor.type[:20]!r}, and must "
                f"have at most {_MOST_ROWS:,} of {_TYPES[width]!r}"
            )
        kind = accessor.component_type
        rows = self._stored(accessor, kind, accessor.count, width)
        if sparse := accessor.sparse:
            count = min(sparse.count, accessor.count)
            places = self._stored(sparse.indices, sparse.indices.component_type, count, 1)
            rows[indices(places[:, 0], len(rows))] = self._stored(sparse.values, kind, count, width)
        return self.scaled(index, rows)

    def scaled(self, index: int, rows: Floats) -> Floats:
        """Whole numbers may stand for shares of the largest that their type holds."""
        accessor = item(self.root.accessors, index, "accessor")
        dtype = np.dtype(_DTYPES[accessor.component_type])
        return rows / np.iinfo(dtype).max if accessor.normalized and dtype.kind != "f" else rows

    def view(self, index: int) -> memoryview:
        view = item(self.root.buffer_views, index, "buffer view")
        data = memoryview(item(self._buffers, view.buffer, "buffer"))
        if view.byte_offset + view.byte_length > len(data):
            raise Unreadable(f"is cut short: buffer view {index} ends beyond its buffer")
        return data[view.byte_offset :][: view.byte_length]

    def _stored(self, place: _Rows, kind: Component, count: int, width: int) -> Floats:
        if place.buffer_view is None or not count:
            return np.zeros((count, width))
        data, dtype = self.view(place.buffer_view), np.dtype(_DTYPES[kind])
        stride = self.root.buffer_views[place.buffer_view].byte_stride or width * dtype.itemsize
        if place.byte_offset + (count - 1) * stride + width * dtype.itemsize > len(data):
            raise Unreadable(f"is cut short: buffer view {place.buffer_view} has too few rows")
        strides = stride, dtype.itemsize
        return np.ndarray((count, width), dtype, data, place.byte_offset, strides).astype(float)

    @cached_property
    def _buffers(self) -> list[bytes]:
        links = Links()
        return [self._buffer(buffer.uri, links) for buffer in self.root.buffers]

    def _buffer(self, uri: str | None, links: Links) -> bytes:
        if uri is None:
            return self._chunk
        if uri.startswith("data:"):
            try:
                return base64.b64decode(uri.partition(",")[2].encode() + b"==")
            except binascii.Error as error:
                raise Unreadable(f"has a damaged buffer: {error}") from error
        if (linked := links.follow(self._source, uri)) is None:
            raise Unreadable(f"needs the file {uri} in its folder: or export it as one .glb")
        return linked.data


def indices(numbers: Floats, count: int) -> Ints:
    if not ((numbers >= 0) & (numbers < count)).all():
        raise Unreadable(f"is damaged: it has an index of {numbers.max():.0f} into {count} rows")
    return numbers.astype(np.intp)


def _check_version(version: str | float) -> None:
    if str(version).partition(".")[0] != "2":
        raise Unreadable(f"is glTF {str(version)[:20]}, and only glTF 2 is read: export it again")


def _unpacked(source: Source) -> tuple[str, bytes]:
    """The JSON, and a GLB's own buffer."""
    data = source.data
    if not data.startswith(b"glTF") or len(data) < _GLB_HEAD.size:
        return source.text(), b""
    _, version, _, length, _ = _GLB_HEAD.unpack_from(data)
    _check_version(version)
    end = _GLB_HEAD.size + length
    if end > len(data):
        raise Unreadable(f"is cut short: it has {len(data):,} of at least {end:,} bytes")
    return decode(data[_GLB_HEAD.size : end].rstrip(b"\0"), source.name), data[end + 8 :]
