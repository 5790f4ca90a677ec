"""The coordinator as the field runs it, to a script that was written for a release's."""

import json
import re

from live_rig import nats
from release.comparing import lost_keys
from release.console import Console
from release.samples import triangle_mission
from release.trees import TODAY

BODIES = {"/api/command": {"verb": "launch"}, "/api/fault": {"drone": 1, "kind": "mute"}}


def answers(tree, routes, folder):
    """On each route, and what `--json` prints at the end."""
    folder.mkdir()
    with nats(folder) as url:
        flags = "--broker", url, "--out", folder, "--json"
        command = "-m", "hexswarm", "coordinator", triangle_mission(folder), *flags
        with tree.start(folder / "log", *command) as coordinator:
            console = Console(coordinator)
            asked = {route: console.ask(route, BODIES.get(route)) for route in routes}
            coordinator.popen.terminate()
            assert coordinator.wait() == 1, coordinator.said
    return asked, json.loads(re.search(r"^\{.*", coordinator.said, re.M)[0])


def test_it_answers_on_every_route_and_prints_its_keys(released, tmp_path):
    server = released.root / "coordinator/hexswarm_coordinator/console/server.py"
    routes = re.findall(r'web\.(?:get|post)\("([\w/]+)"', server.read_text())
    assert routes
    old, printed = answers(released, routes, tmp_path / "old")
    new, printed_today = answers(TODAY, routes, tmp_path / "new")
    for route in routes:
        (status, content), (status_today, content_today) = old[route], new[route]
        assert (status_today, lost_keys(content, content_today)) == (status, []), route
    assert lost_keys(printed, printed_today) == []
