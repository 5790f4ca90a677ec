import json
import shlex

import numpy as np
from msgspec.structs import replace

from flights import hexagon, ring_plan
from hexswarm.formats.mission import Mission
from hexswarm_sitl.scenario.faults import Kind
from hexswarm_sitl.sim.cases import draw_case
from hexswarm_sitl.sim.hunt import Hunt, generations
from hexswarm_sitl.sim.ledger import Entry
from support import hexswarm


def ring_file(folder):
    path = folder / "a ring.json"
    path.write_text(json.dumps({"cells": sorted(hexagon(2)), "holes": sorted(hexagon(1))}))
    return path


def test_a_seeded_handful_passes(tmp_path):
    options = ["--spacing", 12, "--spares", 3, "--runs", 4, "--json"]
    run = hexswarm("chaos", ring_file(tmp_path), *options, cwd=tmp_path)
    report = json.loads(run.stdout)
    assert (run.returncode, report["failures"], report["runs"]) == (0, [], 4)
    assert report["closest_m"] > 2


def test_cases_cover_every_kind_moment_and_wind():
    plans = ring_plan(), replace(ring_plan(), rtk=True, seeds=[])
    cases = [draw_case(plan, Mission(), seed) for seed in range(150) for plan in plans]
    faults = [fault for case in cases for fault in case.faults]
    assert {len(case.faults) for case in cases} == {1, 2, 3, 4}
    assert {fault.kind for fault in faults} == set(Kind)
    assert {fault.since for fault in faults} == {"launch", "return", "land"}
    assert any(fault.who == "seed" and fault.for_s for fault in faults)
    assert 5.8 < max(case.mission(Mission()).sim.wind_mps for case in cases) <= 6
    assert {case.mission(Mission()).sim.aim_faults for case in cases} == {False, True}


def test_a_hunt_closes_in_on_a_weakness_that_it_was_not_told_of():
    def closest_m(faults):
        """A made-up swarm, which is weak against a mute and a stall of one drone at 20 s."""
        weak = [f for f in faults if f.kind in (Kind.MUTE, Kind.STALL) and f.at_percent is None]
        harm = {f.kind: np.exp(-(((f.at_s - 20) / 10) ** 2)) for f in weak}
        return float(4 - sum(harm.values()) * (1.2 if len({f.who for f in weak}) == 1 else 0.9))

    hunt, seeds, found = Hunt(ring_plan(), Mission(), 2), range(1800), 0
    for generation in generations(seeds):
        for seed, case in [(seed, hunt.draw(seed)) for seed in generation]:
            assert 1 <= len(case.faults) <= 2
            gap_m, struck = closest_m(case.faults), [str(fault) for fault in case.faults]
            facts = {"breached": gap_m < 2, "struck": struck, "closest_pair": (1, 2), "ended_s": 50}
            hunt.learn(case, Entry(seed, "formed", gap_m, closest_when=("launch", 30), **facts))
            found += gap_m < 2
    at_random = sum(closest_m(draw_case(ring_plan(), Mission(), s, 2).faults) < 2 for s in seeds)
    assert found >= 10 * max(at_random, 1)


def test_a_find_of_a_hunt_is_repeated_by_its_command(tmp_path):
    ring_plan().save(tmp_path / "plan.json")
    given = "plan.json", "--set", "sim.wind_mps=30"  # its gusts throw them about as they lift off
    options = "--hunt", "--runs", 2, "--most-faults", 1, "--json"
    report = json.loads(hexswarm("chaos", *given, *options, cwd=tmp_path).stdout)
    find = next(failure for failure in reversed(report["failures"]) if failure["breach"])
    words = shlex.split(find["command"])
    assert words.count("--fault") == 1
    again = json.loads(hexswarm(*words[1:], "--json", cwd=tmp_path).stdout)
    assert find["reasons"][0] in again["breaches"]
