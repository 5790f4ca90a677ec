"""Shapefiles and GeoPackages, through GDAL.

GDAL follows links and has no limits. So it sees only a checked copy, alone in a folder, under a
name that picks the driver. The formats that it reads less rightly have readers of their own: it
takes GeoJSON in an unknown system for WGS 84, and KML's decimal commas for separators.
"""

import codecs
import contextlib
import sqlite3
import tempfile
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio
import pyproj
import shapely
from shapely.geometry.base import BaseGeometry

from hexswarm.formats.files import decode
from hexswarm_coordinator.areas.layer import (
    Feature,
    Layer,
    Unreadable,
    check_vertices,
    feature_of,
    feature_or_fault,
    name_among,
)
from hexswarm_coordinator.areas.repair import nested
from hexswarm_coordinator.areas.source import Source

_SHAPEFILE = b"\x00\x00\x27\x0a"
_SQLITE = b"SQLite format 3\0"
_HEADER_BYTES = 100
_MOST_BYTES_A_VERTEX = 32
_FAILURES = (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, ValueError)


def read(source: Source) -> Layer:
    if source.data.startswith(_SHAPEFILE):
        return _read_shapefile(source)
    if source.data.startswith(_SQLITE):
        return _read_geopackage(source)
    raise Unreadable("is neither a shapefile nor a GeoPackage")


@contextlib.contextmanager
def copied(files: Mapping[str, bytes]) -> Iterator[Path]:
    """The path of the first, in a folder that holds nothing but these."""
    with tempfile.TemporaryDirectory(prefix="hexswarm-") as folder:
        for name, data in files.items():
            Path(folder, name).write_bytes(data)
        yield Path(folder, next(iter(files)))


def read_layers(dataset: str, text: Callable[[str], str] = str, **options: str) -> Layer:
    """All of them as one. Its `crs` is None if the file names none."""
    layers = []
    try:
        with warnings.catch_warnings(action="ignore"):
            for index, (name, kind) in enumerate(pyogrio.list_layers(dataset)):
                if kind is not None:
                    table = pyogrio.raw.read(dataset, layer=index, **options)
                    layers.append(_layer(table, name, text))
    except _FAILURES as error:
        cause = str(error).replace(dataset.partition(":")[2] or dataset, "it").split(";")[0]
        raise Unreadable(f"is damaged: {cause[:200]}") from error
    # The system of the first that could be an area, so that its edges still meet exactly.
    layers = sorted((each for each in layers if each.features), key=_has_only_points)
    crs = layers[0].crs if layers else None
    return Layer([feature for each in layers for feature in _in_system(each, crs)], crs)


def _has_only_points(layer: Layer) -> bool:
    return not any(each.polygons or each.lines or each.fault for each in layer.features)


