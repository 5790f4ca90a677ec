"""Every name that the release offers is still there, and means the same kind of thing."""

import pytest


@pytest.mark.parametrize("part", ["flags", "faults", "api", "mission", "plan", "summary", "wire"])
def test_nothing_is_renamed_moved_or_dropped(part, released_surface, todays_surface):
    promised = set(released_surface[part])
    assert len(promised) > 10
    assert sorted(promised - set(todays_surface[part])) == []


def test_no_command_or_function_demands_more(released_surface, todays_surface):
    for name, demanded in released_surface["demands"].items():
        assert set(todays_surface["demands"][name]) <= set(demanded), name


def test_no_setting_has_narrower_bounds(released_surface, todays_surface):
    for key, (least, most) in released_surface["bounds"].items():
        least_today, most_today = todays_surface["bounds"][key]
        assert least_today <= least <= most <= most_today, key
