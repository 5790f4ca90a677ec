import gc
import os

import pytest
from hypothesis import settings

from hexswarm_sitl.live.ports import reserved_port

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
gc.set_threshold(50_000)  # as the command does

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


@pytest.fixture
def port():
    with reserved_port() as port:
        yield port
