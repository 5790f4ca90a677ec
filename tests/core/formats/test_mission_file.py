import re

import pytest

from hexswarm.errors import InputError
from hexswarm.formats.mission_file import load_mission, parse_overrides

MISSION = "[area]\nfile = 'areas\\park.kml'\nfeature = 'Étang'\n[plan]\ndrones = 40\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_mission_from_windows(tmp_path, encoding):
    path = tmp_path / "PARK.TOML"
    path.write_text(MISSION, encoding=encoding, newline="\r\n")
    mission = load_mission(path)
    assert (mission.area.feature, mission.plan.drones) == ("Étang", 40)
    assert mission.area.file == str(tmp_path / "areas" / "park.kml")


def test_settings_override_the_file(tmp_path):
    (tmp_path / "park.toml").write_text(MISSION, encoding="utf-8")
    settings = ["plan.drones=9", "plan.launch=47.1,8.5", "area.feature=Field, north"]
    mission = load_mission(tmp_path / "park.toml", parse_overrides(settings))
    assert (mission.plan.drones, mission.plan.launch) == (9, (47.1, 8.5))
    assert mission.area.feature == "Field, north"


def test_settings_are_read_as_their_flags_are(tmp_path):
    (tmp_path / "park.toml").write_text('[area]\nat = "47.5 S, 8.25 E"')
    settings = ["plan.spacing_m=7,5m", "plan.speed_mps=18km/h", "plan.launch=47,5 8,25"]
    mission = load_mission(tmp_path / "park.toml", parse_overrides(settings))
    assert (mission.plan.spacing_m, mission.plan.speed_mps) == (7.5, 5)
    assert (mission.plan.launch, mission.area.at) == ((47.5, 8.25), (-47.5, 8.25))


def test_any_other_file_is_the_area():
    assert load_mission("park.kml").area.file == "park.kml"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[plan]\nspacing = 5", "unknown key plan.spacing; the nearest is plan.spacing_m"),
        ("[plan]\nspeed = 5", "the nearest is plan.speed_mps"),
        ("[plan]\nlaunch = 'Zurich'", "plan.launch: expected a latitude and a longitude"),
        ("[area]\nat = [103.9, 1.4]", "are the two swapped?"),
        ("[plan]\nDRONES = 5", "the nearest is plan.drones"),
        ("[safety]\ndrones = 5", "unknown key safety.drones; the nearest is"),
        ("speed_mps = 5", "the nearest is plan.speed_mps"),
        ("[saftey]", "unknown key saftey; the nearest is safety"),
        ("name = 'my park'", "name: must be 1 to 40 of A-Z"),
        ("[[plan]]\ndrones = 5", "plan must be one table"),
        ("[plan]\ndrones = 5001", "plan.drones: Expected `int` <= 5000"),
        ("[plan]\nspeed_mps = '5'", "plan.speed_mps: Expected `float`, got `str`"),
        ("[plan]\nlaunch = [nan, 1]", "plan.launch: must be a finite number"),
        ("[plan]\nspeed_mps = 4,5", "line 2"),
        ('[area]\nfile = "C:\\Users\\park.kml"', "'single quotes'"),
        ("version = 2\nfuture = 1", "version 2, and this hexswarm reads version 1"),
        pytest.param("name = " + "[" * 5000, "nested too deeply", id="deep"),
        pytest.param("name = " + "9" * 5000, "not valid TOML", id="long"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, cause):
    (tmp_path / "park.toml").write_text(text)
    with pytest.raises(InputError, match=rf"park\.toml: .*{re.escape(cause)}"):
        load_mission(tmp_path / "park.toml")


def test_a_bad_setting_is_not_blamed_on_the_file():
    with pytest.raises(InputError, match=r"^settings: unknown key plan\.drone;"):
        load_mission("park.kml", parse_overrides(["plan.drone=4"]))
    with pytest.raises(InputError, match=r"expected SECTION\.KEY=VALUE"):
        parse_overrides(["plan.drones"])
