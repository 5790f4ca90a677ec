import cmath

import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from hexswarm.formats.plan import Fence
from hexswarm_agent.safety.geofence import Geofence

OUTER = [(0, 0), (100, 0), (100, 100), (50, 40), (0, 100)]
HOLE = [(10, 10), (20, 10), (20, 20)]
KEEP_OUT = [(70, 10), (80, 10), (80, 30), (70, 30)]
ALLOWED = shapely.Polygon(OUTER, [HOLE]) - shapely.Polygon(KEEP_OUT)


@settings(derandomize=True, deadline=None)
@given(
    st.lists(st.tuples(st.integers(0, 100), st.integers(0, 100), st.floats(0, 6.3)), min_size=20)
)
def test_the_free_way_ends_at_the_margin_and_not_before(walk):
    geofence = Geofence(Fence([[OUTER, HOLE]], [[KEEP_OUT]], margin_m=3.3))
    for x, y, bearing in walk:
        if ALLOWED.buffer(-3.3).contains(shapely.Point(x, y)):
            line = cmath.rect(1, bearing)
            free_m = geofence.free_m(complex(x, y), line, 15)
            flown, further = (
                shapely.LineString([(x, y), (x + m * line.real, y + m * line.imag)])
                for m in (free_m + 1e-6, free_m + 0.51)
            )
            assert ALLOWED.boundary.distance(flown) > 3.2
            assert free_m == 15 or ALLOWED.boundary.distance(further) < 3.3


def test_one_that_is_outside_may_only_come_back():
    geofence = Geofence(Fence([[OUTER]], margin_m=3))
    assert [geofence.free_m(-5 + 20j, line, 9) for line in (1, -1)] == [9, 0]
