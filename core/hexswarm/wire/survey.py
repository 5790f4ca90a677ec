"""What the crew is told once the swarm has measured where its tripods stand."""

import math

from msgspec import Struct

_WINDS = "east north-east north north-west west south-west south south-east".split()  # noqa: SIM905


class TripodView(Struct, frozen=True, kw_only=True):
    seed: int
    """Counted from 1."""
    east_m: float
    north_m: float
    """From its point in the plan to where it stands."""
    sigma_m: float
    """Of that place against the pads, along its least sure direction."""

    @property
    def off_m(self) -> float:
        return math.hypot(self.east_m, self.north_m)

    @property
    def way_back(self) -> str:
        """To its point, as `4 m north-west`."""
        return f"{self.off_m:.0f} m {_wind(-self.east_m, -self.north_m)}"

    def __str__(self) -> str:
        where = f"{self.off_m:.1f} m {_wind(self.east_m, self.north_m)}"
        return f"seed {self.seed} stands {where} of its point, to ±{self.sigma_m:.2f} m"


class SurveyView(Struct, frozen=True, kw_only=True):
    tripods: list[TripodView]
    """Those that the swarm flies by."""
    left_out: list[int]
    """The pads do not range these well enough, and the plan holds without them."""
    misfit_m: float
    turn_deg: float
    map_error_m: float
    """Taking the tripods' points for true, the pads are turned counter-clockwise by `turn_deg`,
    and the targets lie this far off, rms."""

    def __str__(self) -> str:
        parts = [*map(str, self.tripods)]
        parts += [f"seed {seed} is too far from the pads, and not used" for seed in self.left_out]
        return (
            f"{'; '.join(parts)}. Ranges fit to {self.misfit_m:.2f} m. By the tripods, the pads "
            f"are turned by {abs(self.turn_deg):.1f}°, and the shape will lie "
            f"{self.map_error_m:.1f} m off on the map"
        )


def _wind(east_m: float, north_m: float) -> str:
    return _WINDS[round(math.atan2(north_m, east_m) / (math.pi / 4)) % 8]
