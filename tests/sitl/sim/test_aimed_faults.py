"""What the simulator does to an aircraft, and how a fault is aimed."""

import numpy as np
import pytest

from flights import Field, fly
from hexswarm.errors import InputError
from hexswarm.wire.operator import Phase
from hexswarm_sitl.scenario.faults import parse_fault


def struck(*faults, **settings):
    field = Field(*faults, settings={k.replace("_", ".", 1): v for k, v in settings.items()})
    field.launch().until(lambda: field.scenario.saboteur.strikes)
    return field, (field.scenario.saboteur.strikes[0].victim or 0) - 1


def level(vectors):
    return vectors[..., 0] + 1j * vectors[..., 1]


def to_nearest(field, row):
    offsets_m = np.delete(field.fleet.positions_m - field.fleet.positions_m[row], row, axis=0)
    nearest_m = level(offsets_m[np.linalg.norm(offsets_m, axis=1).argmin()])
    return nearest_m / abs(nearest_m)


def test_the_wind_rises_in_30_s_and_falls_again():
    field, _ = struck("wind=5@10s+40", sim_wind_mps=2, sim_wind_from_deg=270)
    winds_mps = []
    for seconds in (15, 20, 40):
        field.wait(seconds)
        winds_mps.append(field.fleet.wind.mean_mps)
    assert winds_mps == pytest.approx([3.5, 5, 2], abs=0.05)


def test_an_aircraft_without_thrust_sinks_at_1_mps_and_still_steers():
    field, row = struck("thrust:mover@30%")
    field.wait(3)
    assert field.fleet.velocities_mps[row, 2] == pytest.approx(-1, abs=0.1)
    assert abs(level(field.fleet.velocities_mps[row])) > 1


def test_a_float_solution_wanders_by_decimetres():
    field, row = struck("float:spare@10s", radio_kind="rtk")
    places = []
    for _ in range(60):
        field.wait(1)
        places.append(field.fleet.lon_lat(row))
    assert field.fleet.telemetry(row, field.now_s).global_fix is None
    assert 0.05 < (np.std(places, axis=0) * 111e3).max() < 0.6


@pytest.mark.parametrize("fault", ["drift=2", "shift=3"])
def test_an_aimed_fault_carries_its_victim_towards_its_nearest_neighbour(fault):
    field, row = struck(f"{fault}@100%", radio_kind="rtk", sim_aim_faults=True)
    aim, start_m = to_nearest(field, row), field.fleet.positions_m[row]
    field.wait(1.2)
    moved_m = level(field.fleet.positions_m[row] - start_m) / aim
    assert moved_m.real > max(0.5, 2 * abs(moved_m.imag))


def test_a_moved_base_moves_everybody_alike():
    field, _ = struck("shift=3:all@100%", radio_kind="rtk", sim_aim_faults=True)
    places = np.array([field.fleet._receivers.shift_m])
    assert np.abs(places) == pytest.approx(3)
    assert np.ptp(np.angle(places)) == 0


@pytest.mark.parametrize("from_deg", [0, 100, 200])
def test_the_upwind_drone_has_a_neighbour_downwind_of_it(from_deg):
    field, row = struck("mute:upwind@100%", sim_wind_from_deg=from_deg)
    places_m = level(field.fleet.positions_m)
    ahead_m = (places_m[np.array(field.flying()) - 1] - places_m[row]) / field.fleet.downwind
    assert ((abs(np.angle(ahead_m)) < np.radians(31)) & (abs(abs(ahead_m) - 16) < 1)).any()


def test_an_unplugged_drone_is_neither_heard_nor_ranged():
    field, row = struck("unplug@100%")
    receptions = field.world.radios.listen(field.now_s + 0.1, field.fleet.positions_m)
    assert row + 1 not in field.agents
    assert not any(row + 1 in ranges_m for ranges_m, _ in receptions)


def test_a_fault_can_strike_during_the_landing():
    field = Field("kill@land:3s").launch()
    field.until(lambda: field.scenario.saboteur.strikes)
    assert field.coordinator.summary().phase is Phase.LANDING
    assert 5 < field.heights_m.max() < 14


@pytest.mark.parametrize("spec", ["kill:3@land:2.5s+4", "wind=7@return:1s", "shift=-2:all@40%"])
def test_a_fault_is_written_as_it_is_read(spec):
    assert str(parse_fault(spec)) == spec


def test_a_fault_of_rtk_takes_rtk():
    with pytest.raises(InputError, match="RTK receiver"):
        fly("float@50%")
