import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import RegularGridInterpolator

from simulator.inputs.config.vehicle import load_vehicle
from simulator.inputs.cycle_reader import read_cycle
from simulator.plant.battery import battery_of, chemical_w, drop_per_w, terminal_w
from simulator.plant.gearbox import gearbox_of, rule_gears
from simulator.plant.maps import input_w, max_shaft_w, motor_shaft_w
from simulator.plant.road import input_demand_w, road_power

VEHICLES = {name: load_vehicle(name) for name in ("compact_phev", "sedan_phev", "suv_phev")}
COMPACT = VEHICLES["compact_phev"]
vehicles = st.sampled_from(list(VEHICLES.values()))


def gears_for(vehicle, speed_mps, grade):
    road = road_power(vehicle, speed_mps, grade)
    demand_w = input_demand_w(vehicle, road.wheel_w)
    gears = rule_gears(gearbox_of(vehicle), vehicle.engine, road.speed_mps, demand_w, 0, 0)
    return gears, road.speed_mps * vehicle.gear_rad_per_m[gears - 1]


def test_cruising_takes_the_force_that_epa_measured():
    mph = 60
    force_n = (20.163 + 0.31251 * mph + 0.015225 * mph**2) * 4.44822
    road = road_power(COMPACT, np.full(2, mph * 0.44704), np.zeros(2))
    assert road.wheel_w[0] == pytest.approx(force_n * mph * 0.44704, rel=1e-4)


def test_climbing_and_accelerating_store_potential_and_kinetic_energy():
    road = road_power(COMPACT, np.linspace(0, 20, 41), np.full(41, 0.1))
    assert road.accelerating_w.sum() == pytest.approx(1.03 * 1644.3 * 20**2 / 2)
    assert road.climbing_w.sum() == pytest.approx(1644.3 * 9.80665 * 400 * np.sin(np.arctan(0.1)))


@given(st.floats(-150, 150), st.floats(200, 800), st.floats(0, 0.5))
def test_battery_powers_obey_ohms_law(current_a, voltage_v, resistance_ohm):
    terminals_w, drop = (voltage_v - current_a * resistance_ohm) * current_a, resistance_ohm / voltage_v**2
    assert chemical_w(terminals_w, drop) == pytest.approx(voltage_v * current_a, abs=1e-6)
    assert terminal_w(voltage_v * current_a, drop) == pytest.approx(terminals_w, abs=1e-6)


def test_an_emptier_battery_loses_more():
    low, high = (drop_per_w(battery_of(COMPACT), soc * COMPACT.capacity_j) for soc in (0.2, 0.9))
    assert low > 1.2 * high


@given(vehicles, st.floats(0.001, 1), st.floats(0, 1))
def test_lookups_match_scipy(vehicle, speed, load):
    for machine in (vehicle.engine, vehicle.motor):
        speed_rad_s = speed * machine.speed_rad_s[-1]
        shaft_w = load * max_shaft_w(machine, speed_rad_s)
        reference = RegularGridInterpolator(machine[:2], machine.input_w, bounds_error=False, fill_value=None)
        expected_w = reference((speed_rad_s, shaft_w / speed_rad_s))
        assert input_w(machine, speed_rad_s, shaft_w) == pytest.approx(expected_w, abs=1e-6)


@given(vehicles, st.floats(0, 2000), st.floats(-1, 1))
def test_no_speed_or_load_yields_free_energy(vehicle, speed_rad_s, load):
    engine_w, motor_w = (
        abs(load) * max_shaft_w(vehicle.engine, speed_rad_s),
        load * max_shaft_w(vehicle.motor, speed_rad_s),
    )
    assert input_w(vehicle.engine, speed_rad_s, engine_w) * 0.45 >= engine_w - 1e-9
    assert input_w(vehicle.motor, speed_rad_s, motor_w) >= motor_w - 1e-9


@given(vehicles, st.floats(50, 600), st.floats(-0.99, 0.99))
def test_the_motors_inverse_finds_the_shaft_power(vehicle, speed_rad_s, load):
    shaft_w = load * max_shaft_w(vehicle.motor, speed_rad_s)
    electrical_w = input_w(vehicle.motor, speed_rad_s, shaft_w)
    found_w = motor_shaft_w(vehicle.motor, speed_rad_s, electrical_w + 1e-7)
    assert input_w(vehicle.motor, speed_rad_s, found_w) == pytest.approx(electrical_w, abs=1e-5)
    # Near standstill, harder braking can return less, so two shaft powers may fit. It finds the gentler.
    assert found_w >= shaft_w - 1e-5
    assert load < 0 or found_w == pytest.approx(shaft_w, abs=1e-5)


@pytest.mark.parametrize("vehicle", VEHICLES.values(), ids=VEHICLES)
@pytest.mark.parametrize("speed_kmh", range(10, 150, 7))
def test_a_wavering_speed_does_not_make_the_gearbox_hunt(vehicle, speed_kmh):
    speed_mps = (speed_kmh + 0.5 * np.sin(np.arange(300) / 2)) / 3.6
    gears = gears_for(vehicle, speed_mps, np.zeros(300))[0]
    assert np.count_nonzero(np.diff(gears[30:])) <= 1


@pytest.mark.parametrize("vehicle", VEHICLES.values(), ids=VEHICLES)
def test_a_downshift_is_never_undone_within_the_hold_time(vehicle):
    cycle = read_cycle("us06")
    gears, speed_rad_s = gears_for(vehicle, cycle.speed_mps, cycle.grade)
    shifts = np.diff(gears)
    for k in np.flatnonzero(shifts < 0):
        assert (shifts[k : k + vehicle.settings.gearbox.hold_s] <= 0).all()
    assert speed_rad_s.max() <= vehicle.max_speed_rad_s
    assert gears.max() == len(vehicle.settings.gearbox.ratios)
