"""Each row of the `field` world bites, and bites as the manual says."""

import math

import numpy as np
import pytest
from msgspec.structs import replace

from flights import ring_plan
from hexswarm.errors import InputError
from hexswarm.formats.mission_file import mission_of
from hexswarm_sitl.world.radios import Radios
from hexswarm_sitl.world.range_errors import read_recording
from hexswarm_sitl.world.settings import world_settings
from hexswarm_sitl.world.wifi import Wifi

ERRORS = ["noise_m", "wander_m", "bias_m", "curve_m", "outliers", "short_outliers", "loss"]
PERFECT = {f"sim.range_{name}": 0 for name in ERRORS} | {"sim.seed_error_m": 0}


class Crowd:
    """Aircraft in a row, 2 m apart, with only the errors that are named."""

    def __init__(self, aircraft=20, *rows, **settings):
        given = {key: 0 for key in PERFECT if key not in rows}
        mission = mission_of(given | {f"sim.{key}": value for key, value in settings.items()})
        plan = replace(ring_plan(), pads=[(0, 0)] * aircraft, range_m=2000)
        self.radios = Radios(plan, world_settings(mission), np.random.default_rng(0))
        self.places_m = np.array([(2.0 * i, 500, 15) for i in range(aircraft)])
        self.now_s = 0

    def listen(self):
        self.now_s += 0.2
        return self.radios.listen(self.now_s, self.places_m)

    def errors_m(self, ticks, step_m=0):
        """Shaped (tick, aircraft, other), with NaN where there was no range."""
        count = len(self.places_m)
        errors_m = np.full((ticks, count, count), np.nan)
        for tick in range(ticks):
            self.places_m = self.places_m + np.array([0, step_m, 0])
            for i, (ranges_m, _) in enumerate(self.listen()):
                for other in filter(lambda other: other > 0, ranges_m):
                    errors_m[tick, i, other - 1] = ranges_m[other] - 2 * abs(other - 1 - i)
        return errors_m


def test_lab_is_kinder_and_a_setting_overrides_either_world():
    lab = world_settings(mission_of({"sim.world": "lab", "sim.range_bias_m": 0.15}))
    assert (lab.radio_airtime, lab.wifi_message_us, lab.wind_mps, lab.drift_mps) == (0, 0, 0, 0.03)
    assert (lab.range_noise_m, lab.range_bias_m, lab.range_curve_m) == (0.10, 0.15, 0)
    field = world_settings(mission_of({"sim.wind_mps": 1}))
    assert (field.radio_airtime, field.wifi_message_us, field.wind_mps) == (True, 430, 1)


def test_noise_is_white():
    errors_m = Crowd(20, "sim.range_noise_m").errors_m(40)
    assert np.nanstd(errors_m) == pytest.approx(0.05, rel=0.05)
    assert np.nanstd(np.diff(errors_m, axis=0)) == pytest.approx(0.05 * math.sqrt(2), rel=0.05)


def test_wander_lasts_in_a_hover_and_is_renewed_by_travel():
    hovering = Crowd(30, "sim.range_wander_m").errors_m(20)
    assert np.nanstd(hovering[0]) == pytest.approx(0.1, rel=0.1)
    assert np.nanmax(np.abs(hovering[-1] - hovering[0])) < 1e-3
    flying = Crowd(30, "sim.range_wander_m").errors_m(11, step_m=0.5)  # each end flies 5 m
    assert np.nanmean(flying[0] * flying[-1]) / 0.1**2 == pytest.approx(1 / math.e, abs=0.12)


def test_each_radio_has_an_offset_of_its_own():
    crowd = Crowd(40, "sim.range_bias_m")
    offsets_m = crowd.radios.errors.offsets_m[:40]
    assert offsets_m.std() == pytest.approx(0.15, rel=0.3)
    assert np.nanmax(np.abs(crowd.errors_m(2) - offsets_m - offsets_m[:, None])) < 1e-9


def test_ranges_are_longer_with_distance():
    errors_m = Crowd(26, "sim.range_curve_m").errors_m(1)[0, 0]
    assert errors_m[[5, 25]] == pytest.approx([0.125, 0.25 * (0.5 + math.log10(5))])


def test_outliers_are_long():
    errors_m = Crowd(20, "sim.range_outliers").errors_m(100)
    long_m = errors_m[errors_m > 1e-6]
    assert len(long_m) / np.isfinite(errors_m).sum() == pytest.approx(0.02, rel=0.2)
    assert 0.5 <= long_m.min() < long_m.max() <= 3


