"""The built-in vehicle on a fed fix. The figures were measured on ArduCopter 4.7.0 SITL."""

import math

import numpy as np
import pytest

from autopilot_rig import SITE, STILL, fleet_of
from hexswarm.geometry.blind import astray_m, below_s
from hexswarm.geometry.dynamics import TICK_S
from hexswarm_agent.ports import Fix, Fly, Land, Mode, TakeOff

COUNT = 8


def hold(telemetry):
    """As in the measurements of a hover: back to where it took off, by its own estimate."""
    east_m, north_m = telemetry.local_m
    return Fly((-east_m, -north_m, 0), (0, 0, 0))


class Fed:
    """Vehicles that are fed `sense()`, with noise, five times a second."""

    def __init__(self, noise_m=0.1, error_m=1.0, position="swarm", **errors):
        self.fleet = fleet_of(np.zeros((COUNT, 2)), position=position, **errors)
        self.fleet.estimator.least_error_m = 0.2
        self.noise_m, self.error_m, self.resets, self.now_s = noise_m, error_m, 0, 0.0
        self.track, self._rng = [], np.random.default_rng(2)
        self.sense = lambda: self.track[-1]
        self.run(TakeOff(5), 15)

    def run(self, intent, seconds, fed=True):
        """Returns how far each has been from where it began, at each tick."""
        fleet, start = self.fleet, len(self.track)
        for _ in range(round(seconds / TICK_S)):
            self.track.append(fleet.positions_m[:, 0] + 1j * fleet.positions_m[:, 1])
            noise_m = self.noise_m * self._rng.standard_normal(2 * COUNT).view(complex)
            self.telemetry = [fleet.telemetry(i, self.now_s) for i in range(COUNT)]
            for i, at_m in enumerate(self.sense() + noise_m):
                place = {"east_m": at_m.real, "north_m": at_m.imag, "origin": SITE}
                fix = Fix(at_s=self.now_s, error_m=self.error_m, resets=self.resets, **place)
                wanted = intent(self.telemetry[i]) if callable(intent) else intent
                fleet.command(i, wanted, fix if fed else None)
            fleet.step(TICK_S)
            self.now_s += TICK_S
        return np.abs(np.array(self.track[start:]) - self.track[start])

    def modes(self):
        return {copter.mode for copter in self.fleet.copters}


@pytest.mark.parametrize(
    ("options", "rms_m"),
    [
        ({"error_m": 0.2}, 0.14),
        ({}, 0.12),
        ({"error_m": 0.2, "noise_m": 0.3}, 0.41),
        ({"error_m": 0.2, "wind_mps": 5}, 0.24),
    ],
)
def test_it_holds_its_place_as_well_as_measured(options, rms_m):
    fed = Fed(**options)
    fed.run(hold, 40)
    assert np.std(fed.track[-200:], axis=0).mean() == pytest.approx(rms_m, rel=0.3)


def test_on_the_fix_that_agents_declare_its_velocity_is_as_wrong_as_measured():
    fed = Fed(error_m=10)
    estimator, wrong_mps = fed.fleet.estimator, []
    fed.run(STILL, 40)
    assert np.median(abs(estimator.slip_mps)) == pytest.approx(0.32, rel=0.25)
    for i in range(COUNT):
        estimator.bias_accelerometer(i, 0.2)
    for _ in range(12):
        fed.run(STILL, 1)
        wrong_mps.append(abs(estimator.slip_mps))
    assert np.median(np.max(wrong_mps, axis=0)) == pytest.approx(0.93, rel=0.25)


def test_an_echo_of_its_own_velocity_holds_it_against_the_wind_but_it_coasts_as_measured():
    fed = Fed(noise_m=0, error_m=10, position="own", wind_mps=5)
    reckoned_m = fed.track[-1].copy()

    def sense():
        reckoned_m[:] += [complex(*t.velocity_mps[:2]) * TICK_S for t in fed.telemetry]
        return reckoned_m

    fed.sense = sense
    for i in range(COUNT):
        fed.fleet.jam(i, True)
    off_m = np.median(fed.run(STILL, 30)[[49, 99, 149]], axis=1)
    assert off_m == pytest.approx((1.6, 9.5, 29), rel=0.3)
    assert fed.modes() == {Mode.GUIDED}


def test_a_late_fix_makes_it_oscillate():
    fed = Fed(error_m=0.2)
    fed.sense = lambda: (fed.track[-2] + fed.track[-3]) / 2
    assert 1.5 < np.median(fed.run(hold, 40).max(axis=0)) < 8


@pytest.mark.parametrize(("resets", "least_m", "most_m"), [(0, 2.8, 4.5), (1, 0, 0.35)])
def test_a_step_throws_it_unless_the_reset_counter_is_raised(resets, least_m, most_m):
    fed = Fed(error_m=0.2)
    fed.sense, fed.resets = lambda: fed.track[-1] + 2, resets
    assert least_m < np.median(fed.run(STILL, 10).max(axis=0)) < most_m


