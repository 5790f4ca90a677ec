"""Keep-outs and obstacles: nothing in their files is lost."""

import json

import numpy as np
import pyogrio.raw
import pytest
import shapely

from ground_cases import features_file
from hexswarm.errors import InputError
from hexswarm_coordinator.areas.zones import read_zones

MAST = shapely.Point(5, 5)
KML = """<kml><Document>
<Placemark><name>mast</name><Point><altitudeMode>relativeToGround</altitudeMode>
<coordinates>8.4,49,35</coordinates></Point></Placemark>
<Placemark><name>wire</name><ExtendedData><Data name="height"><value>12 m</value></Data>
</ExtendedData><LineString><coordinates>8.4,49.001 8.401,49.001</coordinates>
</LineString></Placemark>
</Document></kml>"""
GPX = """<gpx><wpt lat="49" lon="8.4"><name>mast</name>
<extensions><height>35</height></extensions></wpt>
<trk><name>wire</name><trkseg><trkpt lat="49.001" lon="8.4"/><trkpt lat="49.001" lon="8.401"/>
</trkseg></trk></gpx>"""


@pytest.mark.parametrize(
    ("properties", "height_m"),
    [
        ({"height": 20}, 20),
        ({"height": "20 m"}, 20),
        ({"Height": "20,5m"}, 20.5),
        ({"height": "18-20 m"}, 20),
        ({"height": "~20"}, 20),
        ({"height": "100 ft"}, 30.48),
        ({"height": "10'6\""}, 3.2004),
        ({"height_ft": 100}, 30.48),
        ({"tags": {"building:height": "9"}}, 9),
        ({"height": "tall"}, None),
        ({"height": -9999}, None),
        ({"height": True}, None),
        ({}, None),
    ],
)
def test_heights_as_people_write_them(tmp_path, properties, height_m):
    path = features_file(tmp_path / "tall.geojson", (MAST, {"name": "mast", **properties}))
    (zone,), notes = read_zones(path, "obstacles")
    assert zone.height_m == pytest.approx(height_m)
    assert ["'mast'" in note for note in notes] == [True] * (height_m is None)


@pytest.mark.parametrize(
    ("name", "text", "found"),
    [
        ("a.kml", KML, [("Point", 35), ("LineString", 12)]),
        ("a.gpx", GPX, [("LineString", None), ("Point", 35)]),
        ("a.csv", "name,lat,lon,height\nmast,49.0001,8.4001,35\n", [("Point", 35)]),
        ("a.wkt", "SRID=4326;POINT(8.4 49)", [("Point", None)]),
    ],
)
def test_points_and_lines_in_each_format(tmp_path, name, text, found):
    (tmp_path / name).write_text(text)
    zones, _ = read_zones(tmp_path / name, "obstacles")
    assert [(zone.lon_lat.geoms[0].geom_type, zone.height_m) for zone in zones] == found


def test_a_geopackage_of_points_in_another_system(tmp_path):
    points = shapely.to_wkb([shapely.Point(500_000, 5_427_456)])
    options = {"geometry_type": "Point", "crs": "EPSG:32632"}
    pyogrio.raw.write(tmp_path / "a.gpkg", points, [np.array([17.0])], ["height"], **options)
    (zone,), _ = read_zones(tmp_path / "a.gpkg", "obstacles")
    assert (*shapely.get_coordinates(zone.lon_lat)[0], zone.height_m) == pytest.approx(
        (9, 49, 17), abs=1e-4
    )


def test_a_feature_that_cannot_be_read_is_never_left_out(tmp_path):
    path = features_file(tmp_path / "a.geojson", (MAST, {}), (MAST, {"name": "hives"}))
    document = json.loads(path.read_text())
    document["features"][1]["geometry"] = None
    path.write_text(json.dumps(document))
    assert "'hives'" in read_zones(path, "keep-out")[1][0]
    document["features"][1]["geometry"] = {"type": "Point", "coordinates": ["x", 1]}
    path.write_text(json.dumps(document))
    with pytest.raises(InputError, match="Mend 'hives'"):
        read_zones(path, "keep-out")
