import shapely
from hypothesis import given
from hypothesis import strategies as st

from hexswarm.formats.plan import Fence
from hexswarm_agent.flight.geofence import Geofence

OUTER = [(0, 0), (100, 0), (100, 100), (50, 40), (0, 100)]
HOLE = [(10, 10), (20, 10), (20, 20)]
KEEP_OUT = [(70, 10), (80, 10), (80, 30), (70, 30)]
ALLOWED = shapely.Polygon(OUTER, [HOLE]) - shapely.Polygon(KEEP_OUT)


@given(st.lists(st.tuples(st.integers(-20, 120), st.integers(-20, 120)), min_size=20))
def test_near_means_outside_or_within_the_margin(walk):
    geofence = Geofence(Fence([[OUTER, HOLE]], [[KEEP_OUT]], margin_m=3.3))
    for x, y in walk:
        point = shapely.Point(x, y)
        safe = ALLOWED.contains(point) and ALLOWED.boundary.distance(point) > 3.3
        assert geofence.is_near((x, y, 15)) == (not safe)
