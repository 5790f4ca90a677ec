"""Files from real tools, against figures from independent readers."""

import json

import pytest

from area_samples import holes
from hexswarm.errors import InputError
from hexswarm_coordinator.areas import read_area
from support import shared

BAD = {
    "formats/qgc_PolygonBadXml.kml": "line 1, column 1: is not valid XML",
    "formats/qgc_PolygonMissingNode.kml": "has no <Polygon>",
}
# The figures count polygons as drawn. Three of this file's nine overlap, and their union is one.
UNITED = {"formats/google_kml_samples.kml": 7}


def test_real_files_read_to_their_polygons_holes_and_area():
    for name, expected in json.loads(shared("expected.json").read_text()).items():
        if name in BAD:
            continue
        area = read_area(shared(name))
        assert area.shape.is_valid, name
        assert len(area.shape.geoms) == UNITED.get(name, expected["polygons"]), name
        assert holes(area) == expected["holes"], name
        area_m2 = expected["area_m2"]
        assert area.area_m2 == (area_m2 and pytest.approx(area_m2, rel=1e-3)), name
        assert any("repaired" in each for each in area.warnings) != expected["valid_input"], name
        if area.area_m2 and name not in UNITED:
            assert area.shape.area == pytest.approx(area.area_m2, rel=0.01), name


@pytest.mark.parametrize(("name", "cause"), BAD.items())
def test_files_that_are_bad_on_purpose_are_refused(name, cause):
    with pytest.raises(InputError, match=cause):
        read_area(shared(name))


def test_far_apart_sites_get_a_list_to_pick_from():
    path = shared("formats/google_kml_samples.kml")
    assert "5 'The Pentagon'" in read_area(path).warnings[0]
    pentagon = read_area(path, feature="the pentagon")
    assert (holes(pentagon), pentagon.warnings) == (1, ())
    assert pentagon.centre == pytest.approx((-77.056, 38.871), abs=1e-3)


def test_the_worked_example_is_a_cell_file():
    area = read_area(shared("worked-example.json"))
    assert (len(area.cells), area.holes) == (37, {(-3, 5), (-2, 4), (-2, 5)})
