"""A hovering seed of `add-subtract`. As the paper assumes, it holds its point by its own means."""

from collections.abc import Iterable, Mapping

from hexswarm.geometry.lattice import Point2, Point3
from hexswarm_agent.gossip.peers import Peers
from hexswarm_agent.localization.estimator import Estimator, turned
from hexswarm_agent.localization.localizer import Localizer
from hexswarm_agent.ports import Scan, Telemetry


class SeedEstimator(Estimator):
    """Its surveyed point, and how far its autopilot says that it has moved from there."""

    def __init__(self, place_m: Point2, rotation_deg: float, telemetry: Telemetry) -> None:
        super().__init__(place_m, rotation_deg, telemetry)
        self._place_m, self._origin_m = place_m, telemetry.local_m

    def position_m(self, at_s: float) -> Point3:
        (east_m, north_m), (east0_m, north0_m) = self._telemetry.local_m, self._origin_m
        dx, dy = turned(east_m - east0_m, north_m - north0_m, -self._rotation)
        return self._place_m[0] + dx, self._place_m[1] + dy, super().position_m(at_s)[2]


class SeedLocalizer(Localizer):
    def __init__(self, place_m: Point2, rotation_deg: float, telemetry: Telemetry) -> None:
        super().__init__(SeedEstimator(place_m, rotation_deg, telemetry), Peers())

    @property
    def fixed(self) -> bool:
        return True

    def update(
        self,
        now_s: float,
        scan: Scan | None,
        seeds_m: Mapping[int, Point3],
        anchors: Iterable[int],
        *,
        by_ranges_alone: bool,
    ) -> None:
        """It is the root of the chain, and takes its place from nobody."""
