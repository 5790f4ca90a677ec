"""The formats that say where on Earth an area lies."""

import io
import math
import subprocess
import sys

import numpy as np
import pyogrio
import pyproj
import pytest
import shapefile
import shapely

from area_samples import (
    AREA_M2,
    CENTRE,
    FIELD,
    FIELD_M,
    NAME,
    POND,
    POND_M,
    WITH_POND,
    box,
    collection,
    esri,
    feature,
    gpx,
    holes,
    kml,
    on_map,
    polygon,
    qgc_plan,
    rows,
    table,
    topology,
    waypoints,
    wkt,
    zipped,
)
from hexswarm_coordinator.areas import read_area

UTM = pyproj.Transformer.from_crs(4326, 32632, always_xy=True)
IN_UTM = [[UTM.transform(*vertex) for vertex in ring] for ring in (FIELD, POND)]
SHAPE = polygon(FIELD, POND)


def assert_is_the_field(area):
    assert area.sized
    assert area.centre == pytest.approx(CENTRE, abs=1e-6)
    assert area.area_m2 == pytest.approx(AREA_M2, rel=1e-4)
    assert area.shape.hausdorff_distance(shapely.Polygon(FIELD_M, [POND_M])) < 0.02
    assert area.warnings == ()


def shapefile_parts(name=NAME, encoding="utf-8", directions=(-1, 1)):
    files = {key: io.BytesIO() for key in ("shp", "shx", "dbf")}
    with shapefile.Writer(**files, encoding=encoding) as writer:
        writer.field("OWNER", "C")
        writer.field("NAME", "C")
        writer.poly([ring[::way] for ring, way in zip(IN_UTM, directions, strict=True)])
        writer.record("parish", name)
    parts = {key: file.getvalue() for key, file in files.items()}
    return parts | {"prj": pyproj.CRS(32632).to_wkt("WKT1_ESRI").encode()}


@pytest.mark.parametrize("extension", WITH_POND)
def test_every_format_gives_the_same_field(read, extension):
    assert_is_the_field(read(extension, WITH_POND[extension]))


@pytest.mark.parametrize(
    "document",
    [
        SHAPE,
        [feature("a", SHAPE)],
        {"type": "MultiPolygon", "coordinates": [[FIELD, POND]]},
        {"type": "GeometryCollection", "geometries": [{"type": "Point"}, SHAPE]},
        collection(feature("nothing", None), feature("a", SHAPE), feature("again", SHAPE)),
        polygon([[*vertex, 412.5] for vertex in FIELD], POND),
        polygon(FIELD[:0:-1], POND[:-1]),
        polygon(*IN_UTM) | {"crs": {"properties": {"name": "urn:ogc:def:crs:EPSG::32632"}}},
        polygon(*IN_UTM) | {"crs": {"type": "EPSG", "properties": {"code": 32632}}},
        SHAPE | {"crs": {"properties": {"name": "urn:ogc:def:crs:EPSG::4326"}}},
        SHAPE | {"crs": {"properties": {"name": "EPSG:4258"}}},
    ],
)
def test_geojson_in_any_wrapper(read, document):
    assert_is_the_field(read("geojson", document))


def test_kmz(read):
    assert_is_the_field(read("kmz", zipped({"files/other.kml": "", "doc.kml": kml()})))


def test_kml_with_spaces_after_commas(read):
    assert_is_the_field(read("kml", kml().replace(",", ", ")))


def test_kml_in_the_code_page_that_it_declares(read):
    assert read("kml", kml("Парк").replace("UTF-8", "windows-1251").encode("cp1251")).name == "Парк"


def test_loose_shapefile_by_its_prj(read, tmp_path):
    parts = shapefile_parts()
    for key in ("shx", "dbf", "prj"):
        (tmp_path / f"area.{key.upper()}").write_bytes(parts[key])
    assert_is_the_field(read("SHP", parts["shp"], feature=NAME))


def test_zipped_shapefile_with_a_code_page(read):
    parts = shapefile_parts("Парк", "cp1251") | {"cpg": "1251"}
    members = {f"export/Field.{key}": data for key, data in parts.items()}
    area = read("zip", zipped(members | {"__MACOSX/export/._Field.shp": "?"}))
    assert_is_the_field(area)
    assert area.name == "Парк"


@pytest.mark.parametrize("directions", [(1, -1), (1, 1), (-1, -1)])
def test_a_shapefile_whose_rings_run_the_wrong_way(read, directions):
    parts = shapefile_parts(directions=directions)
    assert_is_the_field(read("zip", zipped({f"a.{key}": data for key, data in parts.items()})))


def test_geojson_in_a_code_page_with_backslashes_in_its_characters(read):
    text = WITH_POND["geojson"].replace(NAME, "ソフト表")
    assert_is_the_field(read("geojson", text.encode("cp932")))


