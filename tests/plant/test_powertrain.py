import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from simulator.inputs.config.vehicle import load_vehicle
from simulator.model.scenario_settings import Soc
from simulator.plant.battery import drop_per_w
from simulator.plant.maps import max_shaft_w
from simulator.plant.powertrain import Duty, powertrain_of, respond

VEHICLE = load_vehicle("compact_phev_v1")
CAR = powertrain_of(VEHICLE, Soc())


def step(speed_rad_s, demand_w, soc, on=False, battery_w=0.0, was_on=False):
    energy_j = soc * VEHICLE.capacity_j
    duty = Duty(float(speed_rad_s), float(demand_w), CAR.auxiliary_w, drop_per_w(CAR.battery, energy_j))
    return respond(CAR, duty, energy_j, was_on, on, float(battery_w))


@settings(max_examples=1500)
@given(
    st.floats(0.01, 900),
    st.floats(-2e5, 2e5),
    st.sampled_from([0, 0.1, 0.1951, 0.1952, 0.2, 0.5, 0.9499, 0.95, 1]),
    st.booleans(),
    st.floats(-1e6, 1e6),
    st.booleans(),
)
def test_any_command_conserves_power_and_keeps_the_limits(speed_rad_s, demand_w, soc, on, battery_w, was_on):
    flows = step(speed_rad_s, demand_w, soc, on, battery_w, was_on)
    assert flows.engine_w + flows.motor_w + flows.brake_w + flows.unmet_w == pytest.approx(demand_w, abs=1e-6)
    terminals_w = flows.motor_w + flows.motor_loss_w + flows.electric_w
    assert flows.battery_w == pytest.approx(terminals_w + flows.battery_loss_w, abs=1e-6)
    assert (
        min(flows.engine_w, flows.unmet_w, -flows.brake_w, flows.slip_w + 1e-9, flows.motor_loss_w + 1e-9)
        >= 0
    )
    assert flows.engine_w <= max_shaft_w(CAR.engine, max(speed_rad_s, CAR.least_rad_s)) + 1e-6
    assert flows.fuel_w >= 2 * (flows.engine_w + flows.slip_w)
    assert -CAR.battery.max_charge_w - 1e-6 <= terminals_w <= CAR.battery.max_discharge_w + 1e-6
    assert soc - flows.battery_w / VEHICLE.capacity_j <= max(soc, 0.95) + 1e-12


def test_a_feasible_battery_command_is_followed_exactly():
    assert step(250, 20e3, 0.5, True, -3000).battery_w == pytest.approx(-3000)


def test_full_battery_sends_braking_to_the_friction_brakes():
    half, full = step(250, -10e3, 0.5), step(250, -10e3, 0.95)
    assert half.motor_w == pytest.approx(-10e3 * CAR.regen_share)
    assert full.battery_w == pytest.approx(0, abs=1e-6)
    assert full.brake_w < -9e3


def test_below_its_least_speed_the_engine_is_not_coupled():
    flows = step(50, 3000, 0.5, True, -5000)
    assert (flows.engine_w, flows.motor_w) == (0, 3000)


def test_a_launch_on_an_empty_battery_slips_the_clutch():
    flows = step(50, 3000, 0.19)
    assert flows.engine_on
    assert flows.unmet_w == 0
    assert flows.battery_w <= 0
    assert flows.slip_w == pytest.approx(flows.engine_w * (CAR.least_rad_s / 50 - 1))


def test_demand_beyond_both_machines_is_reported():
    flows = step(300, 200e3, 0.5)
    assert flows.unmet_w == pytest.approx(200e3 - max_shaft_w(CAR.engine, 300) - max_shaft_w(CAR.motor, 300))


def test_a_long_wait_on_an_empty_battery_charges_in_neutral(drive, write_trip):
    trip = write_trip(np.r_[0:30:3, 30:0:-3, np.zeros(3000)])
    result = drive(trip, "cdcs", soc__initial=0.2)
    assert result.summary["soc_lowest"] > 0.195
    assert result.trace["engine_w"][100:].max() > 0


def test_a_cold_engine_burns_its_warm_up_fuel_once(drive):
    warm, cold = (drive("hwfet", "cdcs", soc__initial=0.2, cold_start=each) for each in (False, True))
    warm_up = load_vehicle("compact_phev").settings.engine.warm_up
    extra_j = cold.audit_j["in"]["fuel"] - warm.audit_j["in"]["fuel"]
    assert extra_j == pytest.approx(warm_up.extra_fuel * warm_up.fuel_mj * 1e6, rel=0.1)


def test_parking_cools_the_engine_and_draws_no_power(drive, tmp_path):
    def errands(gap_s):
        speeds = np.r_[0:90:3, np.full(600, 90), 90:-1:-3]
        rows = [f"{start + k},{v}\n" for start in (0, len(speeds) + gap_s) for k, v in enumerate(speeds)]
        (path := tmp_path / f"{gap_s}.csv").write_text("time_s,speed_kmh\n" + "".join(rows))
        return drive(path, "cdcs", soc__initial=0.2, cold_start=True).audit_j["out"]

    short, long = errands(0), errands(30_000)
    assert long["warm_up"] == pytest.approx(2 * short["warm_up"], rel=0.15)
    assert long["auxiliaries"] == pytest.approx(short["auxiliaries"], rel=0.01)


def test_a_slow_jam_on_an_empty_battery_charges_in_bursts(drive, write_trip):
    trace = drive(write_trip(np.full(1800, 5.0)), "cdcs", soc__initial=0.2).trace
    assert 0 < trace["engine_on"].mean() < 0.2


def test_beyond_top_gear_the_soc_limit_still_holds_and_the_cause_is_named(drive, write_trip):
    result = drive(
        write_trip(np.full(1200, 130.0)),
        soc__initial=0.2,
        vehicle="compact_phev_v1",
        vehicle__gearbox__ratios=[1.9],
    )
    assert result.summary["soc_lowest"] > 0.195
    assert any("that top gear allows" in warning for warning in result.warnings)
