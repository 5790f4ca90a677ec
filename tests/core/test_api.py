import json

import pytest
from msgspec.structs import replace

import hexswarm
from flights import ring_plan


def test_read_plan_verify_simulate_and_save(tmp_path):
    shape = tmp_path / "frame.wkt"
    shape.write_text("POLYGON ((0 0, 9 0, 9 9, 0 9, 0 0), (3 3, 6 3, 6 6, 3 6, 3 3))")
    verdict = hexswarm.make_plan(hexswarm.read_area(shape, width_m=40), drones=10)
    assert hexswarm.verify_plan(verdict.plan) == []
    hexswarm.simulate(verdict.plan, seed=3).save(tmp_path / "run")
    assert json.loads((tmp_path / "run/summary.json").read_text())["outcome"] == "formed"
    assert hexswarm.load_plan(tmp_path / "run/plan.json") == verdict.plan


def test_a_misspelt_setting_is_named_with_its_nearest_match(tmp_path):
    with pytest.raises(hexswarm.InputError, match=r"nearest is plan\.drones"):
        hexswarm.make_plan(tmp_path / "any.wkt", drone=10)


def test_an_invalid_plan_is_not_flown():
    with pytest.raises(hexswarm.InputError, match="not valid"):
        hexswarm.simulate(replace(ring_plan(), separation_m=30))


def test_a_setting_that_could_have_no_effect_is_refused():
    with pytest.raises(hexswarm.InputError, match=r"plan\.drones"):
        hexswarm.simulate(ring_plan(), settings={"plan.drones": 3})
