"""Searches placements and launch sites for the pairs that localize the most cells."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from hexswarm.chain import chain
from hexswarm.lattice import Floats, Mask, at_height
from hexswarm_coordinator.planning import defaults
from hexswarm_coordinator.planning.placement import Placement
from hexswarm_coordinator.planning.site import Site, Surveyor

# Shares of the seeds' reach. Wide is accurate; narrow lets a thin shape see them all.
_SPREADS = (0.7, 0.45, 0.25)
_EFFORT_CELLS = 40_000
"""Beyond the first round, the search stops after chaining this many cells."""


@dataclass(frozen=True)
class Option:
    placement: Placement
    site: Site
    points_m: Floats
    """Every cell, at altitude."""
    formed: Mask
    fenced: int
    """How many of the formed cells are too near the fence."""

    @property
    def dropped(self) -> int:
        return int((~self.formed).sum())

    @property
    def drops_too_many(self) -> bool:
        return self.dropped > defaults.MOST_DROPPED * len(self.formed)

    @property
    def flaws(self) -> tuple[bool, bool, int]:
        """Less is better. A dropped cell is a visible gap, so it counts for more than it fills."""
        return self.fenced > 0, self.drops_too_many, 3 * self.dropped - len(self.formed)

    @property
    def farthest_m(self) -> float:
        """Stands in for the longest line, which takes an assignment to know."""
        offsets_m = self.points_m[self.formed, :2] - self.site.block_m
        return float(np.linalg.norm(offsets_m, axis=1).max(initial=0))


def best_options(
    placements: list[Placement], surveyor: Surveyor, sites: Callable[[float], list[Site]]
) -> Iterator[Option]:
    """The best first. Among equals: those that can lose any seed, then the shortest flight."""
    options = _explore(placements, surveyor, sites)
    options.sort(key=lambda option: (option.flaws, option.farthest_m))
    for _, equals in groupby(options, key=lambda option: option.flaws):
        fragile = []
        for option in equals:
            if len(fragile) < 12 and not spares_a_seed(option, surveyor.range_m):
                fragile.append(option)
            elif len(fragile) < 12:
                yield option
        yield from fragile


def spares_a_seed(option: Option, range_m: float) -> bool:
    """Whether the formed shape stays localized without any one of the seeds."""
    points_m, seeds_m = option.points_m[option.formed], option.site.seeds_m
    return all(
        chain(points_m, np.delete(seeds_m, lost, axis=0), range_m).localized.all()
        for lost in range(len(seeds_m))
    )


def _explore(
    placements: list[Placement], surveyor: Surveyor, sites: Callable[[float], list[Site]]
) -> list[Option]:
    options: list[Option] = []
    for spread in _SPREADS:
        options += _tried(placements[0], sites(spread), surveyor)
        if any(option.dropped < len(option.formed) / 2 for option in options):
            break
    options.sort(key=lambda option: (option.flaws, option.farthest_m))
    promising = [option.site for option in options[:4]]
    more = _EFFORT_CELLS // (len(promising) * len(placements[0].cells))
    for placement in placements[1 : 1 + more]:
        if any(not option.dropped and not option.fenced for option in options):
            break
        options += _tried(placement, promising, surveyor)
    return options


def _tried(placement: Placement, sites: list[Site], surveyor: Surveyor) -> list[Option]:
    points_m = at_height(placement.points_m, surveyor.altitude_m)
    barred = surveyor.ground.barred(points_m[:, :2])
    options = []
    for site in sites:
        formed = chain(points_m, site.seeds_m, surveyor.range_m).localized
        options.append(Option(placement, site, points_m, formed, int((barred & formed).sum())))
    return options
