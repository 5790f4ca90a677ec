"""What many tests share."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
CONFIGS = ROOT / "configs"
HEXSWARM = [sys.executable, "-m", "hexswarm"]


def shared(name):
    """A file of real-world data, which is kept beside the project. Skips the test without it."""
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"../shared/data/{name} is not here")
    return path


def system_font(name):
    """One that `.ci/run` installs."""
    path = next(Path("/usr/share/fonts").rglob(name), None)
    if path is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"{name} is not installed")
    return str(path)


def hexswarm(*arguments, timeout=300, **options):
    """Runs the real program."""
    command = [*HEXSWARM, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=timeout, **options)
