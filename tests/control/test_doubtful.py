import numpy as np
import pytest

from simulator.control.mpc.doubtful.budget import Budget, Softness, affordable

FUEL = "fuel_corrected_l_per_100km"
DWELL = {"controller__min_on_s": 5, "controller__min_off_s": 3, "soc__initial": 0.25}


@pytest.mark.parametrize("forecast", ["smoothed", {"kind": "noisy", "stop_error_s": 20}])
def test_a_doubtful_forecast_is_worth_more_than_none(drive, forecast):
    cycle = {"source": "us06", "repeat": 2}
    summary = drive(cycle, forecast=forecast, **DWELL).summary
    assert drive(cycle, **DWELL).summary[FUEL] < summary[FUEL] < drive(cycle, "ecms", **DWELL).summary[FUEL]
    assert abs(summary["soc_final"] - 0.2) < 0.01
    assert summary["solves"] == summary["duration_s"]
    assert summary["failed_solves"] == 0


def test_a_slow_solver_is_called_only_as_often_as_asked(drive):
    often, seldom = (
        drive("us06", forecast="smoothed", controller__replan_every_s=every_s, **DWELL).summary
        for every_s in (1, 60)
    )
    assert (seldom["solves"], seldom["replan_every_s"]) == (10, 60)
    assert seldom[FUEL] == pytest.approx(often[FUEL], rel=0.003)


@pytest.mark.parametrize(
    "forecast", [{"kind": "history", "trips": ["udds"]}, {"kind": "route", "route": "udds"}]
)
def test_with_logs_of_another_route_the_car_is_driven_as_by_ecms(drive, forecast):
    misled, ecms = drive("us06", forecast=forecast, **DWELL), drive("us06", "ecms", **DWELL)
    assert np.array_equal(misled.trace["engine_on"], ecms.trace["engine_on"])
    assert misled.summary[FUEL] == pytest.approx(ecms.summary[FUEL], rel=1e-4)


def test_a_car_that_leaves_its_route_still_arrives_on_target(drive):
    trip, forecast = ["us06", "udds"], {"kind": "history", "trips": [{"source": "us06", "repeat": 2}]}
    summary = drive(trip, forecast=forecast, **DWELL).summary
    assert abs(summary["soc_final"] - 0.2) < 0.01
    assert summary[FUEL] < 1.003 * drive(trip, "ecms", **DWELL).summary[FUEL]


@pytest.mark.parametrize(
    "forecast",
    ["smoothed", {"kind": "smoothed", "length_error": -0.2}, {"kind": "history", "trips": ["us06"]}],
)
def test_charge_is_saved_for_a_zone(drive, forecast):
    zones = [{"from_km": 16.6, "to_km": 30}]
    summary = drive(["hwfet", "udds"], forecast=forecast, zones=zones, **DWELL).summary
    assert summary["zone_fuel_l"] == 0


def test_in_winter_a_forecast_is_still_worth_more_than_none(drive):
    mpc, ecms = (drive("udds", kind, forecast="smoothed", ambient_c=-7, **DWELL) for kind in ("mpc", "ecms"))
    assert mpc.summary[FUEL] < ecms.summary[FUEL]


def test_charge_for_a_zone_covers_heating_the_cabin_once_the_engine_has_cooled(drive):
    zones = [{"from_km": 33, "to_km": 50}]
    keys = {"forecast": "smoothed", "zones": zones, "ambient_c": -10, **DWELL}
    assert drive(["hwfet", "hwfet", "udds"], **keys).summary["zone_fuel_l"] == 0


def test_the_engine_is_kept_warm_to_heat_the_cabin(drive):
    keys = {"forecast": "smoothed", "ambient_c": 0, **DWELL | {"soc__initial": 0.6}}
    mpc, ecms = (drive(["udds"] * 3, kind, **keys) for kind in ("mpc", "ecms"))
    assert mpc.trace["engine_coldness"][400:2000].max() < 0.6
    assert mpc.summary[FUEL] < 0.99 * ecms.summary[FUEL]


@pytest.mark.parametrize("capacity_kwh", [9, 16])
def test_the_limits_follow_the_capacity_that_is_learnt(drive, capacity_kwh):
    keys = {"forecast": "smoothed", "vehicle": "sedan_phev", **DWELL}
    exact = drive("udds", **keys).summary
    wrong = drive("udds", controller__model={"battery": {"capacity_kwh": capacity_kwh}}, **keys).summary
    assert wrong["soc_final"] == pytest.approx(exact["soc_final"], abs=0.003)
    assert wrong[FUEL] == pytest.approx(exact[FUEL], rel=0.02)


def test_the_engine_is_not_warmed_up_again_for_a_short_way_home(drive):
    day = ["hwfet", {"parked_s": 30_000}, "udds"]
    trace = drive(day, forecast="noisy", cold_start=True, **DWELL | {"soc__initial": 0.3}).trace
    assert trace["engine_on"][:765].any()
    assert not trace["engine_on"][770:].any()


def test_chosen_gears_shift_no_more_than_the_rule(drive):
    chosen, ruled = (
        drive("us06", forecast="smoothed", cold_start=True, controller__gears=gears, **DWELL).summary
        for gears in ("optimal", "rule")
    )
    assert chosen["gear_shifts"] <= ruled["gear_shifts"]


def test_the_battery_is_spent_before_a_charger(drive):
    day, charging = ["hwfet", {"parked_s": 30_000}, "hwfet"], {"power_kw": 3.7}
    result = drive(day, forecast="smoothed", charging=charging, **DWELL)
    assert result.trace["soc"][760] < 0.21
    assert not result.trace["engine_on"][770:].any()


@pytest.mark.parametrize(
    "keys",
    [
        {"controller__gears": "optimal"},
        {"ambient_c": -7},
        {"controller__engine": "threshold"},
        {"controller__fit": "global"},
        {"controller__solver": "interior_point"},
        {"controller__solver": "admm"},
        {"controller__horizon_s": 60},
        {"controller__model": {"mass_kg": 1400}},
    ],
)
def test_other_settings_arrive_on_target(drive, keys):
    summary = drive("hwfet", forecast="smoothed", **DWELL, **keys).summary
    assert abs(summary["soc_final"] - 0.2) < 0.012
    assert summary["failed_solves"] == 0


@pytest.mark.parametrize(
    ("free_j", "costate", "contact"),
    [([0, 10, 20, 30], 25 / 3, 3), ([0, 20, 20, 20], 15, 1), ([0, 10, -85, 30], 5, 1)],
)
def test_the_costate_is_that_of_the_first_active_limit(free_j, costate, contact):
    # Each leg spends a joule less for each unit of costate, from 5 J in a band of 0 to 100 J.
    costates, marks = np.array([0.0, 10.0, 20.0]), np.arange(4.0)
    spent_j = np.array(free_j)[:, None] - marks[:, None] * costates
    budget = Budget(marks, marks, spent_j, np.zeros(4), np.full(4, 100.0), *np.zeros((2, 4)))
    found = affordable(budget, costates, 0, 0.0, 5.0, Softness(0.0, 1.0), np.empty((3, 3)))
    assert found == (pytest.approx(costate), contact)
