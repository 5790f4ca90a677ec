"""A hovering seed of `add-subtract`. As the paper assumes, it holds its point by its own means."""

from collections.abc import Mapping, Sequence

from hexswarm.geometry.lattice import Point2, Point3
from hexswarm_agent.gossip.peers import Peers
from hexswarm_agent.localization.estimate import Trust
from hexswarm_agent.localization.estimator import Estimator, Sighting, turned
from hexswarm_agent.localization.localizer import Localizer
from hexswarm_agent.ports import Telemetry


class SeedEstimator(Estimator):
    """Its surveyed point, and how far its autopilot says that it has moved since it armed."""

    def __init__(self, place_m: Point2, rotation_deg: float, now_s: float) -> None:
        super().__init__(place_m, rotation_deg, now_s)
        self._place_m = self._now_m = place_m
        self._origin_m: Point2 | None = None

    def position_m(self, at_s: float) -> Point3:
        return *self._now_m, super().position_m(at_s)[2]

    def predict(self, now_s: float, telemetry: Telemetry | None) -> None:
        super().predict(now_s, telemetry)
        if telemetry and telemetry.armed:
            self._origin_m = east0_m, north0_m = self._origin_m or telemetry.local_m
            east_m, north_m = telemetry.local_m
            dx, dy = turned(east_m - east0_m, north_m - north0_m, -self._rotation)
            self._now_m = self._place_m[0] + dx, self._place_m[1] + dy

    def adjust(self, shift_m: Point2, height_error_m: float, now_s: float) -> None:
        """It is the root of the chain, and takes its place from nobody."""

    def correct(
        self, sightings: Sequence[Sighting], leaning: Mapping[int, float] | None = None
    ) -> list[int]:
        return [anchor for anchor, *_ in sightings]


class SeedLocalizer(Localizer):
    def __init__(self, place_m: Point2, rotation_deg: float, peers: Peers, now_s: float) -> None:
        super().__init__(SeedEstimator(place_m, rotation_deg, now_s), peers, now_s)

    @property
    def fixed(self) -> bool:
        return True

    def _trust(self, now_s: float, expects_beacons: bool) -> Trust:
        return Trust.SOUND

    def _checked(self, now_s: float, sightings: Sequence[Sighting]) -> Sequence[Sighting]:
        return sightings

    def _judge(self, now_s: float, ranges_hz: float) -> None:
        super()._judge(now_s, ranges_hz)
        self.hops, self.error_m = 0, 0.0
