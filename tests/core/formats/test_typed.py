import pytest
from hypothesis import given
from hypothesis import strategies as st

from hexswarm.formats.typed import count, length_m, position, speed_mps


@pytest.mark.parametrize(
    "text",
    [
        "47.3979,-8.546",
        " 47.3979 ,\t\u22128.546\n",
        "47.3979 -8.546",
        "(47.3979; -8.546)",
        "47,3979 -8,546",
        "47,3979, -8,546",
        "47,3979,-8,546",
        "47.3979°, -8.546°",
        "47.3979° N, 8.546° W",
        "47.3979n8.546w",
        "8.546W 47.3979N",
        "N 47.3979 W 8.546",
        "47°23'52.4\"N 8°32'45.6\"W",
        "47° 23\u2032 52,4\u2033 N, 8° 32\u2032 45,6\u2033 W",
        "47\u00ba23\u201952.4''N 8\u00ba32\u201945.6''W",
        "47°23'52.4\" -8°32'45.6\"",
        "47 23 52.4 N 8 32 45.6 W",
        "47:23:52.4N 8:32:45.6W",
        "47d23m52.4sN 8d32m45.6sW",
        "N47° 23.874' W008° 32.760'",
        "N47 23.874 W008 32.760",
        "Lat: 47.3979, Long: -8.546",
        '{"lng": -8.546, "lat": 47.3979}',
        "geo:47.3979,-8.546?z=17",
        "https://maps.example/maps/@47.3979,-8.546,17z",
        "https://maps.example/maps/place/Field/@47.1,-8.1,12z/data=!3d47.3979!4d-8.546",
        "https://maps.example/?q=47.3979%2C-8.546",
        "https://maps.example/#map=17/47.3979/-8.546",
    ],
)
def test_a_position_in_any_spelling(text):
    assert position(text) == pytest.approx((47.3979, -8.546), abs=2e-5)


@given(st.floats(-1e7, 1e7), st.floats(-1e7, 1e7))
def test_two_plain_numbers_are_taken_as_they_are(x, y):
    assert position(f"{x},{y}") == (x, y)


def test_the_sign_of_less_than_a_degree():
    assert position("-0°30' 0°15'") == position("0°30'S 0°15'E") == (-0.5, 0.25)


@pytest.mark.parametrize(
    "text",
    ["", "47.3", "47,8,400", "47 8 40", "47N 8N", "47°75'N 8°E", "-47N 8E", "47N 8O", "Zurich"],
)
def test_what_is_not_one_position_is_refused(text):
    with pytest.raises(ValueError, match="a latitude and a longitude"):
        position(text)


def test_numbers_with_units_and_commas():
    assert [length_m(text) for text in ("30m", "30 M", "0,03km", "3e1")] == [30] * 4
    assert (length_m("30,5"), length_m("100ft"), length_m("0,125")) == (30.5, 30.48, 0.125)
    assert speed_mps("5 m/s") == speed_mps("18km/h") == 5
    assert count("1,000") == count("1 000") == 1000


def test_doubtful_numbers_are_refused():
    with pytest.raises(ValueError, match=r"is 1\.500 or 1500"):
        length_m("1,500")
    with pytest.raises(ValueError, match="one of m/s"):
        speed_mps("5m")
    with pytest.raises(ValueError, match="whole number"):
        count("12,5")
    with pytest.raises(ValueError, match="holds no coordinates"):
        position("https://maps.example/AbCd")
