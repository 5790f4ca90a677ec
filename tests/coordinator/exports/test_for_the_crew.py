"""The field sheet and the waypoints, against the CSV and against geodesy of their own."""

import csv
import math
import re

import pyogrio.raw
import pytest
import shapely
from msgspec.structs import replace
from pyproj import Geod

import hexswarm
from flights import ring_plan
from hexswarm.errors import InputError
from hexswarm_coordinator.exports import export
from support import CONFIGS


@pytest.fixture(scope="module")
def plan():
    return hexswarm.make_plan(hexswarm.read_area(CONFIGS / "park.kml"), drones=12).plan


def on_the_ground(plan, folder):
    export(plan, folder / "site.csv")
    with (folder / "site.csv").open() as table:
        return {row["name"]: row for row in csv.DictReader(table) if row["kind"] != "target"}


def test_gdal_finds_each_seed_and_pad_in_the_gpx(plan, tmp_path):
    export(plan, tmp_path / "site.gpx")
    _, _, points, (names,) = pyogrio.raw.read(tmp_path / "site.gpx", "waypoints", columns=["name"])
    found = dict(
        zip(names, shapely.get_coordinates(shapely.from_wkb(points)).tolist(), strict=True)
    )
    rows = on_the_ground(plan, tmp_path)
    assert len(found) == 18
    assert found == {name: [float(row["lon"]), float(row["lat"])] for name, row in rows.items()}


def test_a_tape_and_a_compass_lead_to_each_place_on_the_sheet(plan, tmp_path):
    export(plan, tmp_path / "sheet.html")
    page, places = (tmp_path / "sheet.html").read_text(), on_the_ground(plan, tmp_path)
    rows = [row.split("<td>") for row in re.findall(r"<tr><td>☐<td>(.*?)(?:\n|</table>)", page)]
    assert {row[0] for row in rows} == places.keys()
    start = float(places["pad 1"]["lon"]), float(places["pad 1"]["lat"])
    geod = Geod(ellps="WGS84")
    for name, _, _, _, _, distance_m, bearing, *_ in rows:
        lon, lat, _ = geod.fwd(*start, float(bearing.rstrip("°") or 0), float(distance_m))
        assert geod.inv(lon, lat, float(places[name]["lon"]), float(places[name]["lat"]))[2] < 0.15

    # On the maps north is up, and each has its number.
    site, pads = re.findall("<svg.*?</svg>", page)
    marks = re.findall(r'x="([\d.]+)" y="([\d.]+)">S(\d)<', site)
    (x1, y1), (x2, y2) = ([*map(float, m[:2])] for n in "12" for m in marks if m[2] == n)
    ends = (float(places[f"seed {n}"][axis]) for n in "12" for axis in ("lon", "lat"))
    assert math.degrees(math.atan2(x2 - x1, y1 - y2)) == pytest.approx(geod.inv(*ends)[0], abs=0.5)
    assert len(marks) == 6
    assert sorted(map(int, re.findall(r">(\d+)</text>", pads))) == list(range(1, 13))


def test_off_the_map_there_is_a_sheet_in_metres_but_no_gpx(tmp_path):
    plan = replace(ring_plan(), name="<script>&")
    export(plan, tmp_path / "sheet.html")
    page = (tmp_path / "sheet.html").read_text()
    assert "East, m" in page
    assert "Latitude" not in page
    assert "<script>" not in page
    with pytest.raises(InputError, match="not on the map"):
        export(plan, tmp_path / "site.gpx")