def _layer(table: tuple[Any, ...], group: str, text: Callable[[str], str]) -> Layer:
    about, _, blobs, columns = table
    check_vertices(sum(len(blob) for blob in blobs if blob) // _MOST_BYTES_A_VERTEX)
    with np.errstate(all="ignore"):
        geometries = shapely.from_wkb(blobs, on_invalid="fix")
    features = []
    for index, geometry in enumerate(geometries):
        values = {key: column[index] for key, column in zip(about["fields"], columns, strict=True)}
        texts = {key: text(value) for key, value in values.items() if isinstance(value, str)}
        name = name_among(texts) or next(filter(None, texts.values()), "")
        read = partial(_feature, name, geometry, f"shape {index + 1}")
        feature = Feature(name) if blobs[index] is None else feature_or_fault(name, read)
        features.append(replace(feature, groups=(group,), properties=values | texts))
    return Layer(features, about["crs"])


def _feature(name: str, geometry: BaseGeometry | None, place: str) -> Feature:
    if geometry is None:
        raise Unreadable(f"{place}: has too few vertices, or one that is not a number")
    feature = feature_of(name, geometry, place)
    if feature.polygons and not geometry.is_valid:
        # In Esri's formats only its direction marks a ring as a hole, and scripts get that wrong.
        sorted_out = nested([ring for rings in feature.polygons for ring in rings])
        if shapely.MultiPolygon([(rings[0], rings[1:]) for rings in sorted_out]).is_valid:
            return replace(feature, polygons=sorted_out)
    return feature


def _in_system(layer: Layer, crs: str | None) -> list[Feature]:
    if layer.crs == crs:
        return layer.features
    try:
        move = pyproj.Transformer.from_crs(layer.crs, crs, always_xy=True).transform
    except pyproj.exceptions.ProjError as error:
        raise Unreadable("has layers whose coordinate systems cannot be compared") from error
    return [
        replace(
            each,
            polygons=[[np.column_stack(move(*xy.T)) for xy in rings] for rings in each.polygons],
            lines=[np.column_stack(move(*xy.T)) for xy in each.lines],
            points=[np.column_stack(move(*xy.T)) for xy in each.points],
        )
        for each in layer.features
    ]


def _read_shapefile(source: Source) -> Layer:
    shp = source.data
    if len(shp) < max(2 * int.from_bytes(shp[24:28]), _HEADER_BYTES):
        raise Unreadable(f"is cut short, at {len(shp)} bytes")
    prj = decode(source.companion(".prj") or b"", ".prj").strip()
    if not prj:
        raise Unreadable("has no .prj file beside it, so its coordinate system is not known")
    check_vertices(len(shp) // _MOST_BYTES_A_VERTEX)
    files = {"area.shp": shp, "area.shx": _index_of(shp)}
    if dbf := source.companion(".dbf"):
        files["area.dbf"] = dbf
    code_page = _code_page(decode(source.companion(".cpg") or b"", ".cpg"))

    def text(latin: str) -> str:
        raw = latin.encode("latin-1")
        return raw.decode(code_page, "replace") if code_page else decode(raw, ".dbf")

    with copied(files) as path:
        # Latin-1 keeps the bytes as they are.
        return replace(read_layers(str(path), text, encoding="ISO-8859-1"), crs=prj)


def _index_of(shp: bytes) -> bytes:
    """A `.shx` made anew: GDAL needs one, and the file's own may be lost or lead anywhere."""
    entries, at, end = bytearray(), _HEADER_BYTES, 2 * int.from_bytes(shp[24:28])
    while at + 8 < end:
        words = shp[at + 4 : at + 8]
        entries += (at // 2).to_bytes(4) + words
        at += 8 + 2 * int.from_bytes(words)
    if at > len(shp):
        raise Unreadable(f"is damaged: shape {len(entries) // 8} runs past the end")
    size = (_HEADER_BYTES + len(entries)) // 2
    return shp[:24] + size.to_bytes(4) + shp[28:_HEADER_BYTES] + entries


def _code_page(cpg: str) -> str | None:
    label = cpg.strip().removeprefix("ANSI ")
    try:
        name = codecs.lookup(f"cp{label}" if label.isdigit() else label).name
        b" ".decode(name, "replace")  # not every codec is one for text
    except (LookupError, ValueError):
        return None
    return name


def _read_geopackage(source: Source) -> Layer:
    with copied({"area.gpkg": source.data}) as path:
        _keep_only_tables(path)
        layer = read_layers(str(path))
    if layer.features and layer.crs is None:
        raise Unreadable("names no coordinate system: give its layer one, and save it again")
    return layer


def _keep_only_tables(path: Path) -> None:
    """A view can run without end, and a virtual table can open any file."""
    try:
        with contextlib.closing(sqlite3.connect(path)) as database, database:
            database.execute("PRAGMA writable_schema = ON")
            database.execute("DELETE FROM sqlite_master WHERE NOT ifnull(rootpage, 0) > 0")
            tables = {name for (name,) in database.execute("SELECT name FROM sqlite_master")}
    except (sqlite3.Error, UnicodeError) as error:
        raise Unreadable(f"is a damaged GeoPackage: {error}") from error
    if "gpkg_contents" not in tables:
        raise Unreadable("is an SQLite database, but no GeoPackage")
