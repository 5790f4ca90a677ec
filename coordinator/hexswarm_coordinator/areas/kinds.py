"""Tells a file's format by its content, and hands it to that format's reader."""

import importlib
import re

from hexswarm_coordinator.areas.area import CellArea
from hexswarm_coordinator.areas.layer import Layer, Unreadable
from hexswarm_coordinator.areas.solids import SUFFIXES as SOLID_SUFFIXES
from hexswarm_coordinator.areas.source import Source

_BY_BYTES = {
    rb"PK[\3\5]|\x1f\x8b": "archive",
    rb"\0\0\x27\x0a|SQLite format 3\0": "maps.gdal",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|BM....\0\0\0\0|RIFF....WEBP|....ftypavif": "drawings.bitmap",
}
_NOT_READ = {
    rb"%PDF|%!PS": "a PDF or PostScript file: export it as SVG or PNG",
    rb"\xd0\xcf\x11\xe0": "an Office document: save the table as CSV",
    rb"II\*\0|MM\0\*|....ftyp|8BPS": "a TIFF, HEIC or Photoshop picture: export it as PNG",
    rb"AC10\d\d|\s*0\s+SECTION": "a CAD drawing: export it as SVG or GeoJSON",
}
_BY_TEXT = {
    r"<": "xml_file",
    r"\{|\[\s*[\[{\]]": "json_file",
    r"(#.*\s+)*QGC\s+WPL": "maps.mission_planner",
    r'"?(SRID\s*=|(MULTI)?(POLYGON|LINESTRING|POINT)[ ZM]*(\s*\(|EMPTY)|GEOMETRYCOLL)': "maps.wkt",
}
_OSMOSIS_END = re.compile(r"\n\s*END\s+END\s*\Z", re.IGNORECASE)
# The name only decides who explains a file that is too damaged to tell.
_BY_SUFFIX = {
    ".geojson .json .topojson .plan": "json_file",
    ".kml .gpx .svg": "xml_file",
    ".kmz .zip": "archive",
    ".shp .gpkg": "maps.gdal",
    ".wkt": "maps.wkt",
    ".png .jpg .jpeg .webp .bmp .gif": "drawings.bitmap",
}
_TABLES = (".csv", ".tsv", ".txt", ".poly", ".fen")
_DEGREES = re.compile(r"^[^\n<>{}()]{0,80}\d[.,°]\d+[^\n<>{}()]{0,200}$", re.MULTILINE)
_WKT_CELL = re.compile(
    r'(^|[,;\t])"?(MULTI)?(POLYGON|LINESTRING|POINT)[ ZM]*\([-(\d]', re.MULTILINE
)
_SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")
_OTHER_MODELS = ".3ds .3mf .blend .dae .fbx .off .ply .skp .step .stp .usd .usda .usdc .usdz"
_HEAD = 4096


def read_source(source: Source) -> Layer | CellArea:
    # Imported on use, since a reader's library may be slow to load.
    reader = importlib.import_module(f"{__package__}.{_reader_of(source)}")
    content: Layer | CellArea = reader.read(source)
    return content


def _reader_of(source: Source) -> str:
    if source.suffix in SOLID_SUFFIXES:
        raise Unreadable("is a solid, which can be flown, and is no area on the ground")
    if source.suffix in _OTHER_MODELS.split():
        raise Unreadable("is a kind of 3D model that is not read: export it as GLB, STL or OBJ")
    if source.suffix in _SHAPEFILE_PARTS:
        raise Unreadable("is one part of a shapefile: name the .shp beside it")
    for magic, reader in _BY_BYTES.items():
        if re.match(magic, source.data, re.DOTALL):
            return reader
    for magic, what in _NOT_READ.items():
        if re.match(magic, source.data[:_HEAD], re.DOTALL):
            raise Unreadable(f"is {what}")
    text = source.text().strip()
    if not text:
        raise Unreadable("is empty")
    head = text[:_HEAD]
    for start, reader in _BY_TEXT.items():
        if re.match(start, head, re.IGNORECASE):
            return reader
    if _OSMOSIS_END.search(text[-200:]):
        return "maps.osmosis"
    if _WKT_CELL.search(head):
        raise Unreadable("is a table with a column of WKT: export it as GeoJSON or a GeoPackage")
    is_plain = not re.search(r"[\0{<]", head)
    if source.suffix in _TABLES or (is_plain and len(_DEGREES.findall(head)) >= 3):
        return "maps.corners"
    for suffixes, reader in _BY_SUFFIX.items():
        if source.suffix in suffixes.split():
            return reader
    raise Unreadable(
        "is not a kind of area that hexswarm reads: GeoJSON, KML, GPX, a shapefile, a GeoPackage, "
        "a QGroundControl plan, WKT, a table of corners, SVG or a picture"
    )
