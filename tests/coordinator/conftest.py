import pytest
import pytest_asyncio

from console_rig import Swarm, launched, small_plan


@pytest.fixture(scope="session")
def plan():
    return small_plan()


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def browser():
    """For tests that share their module's event loop."""
    async with launched() as browser:
        yield browser


@pytest.fixture
def swarm(plan):
    """On its pads, and ready to launch."""
    swarm = Swarm(plan)
    swarm.get_ready()
    return swarm


@pytest.fixture(autouse=True)
def _no_token_from_outside(monkeypatch):
    monkeypatch.delenv("HEXSWARM_CONSOLE_TOKEN", raising=False)