def test_broken_shapefiles_and_archives(refusal):
    parts = shapefile_parts()
    assert "no .prj" in refusal("shp", parts["shp"])
    assert "cut short" in refusal("shp", parts["shp"][:-20])
    assert "2 layers (a.shp, b.shp)" in refusal("zip", zipped({"a.shp": "", "b.shp": ""}))
    assert "neither a .kml nor" in refusal("zip", zipped({"notes.txt": ""}))
    assert "doc.kml: line 1" in refusal("kmz", zipped({"doc.kml": "<kml"}))
    assert "limit of 64 MiB" in refusal("kmz", zipped({"doc.kml": bytes(65 << 20)}))


def test_a_geopackage_with_layers_in_two_systems(tmp_path):
    layers = {"fields": (IN_UTM[0], "EPSG:32632"), "ponds": (POND, "EPSG:4326")}
    for name, (ring, crs) in layers.items():
        shapes = shapely.to_wkb(np.array([shapely.Polygon(ring)]))
        options = {"layer": name, "crs": crs, "geometry_type": "Polygon"}
        pyogrio.raw.write(str(tmp_path / "farm.gpkg"), shapes, [], [], **options)
    assert_is_the_field(read_area(tmp_path / "farm.gpkg", cut="ponds"))


def test_esri_json_in_a_projection(read):
    assert_is_the_field(read("json", esri(IN_UTM[0][::-1], IN_UTM[1], wkid="32632")))


def test_topojson_in_steps(read):
    steps = [
        np.diff(np.round(np.array(r) * 1e8), axis=0, prepend=0).tolist() for r in (FIELD, POND)
    ]
    transform = {"scale": [1e-8, 1e-8], "translate": [0, 0]}
    assert_is_the_field(read("json", topology(*steps) | {"transform": transform}))


def test_a_walk_that_wanders_at_a_pause_and_stops_short(read):
    pause = [[100, -50], [102, -50], [102, -52], [100, -52]]
    area = read("gpx", gpx(on_map([[-100, -50], *pause, [100, 50], [-100, 50], [-100, -20]])))
    assert (len(area.shape.geoms), area.area_m2) == (1, pytest.approx(20_000, rel=1e-3))
    assert "ends 30 m from its start" in area.warnings[0]


def test_closed_lines_are_outlines_unless_there_is_a_polygon(read):
    assert_is_the_field(read("geojson", {"type": "MultiLineString", "coordinates": [POND, FIELD]}))
    path = feature("path", {"type": "LineString", "coordinates": on_map(box(0, 0, 500, 500))})
    area = read("geojson", collection(path, feature("field", SHAPE)))
    assert area.area_m2 == pytest.approx(AREA_M2, rel=1e-4)
    assert "'path'" in area.warnings[0]


def test_a_second_polygon_inside_the_first_is_named_and_can_be_cut(read):
    document = collection(feature("field", polygon(FIELD)), feature("pond", polygon(POND)))
    assert "2 'pond'" in read("geojson", document).warnings[0]
    assert_is_the_field(read("geojson", document, cut=["pond"]))


def test_a_broken_feature_costs_only_itself(read, refusal):
    document = collection(feature("slip", polygon(FIELD[:2])), feature("field", SHAPE))
    assert "features[0]" in read("geojson", document).warnings[0]
    assert_is_the_field(read("geojson", document, feature="field"))
    assert "needs 3 vertices" in refusal("geojson", document, feature="slip")


def in_minutes(separator):
    def spelled(degrees):
        return f"{int(degrees)}{separator}{degrees % 1 * 60:.6f}"

    return [(spelled(lon), spelled(lat)) for lon, lat in FIELD]


@pytest.mark.parametrize(
    "text",
    [
        table("id,lon,lat,alt", "{n},{lon},{lat},412.5"),
        table("X\tY", "{lon}\t{lat}"),
        table("GPSLongitude,GPSLatitude", "{lon},{lat}"),
        table("Feld, 3. Mai;;\n;;\nPunkt;Breite;Länge", "P{n};{lat};{lon}").replace(".", ","),
        table("#,LAT,LON\n-,(deg),(deg)", "#{n},{lat},{lon}") + "Average,47.1,8.5\n",
        table("| lat | lon |\n|---|---|", "| {lat} | {lon} |"),
        table("Corners", "{lon}'E;{lat}'N", in_minutes("° ")),
        table("Lat deg,Lat min,Lon deg,Lon min", "{lat},{lon}", in_minutes(",")),
    ],
)
def test_a_table_of_corners(read, text):
    area = read("csv", text)
    assert (area.centre, area.warnings) == (pytest.approx(CENTRE, abs=1e-6), ())
    assert area.shape.hausdorff_distance(shapely.Polygon(FIELD_M)) < 0.02


