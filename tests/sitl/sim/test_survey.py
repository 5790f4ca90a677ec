"""`radio.survey`: tripods that a phone has put down, metres off their points."""

import cmath
import math

import numpy as np
import pytest
from msgspec.structs import replace

import hexswarm
from flights import Field, ring_plan
from hexswarm.errors import InputError
from hexswarm.formats.mission_file import mission_of
from hexswarm.wire.operator import Phase
from hexswarm_coordinator.areas.area import CellArea
from hexswarm_coordinator.calibration.alignment import flat, spread
from hexswarm_coordinator.calibration.survey import Measured
from hexswarm_coordinator.planning.planner import plan_mission
from hexswarm_coordinator.supervision.survey_verdict import Verdict

BY_PHONE = {"radio.survey": True, "sim.seed_error_m": 3}


def to_do(field):
    """What the crew is asked, once the survey has had its say."""
    field.wait(14)
    return [one.detail for one in field.coordinator.overview().problems if one.needs == "person"]


def become_ready(field):
    field.until(lambda: field.now_s % 2 < 0.1 and not field.coordinator.overview().problems, 60)


def test_it_forms_true_and_a_new_coordinator_keeps_the_survey():
    field = Field(settings=BY_PHONE)
    field.wait(8)
    assert field.coordinator.command("launch") == ["measuring where the tripods stand"]
    become_ready(field)
    plan, survey = ring_plan(), field.coordinator.overview().survey
    off_m = flat(field.world.radios.tripods_m - plan.seeds)
    off_m *= cmath.rect(1, math.radians(plan.frame.rotation_deg))
    assert np.abs(off_m).mean() > 2
    for tripod in survey.tripods:
        assert abs(complex(tripod.east_m, tripod.north_m) - off_m[tripod.seed - 1]) < 1.5
    assert len(survey.tripods) >= 5

    assert field.coordinator.command("launch") == []
    field.reach(Phase.FLYING)
    field.run_coordinator(False)
    field.run_coordinator(True)
    summary = field.finish()
    assert (summary.outcome, summary.lost, summary.breaches) == ("formed", [], [])
    assert summary.error_rms_m < 0.8


def test_swapped_tripods_are_named_and_then_it_goes_on():
    field, pair = Field(settings=BY_PHONE), [2, 5]
    tripods_m = field.world.radios.tripods_m
    tripods_m[pair] = tripods_m[pair[::-1]]
    (words,) = to_do(field)
    assert "seeds 3 and 6 are swapped" in words
    tripods_m[pair] = tripods_m[pair[::-1]]
    field.until(lambda: field.now_s % 2 < 0.1 and field.coordinator.overview().survey, 30)


def test_a_tripod_that_is_moved_afterwards_is_measured_again():
    field = Field(settings={"radio.survey": True})
    become_ready(field)
    tripods_m, middle_m = field.world.radios.tripods_m, np.mean(ring_plan().pads, axis=0)
    inwards_m = middle_m - tripods_m[0, :2]
    tripods_m[0, :2] += 6 * inwards_m / np.linalg.norm(inwards_m)
    field.until(lambda: field.coordinator.overview().survey is None, 10)
    assert field.coordinator.command("launch") != []
    field.until(lambda: field.now_s % 2 < 0.1 and field.coordinator.overview().survey, 30)
    assert field.coordinator.overview().survey.tripods[0].off_m == pytest.approx(6, abs=0.7)


def test_pads_that_are_turned_against_the_tripods_are_refused():
    field = Field(settings={"radio.survey": True})
    tripods_m, middle_m = field.world.radios.tripods_m, flat(np.array(ring_plan().pads)).mean()
    turned_m = (flat(tripods_m) - middle_m) * cmath.rect(1, math.radians(-18)) + middle_m
    tripods_m[:, :2] = spread(turned_m)
    (words,) = to_do(field)
    assert "pads are turned" in words
    assert "counter-clockwise" in words


def verdict_on(plan, moved_m, unsure=()):
    found_m = np.array(plan.seeds)
    for seed, by_m in moved_m.items():
        found_m[seed - 1, :2] += by_m
    sigmas_m = {seed: 3.0 if -seed in unsure else 0.2 for seed in plan.seed_ids}
    return Verdict(plan, Measured(dict(zip(plan.seed_ids, found_m, strict=True)), sigmas_m, 0.1))


def test_it_says_which_tripod_to_move_and_where():
    plan = ring_plan()
    plan = replace(plan, frame=replace(plan.frame, rotation_deg=90))
    heard = plan.seed_ids
    assert verdict_on(plan, {3: (-20, 0)}).objections(heard) == [
        "seed 3 is not on its point: move it 20 m north"
    ]
    assert verdict_on(plan, {}, unsure=[4]).view().left_out == [4]
    (words,) = verdict_on(plan, {}, unsure=[1, 2, 3, 4]).objections(heard)
    assert "nearer to the pads" in words


def test_the_plan_is_checked_again_for_where_they_stand():
    plan = ring_plan()
    x_m, y_m = np.mean(plan.pads, axis=0)
    plan = replace(plan, seeds=[(x_m - 15, y_m, 1.5), (x_m, y_m + 8, 1.5), (x_m + 15, y_m, 1.5)])
    plan = replace(plan, range_m=200)
    assert verdict_on(plan, {2: (0, -2)}).objections(plan.seed_ids) == []
    (words,) = verdict_on(plan, {2: (0, -8)}).objections(plan.seed_ids)
    assert "does not hold with the tripods where they stand: move seed 2 8 m" in words


def test_the_verdict_says_what_it_costs_and_refuses_it_without_tripods():
    area = CellArea("three", frozenset([(0, 0), (1, 0), (0, 1)]), frozenset())
    verdict = plan_mission(mission_of({"radio.survey": True, "plan.spacing_m": 10}), area)
    assert any("about 4.3 m rms off on the map" in words for words in verdict.warnings)
    with pytest.raises(InputError, match="RTK has none"):
        hexswarm.simulate(ring_plan(), settings={"radio.survey": True, "radio.kind": "rtk"})
