import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import simulator
from simulator.inputs.config.vehicle import load_vehicle

CONTROLLERS = ("mpc", "cdcs", "ecms", "dp")


def assert_sound(result):
    trace, summary = result.trace, result.summary
    assert all(np.isfinite(column).all() for column in trace.values())
    parts_w = trace["engine_w"] + trace["motor_w"] + trace["brake_w"] + trace["unmet_w"]
    np.testing.assert_allclose(parts_w, trace["demand_w"], atol=1e-6, rtol=0)
    came_j, went_j = (sum(result.audit_j[side].values()) for side in ("in", "out"))
    assert came_j == pytest.approx(went_j, rel=1e-9, abs=1e-3)
    capacity_j = result.scenario["vehicle"]["battery"]["capacity_kwh"] * 3.6e6
    np.testing.assert_allclose(
        summary["soc_initial"] - (trace["battery_w"] - trace["charged_j"]).cumsum() / capacity_j,
        trace["soc"],
        atol=1e-9,
    )
    assert not trace["fuel_g"][trace["engine_on"] == 0].any()
    assert summary["failed_solves"] == 0


def test_the_default_scenario_drives_three_wltcs_to_its_target():
    result = simulator.run()
    assert_sound(result)
    summary = result.summary
    assert summary["distance_km"] == pytest.approx(69.8, abs=0.01)
    # It reaches the limit and no lower, and ends above it only by what the last braking puts back.
    assert summary["soc_lowest"] == pytest.approx(0.2, abs=0.0005)
    assert not result.trace["fuel_g"][result.trace["soc"].argmin() + 5 :].any()
    assert (summary["solves"], summary["unmet_demand_s"], summary["warnings"]) == (5400, 0, [])


@pytest.mark.parametrize("controller", CONTROLLERS)
@pytest.mark.parametrize("initial", [0.2, 0.1, 0.0])
def test_a_start_on_or_below_the_limit_recovers(drive, controller, initial):
    result = drive("wltc_3b", controller, soc__initial=initial, cold_start=True)
    assert_sound(result)
    assert result.summary["soc_lowest"] >= max(initial - 0.005, -1e-9)
    assert result.summary["soc_final"] > 0.195
    assert result.summary["unmet_demand_s"] == 0


@pytest.mark.parametrize("controller", CONTROLLERS)
@pytest.mark.parametrize("initial", [0.95, 1.0])
def test_a_full_battery_at_the_top_of_a_descent_does_not_overfill(drive, write_trip, controller, initial):
    result = drive(write_trip(np.r_[0:70:2, np.full(900, 70)], -0.07), controller, soc__initial=initial)
    assert_sound(result)
    assert result.summary["soc_highest"] <= initial + 1e-9
    assert result.summary["fuel_l"] == 0
    assert result.audit_j["out"]["brakes"] > 0.9 * -result.trace["demand_w"].sum()


def test_demand_that_the_car_cannot_meet_is_reported(drive):
    result = drive("us06", soc__initial=0.22, vehicle__mass_kg=5000)
    assert_sound(result)
    assert result.summary["unmet_demand_s"] == np.count_nonzero(result.trace["unmet_w"]) > 0
    assert "could not meet the demand" in result.warnings[0]
    assert result.summary["soc_lowest"] > 0.195


def test_the_seed_alone_decides_the_trace():
    def trace(seed):
        return simulator.run(
            cycle="us06", overrides={"soc.initial": 0.25, "forecast": "noisy", "seed": seed}
        ).trace

    first, again, other = trace(1), trace(1), trace(2)
    assert all(np.array_equal(first[name], again[name]) for name in first)
    assert not np.array_equal(first["soc"], other["soc"])


def test_electric_cruising_matches_a_sum_done_by_hand(drive, write_trip):
    ideal = {"quadratic": {"beta2": 0, "beta1": 1, "beta0": 100}, "max_power_kw": 50}
    result = drive(
        write_trip(np.full(101, 72.0)),
        vehicle__motor=ideal,
        vehicle__battery__resistance_ohm=0,
        vehicle__road_load={"drag_area_m2": 0.6, "rolling_resistance": 0.01},
        vehicle__mass_kg=1000,
        vehicle__gearbox__efficiency=0.9,
        vehicle__auxiliary_w=500,
    )
    battery_w = (0.01 * 1000 * 9.80665 + 0.5 * 1.2 * 0.6 * 20**2) * 20 / 0.9 + 100 + 500
    assert result.summary["electricity_kwh"] == pytest.approx(battery_w * 100 / 3.6e6)


