import pytest
import shapely

CORNERS = (0, 0), (60, 0), (60, 10), (0, 40)


def table(heading, row="{x},{y}", scale=1, offset=0):
    rows = (row.format(x=x * scale + offset, y=y * scale + offset) for x, y in CORNERS)
    return "\n".join([heading, *rows])


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (table("x [m],y [m]"), None),
        (table("x_m,y_m", offset=-500), None),
        (table("Point;Y (metres);X (metres)", "A;{y},0;{x},0"), None),
        (table("east_ft\tnorth_ft", "{x}\t{y}", scale=1 / 0.3048), None),
        (table("x (km),y (km)", scale=0.001), None),
        (table("x,y"), "taken to be metres"),
        (table("x,y", offset=400), "taken to be metres"),
        (table("Easting (m),Northing (m)", offset=500_000), "not on the map"),
    ],
)
def test_corners_in_a_unit_of_length_keep_their_size_off_the_map(read, text, warning):
    area = read("csv", text)
    assert (area.sized, area.centre) == (True, None)
    centred = shapely.Polygon([(x - 30, y - 20) for x, y in CORNERS])
    assert area.shape.hausdorff_distance(centred) < 1e-6
    assert [warning in each for each in area.warnings] == [True] * bool(warning)


def test_they_can_be_put_on_the_map_and_scaled(read):
    assert read("csv", table("x_m,y_m"), at=(47, 8)).area_m2 == pytest.approx(1500)
    assert read("csv", table("x_m,y_m"), width_m=120).shape.area == pytest.approx(6000)


def test_x_and_y_that_are_a_sites_degrees_stay_on_the_map(read):
    area = read("csv", table("x,y,z [m]", "{x},{y},3", scale=1e-5, offset=8))
    assert area.centre == pytest.approx((8.0003, 8.0002))


def test_a_doubt_names_the_heading_that_settles_it(read, refusal):
    assert '"x [m],y [m]"' in read("csv", table("")).warnings[-1]
    assert '"x [m],y [m]"' in refusal("csv", table("x,y", offset=500_000))
    assert "line 3: expected an x and a y" in refusal("csv", "x_m,y_m\n0,0\n6o,0\n60,40\n0,40")


@pytest.mark.parametrize(("wide", "deep"), [("60.5", "1,240"), ("60", "1,240"), ("60,5", "1.240")])
def test_a_length_that_may_be_in_the_thousands_is_not_guessed(refusal, wide, deep):
    message = refusal("csv", f"x_m;y_m\n0;0\n{wide};0\n0;{deep}")
    assert f"line 4: {deep!r} may be in the thousands" in message


@pytest.mark.parametrize(("wide", "deep"), [("60,0", "1,240"), ("60", "1.240")])
def test_three_decimals_are_read_where_the_table_settles_them(read, wide, deep):
    assert read("csv", f"x_m;y_m\n0;0\n{wide};0\n0;{deep}").shape.area == pytest.approx(37.2)
