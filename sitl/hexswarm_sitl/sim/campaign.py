"""Many runs of one mission, at random or as a hunt, kept in a ledger as they end."""

import functools
import gc
import hashlib
import logging
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path

import msgspec
from msgspec import Struct, field

import hexswarm
import hexswarm_agent
import hexswarm_coordinator
import hexswarm_sitl
from hexswarm.errors import InputError
from hexswarm.formats.mission import Mission
from hexswarm.formats.plan import Plan
from hexswarm_sitl.sim.cases import MOST_FAULTS, Case, draw_case
from hexswarm_sitl.sim.hunt import Hunt, generations
from hexswarm_sitl.sim.ledger import Entry, Ledger
from hexswarm_sitl.sim.trials import shortened, try_case
from hexswarm_sitl.sim.workers import Workers


@functools.cache
def code_digest() -> str:
    """Of all that decides how a run goes."""
    digest = hashlib.blake2s(" ".join(map(metadata.version, ("numpy", "scipy"))).encode())
    for package in (hexswarm, hexswarm_agent, hexswarm_coordinator, hexswarm_sitl):
        for path in sorted(Path(package.__path__[0]).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()


class Campaign(Struct, frozen=True):
    plan: Plan
    mission: Mission
    most_faults: int = MOST_FAULTS
    hunts: bool = False
    shortens: bool = True
    """A failure that was drawn at random is flown again, to find what it can do without."""
    code: str = field(default_factory=code_digest)

    def ledger(self, folder: Path, first_seed: int) -> Ledger:
        """Its name stands for all that decides the results. In a hunt, the first seed does too."""
        mission = msgspec.structs.replace(self.mission, given=frozenset())
        settings = msgspec.structs.replace(self, mission=mission)
        asked = msgspec.json.encode([settings, sorted(self.mission.given), first_seed * self.hunts])
        return Ledger(folder / f"{hashlib.blake2s(asked, digest_size=8).hexdigest()}.jsonl")

    def run(self, seeds: range, ledger: Ledger, workers: Workers) -> Iterator[Entry]:
        """Flies those that the ledger does not have yet."""
        hunt = Hunt(self.plan, self.mission, self.most_faults)
        for batch in generations(seeds) if self.hunts else [seeds]:
            cases = {seed: hunt.draw(seed) if self.hunts else self._draw(seed) for seed in batch}
            todo = {seed: case for seed, case in cases.items() if seed not in ledger.entries}
            for entry in workers(self, todo):
                ledger.add(entry)
                yield entry
            for seed, case in cases.items() if self.hunts else ():
                hunt.learn(case, ledger.entries[seed])

    def __call__(self, seed: int, case: Case) -> Entry:
        """What a worker does."""
        if code_digest() != self.code:
            raise InputError("a worker has another version of hexswarm, numpy or scipy than this")
        gc.set_threshold(50_000)  # as the command does, which a worker has not been started by
        logging.getLogger("hexswarm_sitl").setLevel(logging.ERROR)
        trial = try_case(self.plan, self.mission, case, to_the_end=not self.hunts)
        if trial.failures and self.shortens and not self.hunts:
            case = shortened(self.plan, self.mission, trial)
        summary = trial.summary
        return Entry(
            seed,
            trial.outcome,
            summary.closest_m if summary else None,
            trial.failures,
            case.options() * bool(trial.failures),
            breached=bool(summary and summary.breaches),
            struck=[str(fault) for fault in trial.struck],
            closest_pair=trial.closest_pair,
            closest_when=trial.closest_when,
            ended_s=summary.ended_s if summary else 0.0,
        )

    def _draw(self, seed: int) -> Case:
        return draw_case(self.plan, self.mission, seed, self.most_faults)
