import pytest

from console_rig import Swarm, small_plan


@pytest.fixture(scope="session")
def plan():
    return small_plan()


@pytest.fixture
def swarm(plan):
    """On its pads, and ready to launch."""
    swarm = Swarm(plan)
    swarm.get_ready()
    return swarm


@pytest.fixture(autouse=True)
def _no_token_from_outside(monkeypatch):
    monkeypatch.delenv("HEXSWARM_CONSOLE_TOKEN", raising=False)
