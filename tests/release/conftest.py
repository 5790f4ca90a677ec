"""What the release has left behind. Each is made once, by the released code itself."""

import json

import pytest

from release.samples import planning_flags, triangle_mission
from release.trees import PROBES, TODAY, export_release


@pytest.fixture(scope="session")
def released(tmp_path_factory):
    return export_release(tmp_path_factory.mktemp("released"))


@pytest.fixture(scope="session")
def released_surface(released):
    return _surface(released)


@pytest.fixture(scope="session")
def todays_surface():
    return _surface(TODAY)


@pytest.fixture(scope="session")
def released_run(released, tmp_path_factory):
    """The folder of a simulated flight with a loss, and what `sim --json` printed."""
    folder = tmp_path_factory.mktemp("run")
    flags = "--fault", "battery:mover@40%", "--seed", 1, "--out", folder
    return folder, released.json("sim", triangle_mission(folder), *flags)


@pytest.fixture(scope="session", params=["flow", "add-subtract"])
def plans(request, released, tmp_path_factory):
    """Of the release and of today's code: the folder of its files, and what `--json` printed."""
    flags = planning_flags(request.param, released, tmp_path_factory.mktemp("input"))
    outputs = "--out", "plan.json", "--export", "site.csv", "--export", "site.geojson"
    outputs = outputs if request.param == "flow" else outputs[:4]  # a cell file is on no map
    folders = [(tree, tmp_path_factory.mktemp("plan")) for tree in (released, TODAY)]
    return [(folder, tree.json("plan", *flags, *outputs, cwd=folder)) for tree, folder in folders]


def _surface(tree):
    surface = json.loads(tree.python(PROBES / "surface.py"))
    assert surface["home"].startswith(str(tree.root)), "another hexswarm was imported"
    return surface