@pytest.mark.parametrize(("gain", "least_m", "most_m"), [(0.5, 0, 0.6), (0.02, 10, math.inf)])
def test_a_fix_that_leans_on_its_own_velocity_swings_with_no_failsafe(gain, least_m, most_m):
    fed = Fed()
    filtered_m = fed.track[-1].copy()

    def sense():
        filtered_m[:] += [complex(*t.velocity_mps[:2]) * TICK_S for t in fed.telemetry]
        filtered_m[:] += gain * (fed.track[-1] - filtered_m)
        return filtered_m

    fed.sense = sense
    assert least_m < np.median(fed.run(STILL, 70).max(axis=0)) < most_m
    assert fed.modes() == {Mode.GUIDED}


@pytest.mark.parametrize(("wind_mps", "least_m", "most_m"), [(0, 1.5, 8), (5, 40, 75)])
def test_it_rides_out_a_short_gap_and_goes_with_the_wind_after_a_long_one(
    wind_mps, least_m, most_m
):
    fed = Fed(wind_mps=wind_mps)
    assert np.median(fed.run(STILL, 6, fed=False)[-1]) < 1.2
    fed.run(STILL, 10)
    assert fed.modes() == {Mode.GUIDED}
    start_m = fed.track[-1]
    fed.run(STILL, 10, fed=False)
    assert fed.modes() == {Mode.LAND}
    fed.run(None, 14)  # The fix is back, but this LAND holds no position.
    assert not fed.fleet.positions_m[:, 2].any()
    assert least_m < np.median(abs(fed.track[-1] - start_m)) < most_m


@pytest.mark.parametrize("has_fix", [True, False])
def test_without_gnss_it_flies_on_only_if_it_has_a_fix(has_fix):
    fed = Fed(position="own", wind_mps=5)
    for i in range(COUNT):
        fed.fleet.jam(i, True)
    off_m = np.median(fed.run(STILL, 22, fed=has_fix).max(axis=0))
    assert off_m < 1.2 if has_fix else off_m > 35
    assert fed.modes() == {Mode.GUIDED if has_fix else Mode.LAND}
    assert all(t.on_our_fix is has_fix and "lost GNSS" in t.warnings[0] for t in fed.telemetry)


@pytest.mark.parametrize("wind_mps", [0, 6])
def test_a_dead_agents_aircraft_stays_inside_its_envelope(wind_mps):
    fed = Fed(error_m=10, wind_mps=wind_mps)
    fed.run(Fly((0, 0, 1.5), (0, 0, 0)), 7)
    fed.run(STILL, 20)
    start_m = fed.fleet.positions_m
    height_m = start_m[0, 2]
    for age_s in range(1, 21):
        for _ in range(5):
            fed.fleet.step(TICK_S)
        moved_m = fed.fleet.positions_m - start_m
        off_m, drop_m = np.hypot(*moved_m[:, :2].T).max(), -moved_m[:, 2].max()
        assert off_m < astray_m(age_s, wind_mps)
        assert age_s <= below_s(drop_m, height_m) or not fed.fleet.positions_m[:, 2].any()
    assert off_m > astray_m(age_s, wind_mps) / 4
    assert not fed.fleet.positions_m[:, 2].any()
    assert below_s(height_m, height_m) < 20


@pytest.mark.parametrize(
    ("pause_s", "intent", "mode"),
    [(3.6, STILL, Mode.GUIDED), (3.6, Land(), Mode.LAND), (6.4, STILL, Mode.GUIDED)],
)
def test_the_direct_link_takes_an_aircraft_back_as_the_driver_does(pause_s, intent, mode):
    fed = Fed()
    for _ in range(round(pause_s / TICK_S)):
        fed.fleet.step(TICK_S)
    fed.now_s += pause_s
    assert fed.modes() == {Mode.LAND}
    fed.run(intent, 0.2)
    fed.run(STILL, 1)
    assert fed.modes() == {mode}


def test_faults_of_the_sensors():
    fed = Fed(position="own")
    fleet = fed.fleet
    fleet.turn_compass(0, 90)
    fleet.add_drift(1, 2)
    fleet.drift_baro(2, 6)
    fleet.switch_off(3)
    fed.run(Fly((1, 0, 0), (0, 0, 0)), 30)
    assert fleet.velocities_mps[0] == pytest.approx((0, 1, 0), abs=0.02)
    assert math.dist(fleet.velocities_mps[1], (1, 0, 0)) == pytest.approx(2, abs=0.02)
    assert fleet.positions_m[2:5, 2] == pytest.approx((2, 0, 5), abs=0.2)
    for telemetry in fed.telemetry[:3]:
        assert (*telemetry.velocity_mps, telemetry.height_m) == pytest.approx((1, 0, 0, 5), abs=0.2)
