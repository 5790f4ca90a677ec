"""Letters on the lattice."""

import font_source_sans_pro
import numpy as np
import pytest
import shapely
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist, pdist

from hexswarm_coordinator.areas.writing.lettering import read_text
from hexswarm_coordinator.shows.text import Text
from shows import show
from support import system_font

HAIRLINE = font_source_sans_pro.font_files_ttf["SourceSansProExtraLight"]


def islands(points, pitch):
    count, labels = connected_components(cdist(points, points) < 1.8 * pitch)
    return sorted((points[labels == n, :2] for n in range(count)), key=lambda p: p[:, 0].mean())


@pytest.mark.parametrize("tilt_deg", [0, 70])
@pytest.mark.parametrize("pitch", [0.06, 0.085, 0.11])
def test_a_hairline_keeps_every_stroke(pitch, tilt_deg):
    lettering = read_text("THE", HAIRLINE)
    filling = Text(lettering, tilt_deg).fill(pitch)
    assert filling.flawed_letters == []
    assert pdist(filling.points).min() == pytest.approx(pitch)
    for points, letter in zip(islands(filling.points, pitch), lettering.lines[0], strict=True):
        outline = shapely.get_coordinates(letter.shape.segmentize(0.02))
        centred = [each - (each.min(axis=0) + each.max(axis=0)) / 2 for each in (outline, points)]
        assert cdist(*centred).min(axis=1).max() < 1.3 * pitch


def test_a_dot_gets_a_drone_of_its_own():
    for pitch in np.linspace(0.06, 0.1, 5):
        heights = np.sort(Text(read_text("i", HAIRLINE), 0).fill(pitch).points[:, 1])
        assert np.diff(heights).max() > 1.4 * pitch


def test_joined_letters_stay_joined_and_a_line_stays_under_the_last():
    arabic = Text(read_text("سلم", system_font("DejaVuSans.ttf")), 0).fill(0.06)
    assert len(islands(arabic.points, 0.06)) == 1
    two_lines = Text(read_text("LL\\nLL", None), 0).fill(0.12)
    lowest = [letter[:, 1].min().round(6) for letter in islands(two_lines.points, 0.12)]
    assert (len(lowest), len(set(lowest))) == (4, 2)


def test_strokes_that_run_together_are_named_with_a_fleet_that_parts_them():
    (warning,) = show({"text": "®"}, drones=17).warnings
    assert "strokes or dots of ® are lost or run together" in warning
    drones = int(warning.split("`")[1].split()[1])
    assert show({"text": "®"}, drones=drones).warnings == []
