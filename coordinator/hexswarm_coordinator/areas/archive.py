"""An area in a zip or gzip file, such as KMZ, SVGZ or a zipped shapefile."""

import gzip
import io
import posixpath
import zipfile
import zlib
from dataclasses import replace

from hexswarm.formats.files import MAX_FILE_BYTES
from hexswarm_coordinator.areas.area import CellArea
from hexswarm_coordinator.areas.kinds import read_source
from hexswarm_coordinator.areas.layer import Layer, OverLimit, Unreadable
from hexswarm_coordinator.areas.source import Source

_DAMAGED = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, NotImplementedError)
_TOO_LARGE = f"unpacks to more than the limit of {MAX_FILE_BYTES >> 20} MiB"
_GZIP = b"\x1f\x8b"
# An export comes with tables and previews, so the first of these groups that is there counts.
_AREAS = ((".kml", ".shp"), (".gpkg", ".geojson", ".gpx", ".plan"), (".svg",), (".json", ".csv"))


def read(source: Source) -> Layer | CellArea:
    if source.data.startswith(_GZIP):
        return _read_unpacked(replace(source, data=_gunzip(source.data)))
    archive = _Zip(source.data)
    name = archive.main_member()
    try:
        return _read_unpacked(Source(archive.read(name) or b"", name, archive, source.request))
    except Unreadable as error:
        raise Unreadable(f"{name}: {error}") from error


def _read_unpacked(source: Source) -> Layer | CellArea:
    if source.data.startswith((_GZIP, b"PK")):
        raise Unreadable("holds another archive: unpack it first")
    return read_source(source)


def _gunzip(data: bytes) -> bytes:
    try:
        unpacked = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_FILE_BYTES + 1)
    except _DAMAGED as error:
        raise Unreadable(f"cannot be unpacked: {error}") from error
    if len(unpacked) > MAX_FILE_BYTES:
        raise OverLimit(_TOO_LARGE)
    return unpacked


class _Zip:
    def __init__(self, data: bytes) -> None:
        try:
            self._archive = zipfile.ZipFile(io.BytesIO(data))
        except _DAMAGED as error:
            raise Unreadable(f"is not a sound zip archive: {error}") from error
        self._members = {
            posixpath.normpath(member.filename.replace("\\", "/").lower()): member
            for member in self._archive.infolist()
        }

    def main_member(self) -> str:
        if "doc.kml" in self._members:
            return "doc.kml"
        if {"xl/workbook.xml", "content.xml"} & self._members.keys():
            raise Unreadable("is a workbook: save the table of corners as CSV")
        # macOS adds a "._" twin of every file.
        names = [name for name in self._members if not posixpath.basename(name).startswith("._")]
        for suffixes in _AREAS:
            areas = [name for name in names if name.endswith(suffixes)]
            if all(name.endswith(".kml") for name in areas):  # the one on top links to the rest
                areas = [name for name in areas if "/" not in name] or areas
            if len(areas) > 1:
                listing = ", ".join(areas[:10])
                raise Unreadable(f"holds {len(areas)} layers ({listing}): unpack it and name one")
            if areas:
                return areas[0]
        raise Unreadable("holds neither a .kml nor a .shp file, nor any other area")

    def read(self, name: str) -> bytes | None:
        member = self._members.get(name.lower())
        if member is None:
            return None
        if member.file_size > MAX_FILE_BYTES:
            raise OverLimit(_TOO_LARGE)
        if member.flag_bits & 1:
            raise Unreadable("is protected by a password: unpack it first")
        # Only these two are unpacked in bounded steps, whatever size the archive claims.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise Unreadable("is packed by a method other than deflate: unpack it first")
        try:
            with self._archive.open(member) as file:
                return file.read(MAX_FILE_BYTES)
        except _DAMAGED as error:
            raise Unreadable(f"cannot be unpacked: {error}") from error
