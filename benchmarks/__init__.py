"""Speed and memory, each beside a baseline from the same run. See `docs/benchmarks.md`."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the `hexswarm` program sets it
