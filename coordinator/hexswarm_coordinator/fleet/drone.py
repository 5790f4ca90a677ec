"""One drone's folder. Nothing in it depends on the area, so a new plan leaves it as it is."""

import re
from collections.abc import Mapping
from urllib.parse import quote

import tomli_w

from hexswarm.formats.mission import Mission
from hexswarm_agent.drivers.outfit import check_links, parameter_file
from hexswarm_coordinator.fleet.folder import Folder, template
from hexswarm_coordinator.fleet.ground import HEADING, changed_settings
from hexswarm_coordinator.fleet.wheel import agent_wheel

_USUAL_LINKS = {
    "AUTOPILOT": "serial:///dev/ttyAMA0?baud=921600",
    "RADIO": "serial:///dev/ttyUSB0?baud=921600",
    "OPTIONS": "",
}
_READ_BY_AGENTS = {
    "bus": ("url",),
    "plan": ("strategy",),
    "autopilot": ("position",),
    "radio": ("kind", "drones", "seeds", "data_channel"),
}


def link_variables(
    autopilot: str | None, radio: str | None, protocol: str | None
) -> dict[str, str]:
    """Those that were given, for `agent.env`."""
    check_links(autopilot, radio, protocol)
    given = {"AUTOPILOT": autopilot, "RADIO": radio}
    given["OPTIONS"] = protocol and f"--radio-protocol={protocol}"
    return {name: quote(text, safe=":/?&=%[]") for name, text in given.items() if text}


class DroneKit:
    """What all drones' folders have in common."""

    def __init__(self, mission: Mission, authority: bytes, links: Mapping[str, str]) -> None:
        """Of `_USUAL_LINKS`, a folder keeps those that are not among `links`."""
        self._mission, self._links = mission, links
        given = changed_settings(mission)
        tables = {
            name: {key: value for key, value in given.get(name, {}).items() if key in keys}
            for name, keys in _READ_BY_AGENTS.items()
        }
        tables["bus"] |= {"ca_file": "ca.crt", "password_file": "password"}
        document = {"name": mission.name, **{name: one for name, one in tables.items() if one}}
        wheel_name, wheel = agent_wheel()
        self._files: dict[str, bytes | str] = {
            "mission.toml": HEADING + tomli_w.dumps(document),
            "ca.crt": authority,
            "hexswarm-agent.service": template("hexswarm-agent.service"),
            "install.sh": template("install-drone.sh").replace("@WHEEL@", wheel_name),
            wheel_name: wheel,
        }

    def write(self, folder: Folder, drone: int) -> None:
        for name, content in self._files.items():
            folder.write(name, content)
        folder.write("autopilot.parm", parameter_file(self._mission, drone))
        lines = (folder.read("agent.env") or b"").decode(errors="replace")
        kept = dict(re.findall(r"^(\w+)=(.*?)\r?$", lines, re.MULTILINE))
        variables = {"DRONE": ""} | _USUAL_LINKS | kept | dict(self._links) | {"DRONE": str(drone)}
        folder.write("agent.env", "".join(f"{name}={it}\n" for name, it in variables.items()))
