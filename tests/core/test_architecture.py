import ast
import subprocess
import sys

import pytest

from support import ROOT

MAY_IMPORT = {
    "core": {"hexswarm"},
    "agent": {"hexswarm", "hexswarm_agent"},
    "coordinator": {"hexswarm", "hexswarm_coordinator"},
}
SHELLS = {"drivers", "shell.py", "command.py"}
LOGIC = [
    *(
        path
        for path in (ROOT / "agent").rglob("*.py")
        if not SHELLS & set(path.relative_to(ROOT).parts)
    ),
    *(ROOT / "coordinator/hexswarm_coordinator/supervision").glob("*.py"),
    *(ROOT / "coordinator/hexswarm_coordinator/flow").glob("*.py"),
]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module.split(".")[0]


@pytest.mark.parametrize("part", MAY_IMPORT)
def test_parts_import_only_along_the_arrows(part):
    public_face = ROOT / "core/hexswarm/__init__.py"  # names the other parts for type checkers
    paths = set((ROOT / part).rglob("*.py")) - {public_face}
    found = {name for path in paths for name in imports(path) if name.startswith("hexswarm")}
    assert found == MAY_IMPORT[part]


def test_logic_has_no_socket_clock_or_random_state():
    io = {"asyncio", "socket", "time", "datetime", "random", "secrets", "os", "pathlib", "aiomqtt"}
    assert len(LOGIC) > 20
    assert {path.name: io & set(imports(path)) for path in LOGIC if io & set(imports(path))} == {}


def test_an_agent_loads_no_planning_gis_or_web_library():
    modules = "hexswarm.cli, hexswarm_agent.command, hexswarm_agent.shell"
    script = f"import sys, {modules}; print(*sys.modules)"
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    loaded = {name.split(".")[0] for name in run.stdout.split()}
    heavy = {"scipy", "shapely", "pyproj", "PIL", "aiohttp", "mcap", "rich"}
    assert "pymavlink" in loaded
    assert not loaded & {*heavy, "hexswarm_coordinator", "hexswarm_sitl"}
