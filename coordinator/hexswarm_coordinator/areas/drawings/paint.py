"""The colours of a drawing, at places in the shape that was traced from it."""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import shapely
from shapely import MultiPolygon

from hexswarm.geometry.lattice import Floats

if TYPE_CHECKING:  # Every area may have paint, and only drawings need Pillow.
    from PIL import Image

_SOFT_EDGE_PX = 2.0


class Paint:
    def __init__(
        self,
        shape: MultiPolygon,
        picture: Callable[[], "Image.Image"],
        covers: tuple[float, float, float, float],
    ) -> None:
        """The picture is drawn only if it is asked for. It `covers` these bounds round `shape`."""
        self._shape, self._draw, self._covers = shape, picture, np.reshape(covers, (2, 2))

    @cached_property
    def _pixels(self) -> Floats:
        return np.asarray(self._draw().convert("RGB"))[::-1]

    def at(self, points: Floats, bounds: tuple[float, float, float, float]) -> list[str]:
        """`points` are where the shape has been moved and scaled to these `bounds`."""
        (low, high), (own_low, own_high) = np.reshape([bounds, self._shape.bounds], (2, 2, 2))
        places = own_low + (points[:, :2] - low) / (high - low) * (own_high - own_low)
        size = np.array(self._pixels.shape[1::-1])
        pixel = np.ptp(self._covers, axis=0) / size
        # An edge is mixed with the background, so each place moves to the nearest well inside.
        inner = self._shape.buffer(-_SOFT_EDGE_PX * pixel.max(), quad_segs=1)
        moves = shapely.shortest_line(shapely.points(places), inner)
        reaches = shapely.length(moves) < 3 * _SOFT_EDGE_PX * pixel.max()  # or it is a thin line
        places[reaches] = shapely.get_coordinates(moves[reaches])[1::2]
        columns, rows = np.clip((places - self._covers[0]) // pixel, 0, size - 1).astype(int).T
        return [f"#{bytes(colour).hex()}" for colour in self._pixels[rows, columns].tolist()]
