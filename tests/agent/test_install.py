"""`pip install ./agent`: all that a drone runs, and nothing else."""

import importlib.metadata
import subprocess
import sys
import tomllib

import grimp
import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from hexswarm.cli import COMMANDS
from support import ROOT

WHOLE, LIGHT = (
    tomllib.loads((folder / "pyproject.toml").read_text())["project"]
    for folder in (ROOT, ROOT / "agent")
)
GROUND_SIDE = ["hexswarm_coordinator", "hexswarm_sitl", "scipy", "shapely", "rich"]


def on_a_drone(*arguments):
    hide = f"import sys; sys.modules.update(dict.fromkeys({GROUND_SIDE}))"
    command = [sys.executable, "-c", f"{hide}; from hexswarm.cli import main; main()", *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=60)


def imported_libraries():
    """By the source, so that an import inside a function counts too."""
    graph = grimp.build_graph(
        "hexswarm",
        "hexswarm_agent",
        include_external_packages=True,
        exclude_type_checking_imports=True,
        cache_dir=None,
    )
    pending = {"hexswarm.cli", "hexswarm.commands.ctl", *graph.find_descendants("hexswarm_agent")}
    reached = set()
    while pending:
        reached.add(module := pending.pop())
        package = module.rpartition(".")[0] or module
        pending |= {package, *graph.find_modules_directly_imported_by(module)} - reached
    tops = {module.partition(".")[0] for module in reached}
    return tops - {"hexswarm", "hexswarm_agent", *sys.stdlib_module_names}


def test_its_dependencies_are_what_the_agent_and_ctl_import():
    homes = importlib.metadata.packages_distributions()
    needed = {canonicalize_name(homes.get(name, [name])[0]) for name in imported_libraries()}
    assert {canonicalize_name(Requirement(line).name) for line in LIGHT["dependencies"]} == needed


def test_it_keeps_step_with_the_whole_install():
    assert LIGHT["version"] == f"{WHOLE['version']}+agent"
    assert set(LIGHT["dependencies"]) <= set(WHOLE["dependencies"])
    for key in ("name", "requires-python", "scripts"):
        assert LIGHT[key] == WHOLE[key]


@pytest.mark.parametrize(
    "words", ["--help", "--version", "agent --help", "doctor --help", "ctl --help"]
)
def test_what_a_drone_needs_works_without_the_ground_side(words):
    done = on_a_drone(*words.split())
    assert (done.returncode, done.stderr) == (0, "")
    assert "hexswarm" in done.stdout


@pytest.mark.parametrize("command", sorted(COMMANDS.keys() - {"agent", "doctor", "replay", "ctl"}))
def test_any_other_command_says_what_to_install(command):
    done = on_a_drone(command, "park.kml", "--json")
    assert done.returncode == 2
    assert done.stderr.startswith("Error: this is a drone's install")
    assert "pip install ." in done.stderr
