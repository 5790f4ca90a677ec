"""Two of Foxglove's well-known messages, and JSON schemas of the plain kind that it reads."""

from enum import IntEnum

import msgspec.inspect as types
import numpy as np
from msgspec import Struct

from hexswarm.geometry.lattice import Floats, Ints

_FLOAT32 = 7
_FIELDS = ("x", "y", "z", "id")
_STEPS_PER_M = 128
"""Rounding to a power of two clears a float's low bits, which are noise and do not compress."""


class Time(Struct, frozen=True):
    sec: int
    nsec: int

    @classmethod
    def of(cls, at_s: float) -> "Time":
        return cls(*divmod(round(at_s * 1e9), 10**9))


class Level(IntEnum):
    INFO = 2
    WARNING = 3
    ERROR = 4


class Log(Struct, frozen=True):
    timestamp: Time
    level: Level
    message: str
    name: str
    file: str = ""
    line: int = 0


class Vector3(Struct, frozen=True):
    x: float = 0
    y: float = 0
    z: float = 0


class Quaternion(Vector3, frozen=True):
    w: float = 1


class Pose(Struct, frozen=True):
    position: Vector3 = Vector3()
    orientation: Quaternion = Quaternion()


class PackedField(Struct, frozen=True):
    name: str
    offset: int
    type: int


class PointCloud(Struct, frozen=True):
    timestamp: Time
    frame_id: str
    pose: Pose
    point_stride: int
    fields: list[PackedField]
    data: bytes

    @classmethod
    def of(cls, at_s: float, ids: Ints, points_m: Floats) -> "PointCloud":
        rows = np.column_stack([np.round(points_m * _STEPS_PER_M) / _STEPS_PER_M, ids])
        fields = [PackedField(name, 4 * index, _FLOAT32) for index, name in enumerate(_FIELDS)]
        data = rows.astype("<f4").tobytes()
        return cls(Time.of(at_s), "lattice", Pose(), 4 * len(fields), fields, data)

    def points(self) -> tuple[Ints, Floats]:
        """The ids, and a row of `x, y, z` for each."""
        rows = np.frombuffer(self.data, "<f4").reshape(-1, len(_FIELDS))
        return rows[:, 3].astype(np.intp), rows[:, :3].astype(float)


def json_schema(message: type[Struct]) -> dict[str, object]:
    """Foxglove refuses `$ref`, `anyOf` and `null`, all of which msgspec's own schemas have."""
    return _schema(types.type_info(message))


def _schema(kind: types.Type) -> dict[str, object]:
    match kind:
        case types.StructType():
            properties = {field.name: _schema(field.type) for field in kind.fields}
            return {"type": "object", "properties": properties}
        case types.ListType():
            return {"type": "array", "items": _schema(kind.item_type)}
        case types.BytesType():
            return {"type": "string", "contentEncoding": "base64"}
        case types.StrType():
            return {"type": "string"}
        case types.BoolType():
            return {"type": "boolean"}
        case types.IntType() | types.EnumType():
            return {"type": "integer"}
        case types.FloatType():
            return {"type": "number"}
    raise TypeError(f"Foxglove has no type for {kind}")
