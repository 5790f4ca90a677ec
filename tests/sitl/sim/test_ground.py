"""Flights over a hillside, with a hedge to go over and a footpath to go round."""

import numpy as np
import pytest
import shapely
from msgspec.structs import replace

from flights import Field, fly
from ground_cases import HEDGE, east_north_m, slope, verdict_on
from hexswarm.wire.reports import DroneState, Status
from hexswarm_coordinator.supervision.site import ground_problems
from hexswarm_sitl.judges.ground import GroundJudge

FOOTPATH = shapely.LineString([(8, 12), (40, 12)])
HEDGE_M = 12


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    site = {"obstacles": [(HEDGE, {"name": "hedge", "height": HEDGE_M})], "keep_out": [FOOTPATH]}
    return verdict_on(tmp_path_factory.mktemp("hill"), plan__allow_partial=True, **site).plan


def truth(run):
    """Places by time and drone, and heights above the ground that the terrain was made from."""
    track_m = np.array([positions_m for _, positions_m in run.track])
    x, y, z = east_north_m(run.plan, track_m).T.reshape(3, *track_m.shape[:2])
    return shapely.points(x, y), z - slope(x, y)


def assert_clear(run):
    assert (run.summary.breaches, run.summary.accidents) == ([], [])
    places, above_m = truth(run)
    assert shapely.distance(FOOTPATH, places).min() > 3
    assert above_m[shapely.distance(HEDGE, places) < 5].min() > HEDGE_M + 5
    return places[-1], above_m[-1]


def test_it_forms_though_one_must_land_over_the_hedge(plan):
    field = Field(plan=plan).launch()

    def over_hedge():
        places = shapely.points(east_north_m(plan, field.fleet.positions_m)[:, :2])
        return np.flatnonzero(shapely.distance(HEDGE, places) < 1)

    field.until(lambda: len(over_hedge()))
    row = over_hedge()[0]
    field.fleet.drain(row, 0.15)
    assert field.finish().outcome == "formed"
    places, above_m = assert_clear(field.result())
    assert above_m[row] == pytest.approx(0, abs=0.3)
    not_raised = (shapely.distance(HEDGE, places) > 15) & (above_m > 1)
    assert not_raised.sum() >= 3
    assert above_m[not_raised] == pytest.approx(15, abs=1.5)


def test_it_comes_home_alone_over_the_hedge_and_round_the_footpath(plan):
    places, above_m = assert_clear(fly("broker@80%", plan=plan, settings={"safety.lease_s": 8}))
    assert above_m == pytest.approx(0, abs=0.3)
    assert shapely.distance(shapely.multipoints(east_north_m(plan, plan.pads)), places).max() < 1.5


def test_the_judge_sees_each_kind_of_fault(plan):
    def verdicts(track_m, excused=False):
        judge = GroundJudge(plan, track_m[:1])
        for tick, at_m in enumerate(track_m):
            judge.look(0.2 * (tick + 1), at_m[None], np.array([excused]), np.array([False]))
        return " ".join(judge.breaches), " ".join(judge.accidents)

    def above(place_m, *heights_m):
        return np.array([(*place_m, plan.surface.ground_m(*place_m) + m) for m in heights_m])

    hedge_m, path_m = (
        np.mean(polygons[0][0][:-1], axis=0)
        for polygons in (plan.ground.obstacles[0].polygons, plan.fence.keep_out)
    )
    pad_m = np.array(plan.pads[0])
    assert verdicts(above(hedge_m, 20, 17.1)) == verdicts(above(pad_m, 0, 9, 3, 0, 9)) == ("", "")
    assert "within 5 m of the obstacle 'hedge'" in verdicts(above(hedge_m, 20, 16))[0]
    assert "hit the obstacle" in verdicts(above(hedge_m, 20, 16, 12))[0]
    assert verdicts(above(hedge_m, 20, 16, 12), True) == (
        "",
        "drone 1 hit the obstacle 'hedge' at 0.6 s",
    )
    assert "entered a keep-out" in verdicts(above(path_m, 80))[0]
    assert "within 5 m of the ground" in verdicts(above(pad_m, 9, 4, 9))[0]
    assert "flew into the ground" in verdicts(np.vstack([above(pad_m, 1), above(pad_m + 1, 0)]))[0]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"sim.site_turn_deg": 7, "sim.gps_error_m": 0.2}, "counter-clockwise"),
        ({"sim.site_shift_m": 15}, "m to the east"),
    ],
)
def test_a_site_that_is_laid_out_wrongly_is_refused(plan, settings, words):
    field = Field(plan=plan, settings=settings)
    field.wait(8)
    (refusal,) = field.coordinator.command("launch")
    assert "the site is laid out" in refusal
    assert words in refusal


def test_an_agent_that_reads_past_the_ground_is_refused(plan):
    counts = dict.fromkeys(["drone", "boot", "run", "version", "stamp_ms", "beat"], 1)
    old = Status(**counts, state=DroneState.READY, position_m=(0, 0, 0))
    assert [problem.needs for problem in ground_problems(plan, old)] == ["person"]
    assert not list(ground_problems(replace(plan, ground=None), old))
