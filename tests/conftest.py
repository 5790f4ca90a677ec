import gc
import os

import pytest
from hypothesis import settings

from hexswarm_sitl.live.ports import reserved_port

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
gc.set_threshold(50_000)  # as the command does

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The longest test runs in real time, and at the end it would keep all else waiting."""
    items.sort(key=lambda item: item.path.name != "test_field_guide.py")


@pytest.fixture(scope="session", autouse=True)
def operator_key(tmp_path_factory):
    """So that no test touches the user's own."""
    os.environ["HEXSWARM_KEY_FILE"] = str(tmp_path_factory.mktemp("key") / "operator.key")


@pytest.fixture
def port():
    with reserved_port() as port:
        yield port