def test_short_outliers_come_three_in_a_row():
    errors_m = Crowd(40, "sim.range_short_outliers").errors_m(200)[:, :15, 25:]
    short = errors_m < -1e-6
    assert short.mean() == pytest.approx(0.004, rel=0.35)
    assert -17 <= errors_m[short].min() < errors_m[short].max() <= -1
    assert short.sum() / (short[1:] & ~short[:-1]).sum() == pytest.approx(3, abs=0.2)


@pytest.mark.parametrize(("world", "share", "burst_s"), [("field", 0.10, 1.1), ("lab", 0.05, 0.2)])
def test_losses_come_in_bursts_in_the_field(world, share, burst_s):
    errors_m = Crowd(20, "sim.range_loss", world=world).errors_m(300)
    lost = np.isnan(errors_m[:, ~np.eye(20, dtype=bool)])
    assert lost.mean() == pytest.approx(share, rel=0.15)
    assert 0.2 * lost.sum() / (lost[1:] & ~lost[:-1]).sum() == pytest.approx(burst_s, rel=0.2)


def test_data_is_lost_with_the_ranges():
    crowd = Crowd(20, "sim.range_loss")
    crowd.radios.write(1, b"hello", 0)
    heard = [(1 in ranges_m, bool(packets)) for ranges_m, packets in crowd.listen()]
    assert set(heard) == {(True, True), (False, False)}


@pytest.mark.parametrize(
    ("aircraft", "airtime", "ranges_hz", "data_bytes"),
    [(44, True, 5 * 49, 100), (45, True, 62, 48), (195, True, 17, 48), (95, False, 500, 200)],
)
def test_over_fifty_radios_share_the_air(aircraft, airtime, ranges_hz, data_bytes):
    crowd, ranges, sizes = Crowd(aircraft, radio_airtime=airtime), 0, set()
    for _ in range(10):
        crowd.radios.write(1, bytes(200), crowd.now_s)
        for ranges_m, packets in crowd.listen():
            ranges += len(ranges_m)
            sizes |= {len(data) for _, data in packets}
    assert ranges / aircraft / 2 == pytest.approx(ranges_hz, rel=0.06)
    assert sizes == {data_bytes}


def test_tripods_stand_off_their_points():
    off_m = Crowd(2, "sim.seed_error_m").radios.tripods_m - ring_plan().seeds
    assert off_m.std() == pytest.approx(0.05, rel=0.4)


def test_a_recording_is_replayed_in_place_of_the_model(tmp_path):
    rows = [
        f"{link},{t / 5},9,{m + t / 1000}" for link, m in (("A", 1), ("B", 2)) for t in range(99)
    ]
    (tmp_path / "errors.csv").write_text("\n".join(["link,t_s,true_m,error_m", *rows]))
    crowd = Crowd(10, "sim.range_noise_m", range_errors_file=str(tmp_path / "errors.csv"))
    errors_m = crowd.errors_m(2)[:, ~np.eye(10, dtype=bool)]
    assert set(errors_m[0].round().tolist()) == {1, 2}
    assert len(set(errors_m[0].round(3).tolist())) > 25
    assert np.median(errors_m[1] - errors_m[0]) == pytest.approx(0.001)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no column link"),
        ("link,t_s,true_m\nA,0,1", "no column error_m"),
        ("link,t_s,error_m\n", "no range errors"),
        ("link,t_s,error_m\nA,0,0.1\nA,1,nan", "line 3: 'nan' is not a number"),
        ("link,t_s,error_m\nA,0,0.1\nA,1,1e300", "line 3: error_m is 1e300, and must be within"),
        ("link,t_s,error_m\nA,0,-20000", "line 2: error_m is -20000"),
        ("link,t_s,error_m\nA,0,0.1\nA,1e300,0", "line 3: t_s is 1e300"),
        ("link,t_s,error_m\nA,0", "line 2: it has 2 of"),
    ],
)
def test_a_bad_recording_is_refused_with_its_line(tmp_path, text, cause):
    (tmp_path / "errors.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_recording(tmp_path / "errors.csv")


def test_a_recording_may_come_from_a_spreadsheet(tmp_path):
    (tmp_path / "errors.csv").write_text("\r\nLink;T_s;Error_m\r\nA;0,5;-0,25\r\n;;\r\n", "utf-16")
    assert read_recording(tmp_path / "errors.csv")[0].tolist() == [[0.5, -0.25]]


def test_a_wifi_channel_queues_what_it_cannot_carry():
    wifi = Wifi(430, channels=2)
    assert [wifi.carry(drone, 100, 1.0) for drone in (1, 2, 3)] == pytest.approx(
        [1.00043, 1.00043, 1.00086]
    )
    assert wifi.carry(1, 200 + 3250, 5.0) == pytest.approx(5.00143)
    assert wifi.airtime_s == pytest.approx([0.00043, 0.00229])
