import csv
import json
from xml.etree import ElementTree

import pytest
from msgspec.structs import replace
from pyproj import Geod

from hexswarm.errors import InputError
from hexswarm.formats.plan import Frame, Plan
from hexswarm_coordinator.exports import check_export_path, export

KML = {"": "http://www.opengis.net/kml/2.2"}
PLAN = Plan(
    name="Park",
    strategy="flow",
    spacing_m=10,
    range_m=40,
    speed_mps=5,
    altitude_m=15,
    separation_m=2,
    frame=Frame(True, (8.5, 47.1), 90),
    seeds=[(0, 0, 1.5), (0, 30, 1.5), (-30, 0, 1.5)],
    pads=[(-5, 0), (-10, 0), (-15, 0)],
    targets=[(10, 0), (11, 0)],
    keyframes=[[(-15, 0, 15), (-5, 0, 15)], [(100, 0, 15), (110, 0, 15)]],
)


def table(plan, folder):
    export(plan, folder / "field.csv")
    with (folder / "field.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_csv_lists_every_place_where_it_is(tmp_path):
    rows = table(PLAN, tmp_path)
    assert [row["kind"] for row in rows] == ["seed"] * 3 + ["pad", "spare", "pad"] + ["target"] * 2
    target = rows[6]
    assert [target[key] for key in ("q", "r", "x_m", "z_m")] == ["10", "0", "100.000", "15.000"]
    # The lattice's x points north, so its y points west.
    for row, expected in [(target, (0, 100)), (rows[1], (-90, 30))]:
        bearing_deg, _, distance_m = Geod(ellps="WGS84").inv(
            8.5, 47.1, float(row["lon"]), float(row["lat"])
        )
        assert (bearing_deg, distance_m) == pytest.approx(expected, abs=0.005)


def test_the_three_formats_agree(tmp_path):
    expected = {
        row["name"]: [float(row["lon"]), float(row["lat"])] for row in table(PLAN, tmp_path)
    }
    export(PLAN, tmp_path / "field.GeoJSON")
    features = json.loads((tmp_path / "field.GeoJSON").read_bytes())["features"]
    points = [f for f in features if f["geometry"]["type"] == "Point"]
    assert {f["properties"]["name"]: f["geometry"]["coordinates"] for f in points} == expected
    export(PLAN, tmp_path / "field.kml")
    marks = {
        mark.findtext("name", "", KML): mark.findtext("Point/coordinates", "", KML).split(",")
        for mark in ElementTree.parse(tmp_path / "field.kml").iterfind(".//Placemark[Point]", KML)
    }
    assert {name: [float(lon), float(lat)] for name, (lon, lat, _) in marks.items()} == expected


def test_in_add_subtract_a_pad_without_a_move_is_a_spare(tmp_path):
    pads, moves = [(-10, 0), (-20, 0)], [[(-2, 0), (-2, 1)]]
    plan = replace(PLAN, strategy="add-subtract", keyframes=[], pads=pads, moves=moves)
    assert [row["name"] for row in table(plan, tmp_path)[3:5]] == ["spare 1", "pad 2"]


def test_off_the_map_there_are_only_metres(tmp_path):
    plan = replace(PLAN, frame=Frame(False, (1000, 0), 90))
    target = table(plan, tmp_path)[6]
    assert (target["east_m"], target["north_m"], "lat" in target) == ("1000.000", "100.000", False)
    for name in ("field.kml", "field.geojson"):
        with pytest.raises(InputError, match=r"not on the map.*--at"):
            export(plan, tmp_path / name)
        assert not (tmp_path / name).exists()


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("=1+1", "'=1+1"),
        ("\t@SUM(A1)", "' @SUM(A1)"),
        ("-2", "'-2"),
        ("a;+1", "a;'+1"),
        ('Pré, "nord"\r\n1-2', 'Pré, "nord"  1-2'),
    ],
)
def test_a_name_is_never_a_formula(tmp_path, name, cell):
    assert {row["area"] for row in table(replace(PLAN, name=name), tmp_path)} == {cell}


def test_a_name_is_never_markup(tmp_path):
    plan = replace(PLAN, name="</name>&\x00\ud800]]>é")
    export(plan, tmp_path / "field.kml")
    export(plan, tmp_path / "field.geojson")
    in_kml = ElementTree.parse(tmp_path / "field.kml").findtext("Document/name", "", KML)
    in_geojson = json.loads((tmp_path / "field.geojson").read_bytes())["name"]
    assert in_kml == in_geojson == "</name>&  ]]>é"


def test_a_bad_name_is_refused_before_planning(tmp_path):
    with pytest.raises(InputError, match=r"field\.xlsx: .* \.csv, \.geojson, .* \.kml"):
        check_export_path(tmp_path / "field.xlsx")
