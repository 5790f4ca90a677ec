"""KMZ, and zipped shapefiles. Nothing is unpacked to disk."""

import io
import zipfile
import zlib
from pathlib import Path, PurePosixPath

from hexswarm.formats.files import MAX_FILE_BYTES
from hexswarm_coordinator.areas.layer import Layer, Unreadable

_DAMAGED = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError)


def read(data: bytes, path: Path) -> Layer:
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except (*_DAMAGED, NotImplementedError) as error:
        raise Unreadable(f"is not a sound zip archive: {error}") from error
    members = {
        PurePosixPath(member.filename.replace("\\", "/").lower()): member
        for member in archive.infolist()
    }
    main = _main_member(list(members))
    try:
        if main.suffix == ".kml":
            from hexswarm_coordinator.areas import kml

            return kml.read(_unpack(archive, members[main]), path)
        from hexswarm_coordinator.areas import esri

        beside = {suffix: members.get(main.with_suffix(suffix)) for suffix in esri.PARTS}
        parts = {suffix: _unpack(archive, member) for suffix, member in beside.items() if member}
        return esri.read_parts(parts, path)
    except Unreadable as error:
        raise Unreadable(f"{members[main].filename}: {error}") from error


def _main_member(names: list[PurePosixPath]) -> PurePosixPath:
    # macOS adds a "._" twin of every file.
    areas = [each for each in names if each.suffix in (".kml", ".shp") and each.name[:2] != "._"]
    if PurePosixPath("doc.kml") in areas:
        return PurePosixPath("doc.kml")
    if not areas:
        raise Unreadable("holds neither a .kml nor a .shp file")
    if len(areas) > 1:
        listing = ", ".join(map(str, areas[:10]))
        raise Unreadable(f"holds {len(areas)} layers ({listing}): unpack it and name one")
    return areas[0]


def _unpack(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    if member.file_size > MAX_FILE_BYTES:
        raise Unreadable(f"unpacks to more than the limit of {MAX_FILE_BYTES >> 20} MiB")
    if member.flag_bits & 1:
        raise Unreadable("is protected by a password: unpack it first")
    # Only these two are unpacked in bounded steps, whatever size the archive claims.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise Unreadable("is packed by a method other than deflate: unpack it first")
    try:
        with archive.open(member) as file:
            return file.read(MAX_FILE_BYTES)
    except (*_DAMAGED, NotImplementedError) as error:
        raise Unreadable(f"cannot be unpacked: {error}") from error