def test_a_heading_may_give_the_hemispheres_and_its_lack_is_warned_of(read):
    south_west = read("csv", table("Latitude (S),Longitude (W)", "{lat},{lon}"))
    assert south_west.centre == pytest.approx((-8.5, -47.1))
    assert "latitude is taken to come first" in read("csv", rows(FIELD)).warnings[0]


def test_a_survey_counts_and_not_the_fence_round_it(read):
    plan = qgc_plan([FIELD], [(True, on_map(box(-200, -200, 200, 200))), (False, POND)])
    assert_is_the_field(read("plan", plan))
    assert read("plan", plan, feature="fence").area_m2 == pytest.approx(400**2 - 40**2, rel=1e-4)


def test_fence_circles(read):
    plan = qgc_plan(circles=[(True, CENTRE, 100), (False, CENTRE, 30)])
    items = waypoints((5003, 100, CENTRE), (5004, 30, CENTRE))
    for area in (read("plan", plan), read("txt", items)):
        assert holes(area) == 1
        assert area.area_m2 == pytest.approx(math.pi * (100**2 - 30**2), rel=1e-3)


def test_two_fence_polygons_in_a_row_stay_two(read):
    rings = (FIELD, on_map(box(200, 0, 300, 100)))
    area = read("waypoints", waypoints(*((5001, 4, each) for ring in rings for each in ring[:-1])))
    assert sorted(round(part.area) for part in area.shape.geoms) == [10_000, 20_000]


@pytest.mark.parametrize(
    ("extension", "text"),
    [
        ("poly", rows(FIELD)),
        ("poly", rows(FIELD).replace(".", ",")),
        ("poly", rows(FIELD).replace(" ", ",")),
        ("fen", rows([CENTRE, *FIELD])),
        ("fen", rows([FIELD[0], *FIELD])),
        ("fen", rows(FIELD)),
    ],
)
def test_rows_of_latitude_and_longitude(read, extension, text):
    assert read(extension, text).shape.hausdorff_distance(shapely.Polygon(FIELD_M)) < 0.02


def test_wkt_in_a_projection(read):
    assert_is_the_field(read("wkt", f"SRID=32632;{wkt(*IN_UTM)}"))


@pytest.mark.parametrize("centre", [(180.0, -16.8), (-179.9995, 65.0), (15.6, 78.2), (-40, 89.9)])
def test_across_the_antimeridian_and_far_north(read, centre):
    area = read("geojson", polygon(on_map(FIELD_M, centre), on_map(POND_M, centre)))
    assert area.area_m2 == pytest.approx(AREA_M2, rel=1e-4)
    assert area.shape.hausdorff_distance(shapely.Polygon(FIELD_M, [POND_M])) < 0.05


def test_halves_cut_at_the_antimeridian_are_joined(read):
    halves = [[box(179.999, 0, 180, 0.002)], [box(-180, 0.0005, -179.999, 0.001)]]
    assert len(read("geojson", {"type": "MultiPolygon", "coordinates": halves}).shape.geoms) == 1


def test_a_bow_tie_is_repaired_with_a_warning(read):
    area = read("geojson", polygon(on_map([[0, 0], [100, 100], [100, 0], [0, 100]])))
    assert area.area_m2 == pytest.approx(5000, rel=1e-3)
    assert "repaired: self-intersection at [8.50" in area.warnings[0]


def test_a_feature_is_picked_by_name_and_else_by_number(read, refusal):
    squares = {"2": 10, "North Field": 20, "south": 30}
    document = collection(
        *(feature(name, polygon(on_map(box(0, 0, m, m)))) for name, m in squares.items())
    )
    for wanted, side_m in [(None, 30), ("2", 10), (2, 20), ("3", 30), ("north  field", 20)]:
        area = read("geojson", document, feature=wanted)
        assert area.area_m2 == pytest.approx(side_m**2, rel=1e-3)
    assert "1 '2', 2 'North Field', 3 'south'" in refusal("geojson", document, feature="0")


@pytest.mark.parametrize("options", [{"width_m": 50.0}, {"at": (1.0, 2.0)}])
def test_an_area_on_the_map_is_never_moved(refusal, options):
    assert "never moved" in refusal("geojson", SHAPE, **options)


def test_reading_geojson_loads_no_other_format_s_library(read, tmp_path):
    read("geojson", SHAPE)
    script = (
        "import sys; from hexswarm_coordinator.areas import read_area; read_area(sys.argv[1]);"
        "print({'PIL', 'contourpy', 'defusedxml', 'pyogrio', 'tinycss2'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", script, tmp_path / "area.geojson"]
    assert subprocess.check_output(command, text=True) == "set()\n"
