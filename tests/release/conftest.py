"""What each release has left behind. Each is made once, by the released code itself."""

import functools
import json

import pytest

from release.samples import PLANS, planning_flags, triangle_mission
from release.trees import PROBES, RELEASES, TODAY, export_release


@pytest.fixture(scope="session")
def once(tmp_path_factory):
    """`once(make, *arguments)` calls `make` with a new folder too, and keeps the result.

    A fixture with parameters would be made again whenever a worker's tests change release.
    """
    return functools.cache(
        lambda make, *arguments: make(*arguments, tmp_path_factory.mktemp(make.__name__))
    )


@pytest.fixture(params=RELEASES)
def released(request, once):
    return once(export_release, request.param)


@pytest.fixture
def released_surface(released):
    return _surface(released)


@pytest.fixture
def todays_surface():
    return _surface(TODAY)


@pytest.fixture
def released_run(released, once):
    """The folder of a simulated flight with a loss, and what `sim --json` printed."""
    return once(_run, released)


@pytest.fixture(params=PLANS, ids="-".join)
def planner(request, once):
    """A release, and a kind of plan that it can make."""
    commit, kind = request.param
    return once(export_release, commit), kind


@pytest.fixture
def plans(planner, once):
    """Of the release and of today's code: the folder of its files, and what `--json` printed."""
    return once(_plans, *planner)


@functools.cache
def _surface(tree):
    surface = json.loads(tree.python(PROBES / "surface.py"))
    assert surface["home"].startswith(str(tree.root)), "another hexswarm was imported"
    return surface


def _run(released, folder):
    flags = "--fault", "battery:mover@40%", "--seed", 1, "--out", folder
    return folder, released.json("sim", triangle_mission(folder), *flags)


def _plans(released, kind, folder):
    flags = *planning_flags(kind, released, folder), "--out", "plan.json", "--export", "site.csv"
    if kind != "add-subtract":  # a cell file is on no map
        flags += "--export", "site.geojson"
    plans = []
    for tree, place in (released, folder / "old"), (TODAY, folder / "new"):
        place.mkdir()
        plans.append((place, tree.json("plan", *flags, cwd=place)))
    return plans