def test_corrected_fuel_prices_charge_at_about_what_recharging_costs(drive):
    less, more = (drive(soc__initial=0.5, soc__final=final) for final in (0.5, 0.52))
    paid = (more.audit_j["in"]["fuel"] - less.audit_j["in"]["fuel"]) / -more.audit_j["in"]["battery"]
    assert paid == pytest.approx(1 / load_vehicle("compact_phev").engine.peak_efficiency, rel=0.05)
    summary = drive("hwfet", "cdcs", soc__initial=0.2).summary
    credit_l = (summary["soc_final"] - 0.2) * 8.9 * 3.6e6 * paid / 42_600 / 745
    credited = summary["fuel_l_per_100km"] - summary["fuel_corrected_l_per_100km"]
    assert credited == pytest.approx(credit_l / summary["distance_km"] * 100, rel=0.05)


@settings(max_examples=80)
@given(
    seed=st.integers(0, 10**6),
    seconds=st.sampled_from([2, 3, 20, 200, 500]),
    initial=st.sampled_from([0.0, 0.19, 0.2, 0.21, 0.6, 0.95, 1.0]),
    capacity_kwh=st.sampled_from([0.03, 1.0, 100.0]),
    controller=st.sampled_from(
        [
            *CONTROLLERS,
            {"solver": "admm"},
            {"solver": "interior_point"},
            {"engine": "always"},
            {"engine": "threshold", "horizon_s": 7},
            {"min_on_s": 9, "min_off_s": 4, "replan_every_s": 3},
            {"gears": "optimal", "min_on_s": 3},
            {"kind": "ecms", "gears": "optimal"},
            {"fit": "global", "max_iterations": 1},
            {"model": {"mass_kg": 2000, "battery": {"resistance_ohm": 0.3}}},
        ]
    ),
    forecast=st.sampled_from(["perfect", "noisy", "smoothed"]),
    day=st.sampled_from(
        [
            {},
            {"cold_start": True},
            {"ambient_c": -20, "vehicle.gearbox.shift_loss_j": 1000},
            {"ambient_c": 40, "sensors": {"soc_noise": 0.01, "soc_bias": 0.02}},
            {"zones": [{"from_km": 0.2, "to_km": 2}]},
        ]
    ),
)
def test_random_trips_are_sound(
    tmp_path_factory, seed, seconds, initial, capacity_kwh, controller, forecast, day
):
    random = np.random.default_rng(seed)
    speed_kmh = 1 + np.abs(random.uniform(0, 60) + random.normal(0, 3, seconds).cumsum())
    grade = 0.12 * np.sin(np.arange(seconds) / 60 + random.uniform(0, 7))
    path = tmp_path_factory.mktemp("trip") / "trip.csv"
    table = np.c_[np.arange(seconds), speed_kmh, grade]
    np.savetxt(path, table, "%.5f", ",", header="time_s,speed_kmh,grade_ratio", comments="")
    overrides = {"soc.initial": initial, "vehicle.battery.capacity_kwh": capacity_kwh, **day}
    result = simulator.run(
        {"cycle": path, "controller": controller, "forecast": forecast}, overrides=overrides
    )
    assert_sound(result)
    assert -1e-9 <= result.summary["soc_lowest"] <= result.summary["soc_highest"] <= max(initial, 0.95) + 1e-9


@pytest.mark.parametrize("ambient_c", [-7, 35])
def test_a_day_with_everything_balances(ambient_c):
    overrides = {
        "ambient_c": ambient_c,
        "zones": [{"from_km": 36, "to_km": 42}],
        "controller.gears": "optimal",
        "vehicle.gearbox.shift_loss_j": 1000,
    }
    result = simulator.run("workplace_charging", overrides=overrides)
    assert_sound(result)
    assert all(
        result.audit_j["out"][line]
        for line in ("cabin", "battery_temperature", "air_density", "charger_loss")
    )
    assert result.audit_j["out"]["shifts"] == pytest.approx(1000 * result.summary["gear_shifts"])
