"""What a flight has learned about its radios, kept by radio id for the next."""

from pathlib import Path
from typing import Annotated

import msgspec
from msgspec import Meta, Struct

from hexswarm.errors import InputError
from hexswarm.formats.files import read_text, write_whole

CALIBRATION_NAME = "calibration.json"

_FORMAT, _VERSION = "hexswarm-calibration", 1
_Metres = Annotated[float, Meta(ge=-30, le=30)]


class KeptCalibration(Struct, frozen=True, kw_only=True):
    format: str = _FORMAT
    version: int = _VERSION
    per_decade_m: _Metres
    offsets_m: dict[int, _Metres]

    def save(self, path: Path) -> None:
        write_whole(path, msgspec.json.format(msgspec.json.encode(self)) + b"\n")


class _Label(Struct):
    format: object = None
    version: object = None


def load_calibration(path: Path) -> KeptCalibration:
    text = read_text(path)
    try:
        label = msgspec.json.decode(text, type=_Label)
        if label.format != _FORMAT:
            raise InputError(f'{path}: is not a calibration: its "format" is not "{_FORMAT}"')
        if label.version != _VERSION:
            raise InputError(
                f"{path}: is a calibration of version {label.version!r}, "
                f"and this hexswarm reads version {_VERSION}"
            )
        return msgspec.json.decode(text, type=KeptCalibration)
    except (msgspec.DecodeError, RecursionError) as error:
        raise InputError(f"{path}: is not a sound calibration: {error}") from error
