"""Files as people save them, and files that are broken."""

import codecs
import random

import pytest

from area_samples import (
    CENTRE,
    FIELD,
    TEXTS,
    box,
    esri,
    gpx,
    kml,
    on_map,
    polygon,
    qgc_plan,
    svg,
    topology,
    waypoints,
    wkt,
)
from hexswarm.errors import InputError
from hexswarm_coordinator.areas import CellArea

SAVED_AS = {
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16-be": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "code page": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "empty rows": lambda text: text.replace("\n", "\n\n").encode(),
    "blank lines": lambda text: f"\n\n{text}\n\n".encode(),
}
CLONES = '<g id="0"><rect width="1" height="1"/></g>' + "".join(
    f'<g id="{n + 1}">' + f'<use href="#{n}"/>' * 10 + "</g>" for n in range(9)
)
SCRIBBLE = [[random.Random(n).random(), random.Random(-n - 9999).random()] for n in range(3000)]


@pytest.mark.parametrize("extension", TEXTS)
def test_however_it_is_saved_it_reads_the_same(read, small_renderings, extension):
    clean = read(extension, TEXTS[extension])
    for way, save in SAVED_AS.items():
        assert read(extension.upper(), save(TEXTS[extension])) == clean, way


@pytest.mark.parametrize(
    ("extension", "content", "cause"),
    [
        ("dxf", "0", "not a kind of area"),
        ("geojson", " \n", "is empty"),
        ("geojson", '{"type":\n"Polygon",}', "line 2, column 11"),
        ("geojson", "[" * 100_000, "limit of 64 levels"),
        ("geojson", '{"type": "Polygon", "coordinates": [], "coordinates": [1]}', "twice"),
        ("geojson", {"type": "Point", "coordinates": [1, 2]}, "has no polygon"),
        ("geojson", {"type": "Poligon"}, "'Poligon' is not a GeoJSON type"),
        ("geojson", f"// field\n{TEXTS['geojson']}", "line 1, column 1: is not valid JSON"),
        ("json", topology(FIELD) | {"arcs": []}, "0 is not the index of an arc"),
        ("json", esri([[0, 0], [1, None], [1, 1]]), "rings[0][1][1]: Expected `float`"),
        ("json", esri(FIELD, wkid=1), "not known: 'EPSG:1'"),
        ("gpx", gpx(on_map([[0, n * 50] for n in range(9)])), "goes round nothing"),
        ("gpkg", b"SQLite format 3\0" + bytes(200), "damaged GeoPackage"),
        ("dbf", "\3", "name the .shp"),
        ("pdf", "%PDF-1.7", "export it as SVG or PNG"),
        ("csv", "lat,lon\n#DIV/0!,8.1\n47.1,8.1\n47.1,8.2\n47.2,8.2", "line 2: expected"),
        ("csv", "lat,lon\n47.2,8.1\n47.1,8.1\nsee map\n47.1,8.2", "line 4: expected"),
        ("csv", "lat,lon\n47,1,8,1\n47,1,8,2\n47,2,8,2", "expected a latitude"),
        ("csv", "47.1," * 9000, "line 1: is over the limit"),
        ("csv", "E,N\n460000.5,5210000.5", "save the corners in degrees"),
        ("csv", f'WKT,name\n"{wkt(FIELD)}",a', "a column of WKT"),
        ("geojson", polygon([[0, 0], [1, "x"], [1, 1]]), "coordinates[0][1][1]: Expected `float`"),
        ("geojson", polygon([[0, 0], [1, float("nan")], [1, 1]]), "vertex 2 is not a position"),
        ("geojson", polygon([[0, 0], [1, 1]]), "needs 3 vertices"),
        ("geojson", polygon([[0, 0], [1, 1], [2, 2], [0, 0]]), "on one line"),
        ("geojson", polygon(box(1.37, 103.8, 1.38, 103.9)), "swapped"),
        ("geojson", polygon(box(3e5, 5e6, 4e5, 6e6)), "projection not declared"),
        ("geojson", polygon([[0, 89], [120, 89], [-120, 89]]), "round a pole"),
        ("geojson", polygon(FIELD) | {"crs": "EPSG:99999"}, "not known: 'EPSG:99999'"),
        ("geojson", polygon(SCRIBBLE), "out of order"),
        ("json", {"format": "hexswarm-plan"}, "a hexswarm plan"),
        ("json", {"cell": []}, "neither GeoJSON"),
        ("json", {"cells": [[0, 2], [0.5, 2]]}, "cells[1][0]: Expected `int`"),
        ("json", {"cells": [[0, 2]], "holes": [[5, 5]]}, "hole [5, 5] is not in"),
        ("json", {"cells": [[0, 2]], "holes": [[0, 2]]}, "every cell is a hole"),
        ("kml", kml().replace("47.", "47,"), "vertex 1 is not LON,LAT"),
        ("kml", "<kml><NetworkLink/></kml>", "only a link"),
        ("kml", "<a>" * 200 + "</a>" * 200, "limit of 64 levels"),
        ("kml", '<!DOCTYPE k [<!ENTITY a "x"><!ENTITY b "&a;&a;">]><k>&b;</k>', "entities"),
        ("kml", '<!DOCTYPE k [<!ENTITY a SYSTEM "other.txt">]><k>&a;</k>', "entities"),
        ("kmz", "PK", "not a sound zip"),
        ("plan", qgc_plan(), "neither a survey polygon"),
        ("plan", qgc_plan([FIELD], circles=[(False, CENTRE, 900)]), "exclusions cover it"),
        ("plan", qgc_plan(circles=[(True, CENTRE, -1)]), "geoFence.circles[0]: -1 m"),
        ("poly", "47.1 8.5\n47.2\n", "line 2: expected a latitude and a longitude"),
        ("poly", "47,1,8,5\n", "line 1: expected a latitude and a longitude"),
        ("poly", "103.9 1.3\n", "line 1: 103.9 1.3 is not a latitude"),
        ("txt", "47.1 8.5\n", "needs 3 vertices, and this has 1"),
        ("waypoints", waypoints((16, 0, CENTRE)), "save the fence, not the mission"),
        ("waypoints", waypoints(*((5001, 4, v) for v in FIELD[:3])), "line 2: starts a polygon"),
        ("wkt", "POLYGON((0 0,1 0,0 1,0 0))\nPOLYGON((0 0,1 x", "line 2: is not a polygon in WKT"),
        ("wkt", "GEOMETRYCOLLECTION(" * 50_000, "limit of 64 levels"),
        ("wkt", "POLYGON((" + "0 0," * 1_000_001, "limit of 1,000,000"),
        ("svg", "<html/>", "its root is <html>"),
        ("svg", svg('<path id="a" d="M0 0h9?v9h-9z"/>'), "'a' is cut short: character 7 of d"),
        ("svg", svg('<circle r="9" fill="url(#a)"/>'), "no gradient or pattern 'a'"),
        ("svg", svg(f"<style>{'a{b:c}' * 200_000}</style>"), "limit of 1,000,000 characters"),
        ("svg", svg('<g id="a"><use href="#a"/></g>'), "refers to itself"),
        ("svg", svg(CLONES), "limit of 20,000"),
        ("png", "GIF89a", "is not a PNG, JPEG"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_a_broken_file_is_refused_with_its_place_and_cause(refusal, extension, content, cause):
    assert cause in refusal(extension, content)


@pytest.mark.parametrize("extension", [each for each in TEXTS if each != "fen"])
def test_the_content_tells_the_format_and_not_the_name(read, small_renderings, extension):
    right, misnamed = (read(name, TEXTS[extension]) for name in (extension, "kmz"))
    assert misnamed == right if extension == "json" else misnamed.shape == right.shape


def test_whole_numbers_with_a_point_are_cells(read):
    assert read("json", '{"cells": [[0.0, 2.0], [-1.0, 3.0]]}').cells == {(0, 2), (-1, 3)}


def test_options_that_make_no_sense(refusal):
    assert "--width nan" in refusal("svg", TEXTS["svg"], width_m=float("nan"))
    assert "--at 103.9,1.3" in refusal("svg", TEXTS["svg"], at=(103.9, 1.3))
    assert "--background blurple" in refusal("svg", TEXTS["svg"], background="blurple")
    assert "drop --background" in refusal("kml", TEXTS["kml"], background="white")
    assert "as it stands" in refusal("json", TEXTS["json"], width_m=10)


@pytest.mark.parametrize("extension", TEXTS)
def test_a_damaged_file_is_read_or_refused_but_never_crashes(read, small_renderings, extension):
    chance, text, refused = random.Random(0), TEXTS[extension], 0
    for _ in range(150):
        start = chance.randrange(len(text))
        slip = chance.choice(["", "-", "9", "e99", ",", " ", "\n", '"', "null", "[]", "\0", "z"])
        try:
            area = read(extension, text[:start] + slip + text[start + chance.choice([0, 1, 9]) :])
        except InputError:
            refused += 1
        else:
            assert area.cells if isinstance(area, CellArea) else area.shape.is_valid
    assert 0 < refused < 150
