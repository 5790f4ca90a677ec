"""Where on Earth a simulated flight takes place."""

from hexswarm.formats.plan import Frame
from hexswarm.geometry.lattice import Point2

NOWHERE: Point2 = (103.9, 1.375)
"""`lon, lat` for a plan that is not on the map."""


def on_the_map(frame: Frame, site: tuple[float, float] | None = None) -> Frame:
    """A plan that is not on the map has its cell `[0, 0]` at `site`, a latitude and longitude."""
    if frame.geographic:
        return frame
    return Frame(True, (site[1], site[0]) if site else NOWHERE, frame.rotation_deg)
