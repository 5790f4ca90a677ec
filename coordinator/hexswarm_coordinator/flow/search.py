"""Searches placements and launch sites for the pairs that localize the most cells."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby, islice

import numpy as np

from hexswarm.geometry.chain import Chain, chain
from hexswarm.geometry.lattice import Floats, Ints, Mask, at_height, hexagonal_disc_m
from hexswarm_coordinator.flow.premises import Footing
from hexswarm_coordinator.flow.site import Site, Surveyor
from hexswarm_coordinator.groundwork import defaults
from hexswarm_coordinator.groundwork.placement import Placement

# Shares of the seeds' reach. Wide is accurate; narrow lets a thin shape see them all.
_SPREADS = (0.7, 0.45, 0.25)
_PROMISING_SITES = 3
_EFFORT_CELLS = 24_000
"""After the fullest placement, the search stops when it has chained this many cells."""
_SEED_LOSS_TRIALS = 6


@dataclass(frozen=True, eq=False)
class Option:
    placement: Placement
    site: Site
    range_m: float
    points_m: Floats
    """Every cell, at the level of the altitude."""
    footing: Footing
    block_m: Floats
    """A block of pads round the origin."""

    @cached_property
    def barred(self) -> Mask:
        """The cells that are too near the fence or a keep-out area, or that those cut off."""
        return self.footing.barred.cuts_off(self.points_m, self.site.block_m)

    @cached_property
    def levels(self) -> Ints:
        """For each cell, the round in which it joins the chain."""
        levels, open_m = np.full(len(self.points_m), -1), self.points_m[~self.barred]
        levels[~self.barred] = self._chain(open_m, self.site.seeds_m).levels[: len(open_m)]
        return levels

    def _chain(self, points_m: Floats, seeds_m: Floats) -> Chain:
        return chain(points_m, seeds_m, self.range_m, surface=self.footing.surface)

    @property
    def formed(self) -> Mask:
        return self.levels > 0

    @cached_property
    def spares_a_seed(self) -> bool:
        """Whether the formed shape stays localized without any one of the seeds."""
        points_m, seeds_m = self.points_m[self.formed], self.site.seeds_m
        return all(
            self._chain(points_m, np.delete(seeds_m, lost, axis=0)).localized.all()
            for lost in range(len(seeds_m))
        )

    @property
    def dropped(self) -> int:
        return int((~self.formed).sum())

    @property
    def drops_too_many(self) -> bool:
        return self.dropped > defaults.MOST_DROPPED * len(self.formed)

    @cached_property
    def cramped(self) -> bool:
        """Most of the ground that its pads would take is unfit."""
        return bool(self.footing.unfit_for_pads(self.site.block_m + self.block_m).mean() > 0.5)

    @property
    def whole(self) -> bool:
        return not self.dropped and not self.cramped

    @property
    def flaws(self) -> tuple[bool, bool, int]:
        """Less is better. A dropped cell is a visible gap, so it counts for more than it fills."""
        return self.cramped, self.drops_too_many, 3 * self.dropped - len(self.formed)

    @cached_property
    def farthest_m(self) -> float:
        """Stands in for the longest line, which takes an assignment to know."""
        return float(np.linalg.norm(self.points_m[:, :2] - self.site.block_m, axis=1).max())


def best_options(
    placements: list[Placement], surveyor: Surveyor, sites: Callable[[float], list[Site]]
) -> Iterator[Option]:
    """The best first. Among equals: those that can lose any seed, then the shortest flight."""
    options = _paired(placements[0], sites(_SPREADS[0]), surveyor)
    # Nothing can beat a whole shape on the fullest placement, so the usual search ends here.
    yield from _sturdy_first(option for option in options if option.whole)
    given = {option for option in options if option.whole}
    for spread in _SPREADS[1:]:
        if all(option.dropped >= len(option.formed) / 2 for option in options):
            options += _paired(placements[0], sites(spread), surveyor)
    options += _on_other_placements(placements[1:], _ranked(options), surveyor)
    others = [option for option in _ranked(options) if option not in given]
    for _, equals in groupby(others, key=lambda option: option.flaws):
        yield from _sturdy_first(equals)


def _ranked(options: list[Option]) -> list[Option]:
    return sorted(options, key=lambda option: (option.flaws, option.farthest_m))


def _sturdy_first(options: Iterator[Option]) -> Iterator[Option]:
    fragile = []
    for option in islice(options, _SEED_LOSS_TRIALS):
        if option.spares_a_seed:
            yield option
        else:
            fragile.append(option)
    yield from fragile
    yield from options


def _on_other_placements(
    placements: list[Placement], ranked: list[Option], surveyor: Surveyor
) -> list[Option]:
    sites = [option.site for option in ranked[:_PROMISING_SITES]]
    options: list[Option] = []
    for placement in placements[: _EFFORT_CELLS // (len(sites) * len(ranked[0].formed))]:
        options += _paired(placement, sites, surveyor)
        if any(option.whole for option in options):
            break
    return options


def _paired(placement: Placement, sites: list[Site], surveyor: Surveyor) -> list[Option]:
    """The shortest flight first."""
    points_m = at_height(placement.points_m, surveyor.altitude_m)
    block_m = hexagonal_disc_m(surveyor.block_radius_m, surveyor.block_radius_m / 4)
    known = surveyor.range_m, points_m, surveyor.premises.footing, block_m
    options = [Option(placement, site, *known) for site in sites]
    return sorted(options, key=lambda option: option.farthest_m)
