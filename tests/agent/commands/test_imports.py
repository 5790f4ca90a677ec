import subprocess
import sys


def test_an_agent_loads_no_planning_gis_or_web_library():
    modules = "hexswarm.cli, hexswarm_agent.commands.agent, hexswarm_agent.runtime.shell"
    script = f"import sys, {modules}; print(*sys.modules)"
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    loaded = {name.split(".")[0] for name in run.stdout.split()}
    heavy = {"scipy", "shapely", "pyproj", "PIL", "aiohttp", "mcap", "rich"}
    heavy |= {"bidi", "DracoPy", "fontTools", "igl", "uharfbuzz"}
    assert "pymavlink" in loaded
    assert not loaded & {*heavy, "hexswarm_coordinator", "hexswarm_sitl"}
