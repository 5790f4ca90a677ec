"""What `hexswarm fleet` asks of the drivers, for an aircraft that is not at hand."""

from hexswarm.formats.mission import Mission
from hexswarm_agent.drivers.ardupilot import loading
from hexswarm_agent.drivers.autopilot import Autopilot
from hexswarm_agent.drivers.radio import Radio


def check_links(autopilot: str | None, radio: str | None, protocol: str | None) -> None:
    """Raises what the agent would. It opens nothing."""
    Autopilot(autopilot or "/dev/null", float)
    Radio(radio or "/dev/null", protocol or "linktrack", {}, float)


def parameter_file(mission: Mission, drone: int) -> str:
    """For a ground station to load."""
    return loading.one_file(mission.autopilot.position, drone, fallback=may_fall_back(mission))


def may_fall_back(mission: Mission) -> bool:
    """Set up for that, an autopilot arms only on the agent's fix. A hovering seed has none."""
    return mission.plan.strategy != "add-subtract"
