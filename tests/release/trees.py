"""The source of each release and today's, each run in processes of its own."""

import compileall
import io
import json
import os
import subprocess
import sys
import tarfile
from dataclasses import dataclass
from pathlib import Path

import pytest

from live_rig import Process
from support import ROOT

RELEASES = FIRST, SECOND = "5eec85b", "84fa1e8"
PARTS = "core", "agent", "coordinator", "sitl"
PROBES = Path(__file__).parent / "probes"


@dataclass(frozen=True)
class Tree:
    root: Path
    commit: str | None = None

    @property
    def world(self):
        """Flags for today's simulator. The first release makes no promise in a harsher world."""
        return ["--set", "sim.world=lab"] if self.commit == FIRST else []

    @property
    def search_path(self):
        return os.pathsep.join(str(self.root / part) for part in PARTS)

    def command(self, *arguments):
        words = ["env", f"PYTHONPATH={self.search_path}", sys.executable, "-P", *arguments]
        return [str(word) for word in words]

    def python(self, *arguments, status=0, **options):
        """What it prints. It must exit with `status`."""
        command = self.command(*arguments)
        done = subprocess.run(command, capture_output=True, text=True, timeout=300, **options)
        assert done.returncode == status, f"{command}\n{done.stdout}\n{done.stderr}"
        return done.stdout

    def json(self, *arguments, **options):
        return json.loads(self.python("-m", "hexswarm", *arguments, "--json", **options))

    def start(self, log, *arguments):
        return Process(self.command(*arguments), log)


TODAY = Tree(ROOT)


def only(*commits):
    """Marks a test that is not for every release."""
    return pytest.mark.parametrize("released", commits, indirect=True)


def since(commit):
    """Marks a test of something that earlier releases lack."""
    return only(*RELEASES[RELEASES.index(commit) :])


def export_release(commit, folder):
    try:
        done = subprocess.run(["git", "-C", ROOT, "archive", commit], capture_output=True)
    except FileNotFoundError:
        pytest.skip(f"git is not installed, so the released commit {commit} cannot be had")
    if done.returncode:
        pytest.skip(f"the released commit {commit} is not in this copy's git history")
    with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
        archive.extractall(folder, filter="data")
    for part in PARTS:  # once, even where processes may write no bytecode
        compileall.compile_dir(folder / part, quiet=1)
    return Tree(folder, commit)
