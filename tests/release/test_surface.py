"""Every name that a release offers is still there, and means the same kind of thing."""

import pytest

from release.trees import SECOND, since


@pytest.mark.parametrize("part", ["flags", "faults", "api", "mission", "plan", "summary", "wire"])
def test_nothing_is_renamed_moved_or_dropped(part, released_surface, todays_surface):
    promised = set(released_surface[part])
    assert len(promised) > 10
    assert sorted(promised - set(todays_surface[part])) == []


def test_no_topic_is_renamed_or_dropped(released_surface, todays_surface):
    assert "drone/7/status" in released_surface["topics"]
    assert sorted(set(released_surface["topics"]) - set(todays_surface["topics"])) == []


@since(SECOND)
def test_a_fault_keeps_its_usual_size_and_takes_every_size_that_it_did(
    released_surface, todays_surface
):
    assert released_surface["sizes"]
    for kind, (usual, least, most) in released_surface["sizes"].items():
        usual_today, least_today, most_today = todays_surface["sizes"][kind]
        assert usual_today == usual, kind
        assert least_today <= least <= most <= most_today, kind


def test_no_command_or_function_demands_more(released_surface, todays_surface):
    for name, demanded in released_surface["demands"].items():
        assert set(todays_surface["demands"][name]) <= set(demanded), name


def test_no_setting_has_narrower_bounds(released_surface, todays_surface):
    for key, (least, most) in released_surface["bounds"].items():
        least_today, most_today = todays_surface["bounds"][key]
        assert least_today <= least <= most <= most_today, key
