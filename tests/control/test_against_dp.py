import itertools

import numpy as np
import pytest

import simulator

VEHICLES = ("compact_phev", "sedan_phev", "suv_phev")
SCENARIOS = ("wltc_commute", "wltc_sustaining", "city", "hard_driving", "mountain_pass")
TRIPS = ("dropouts", "errands_with_parking", "motorway", "past_midnight")

FUEL = "fuel_corrected_l_per_100km"


def assert_mpc_is_near_the_best(comparison):
    mpc, cdcs, ecms, best = summaries = comparison.summaries
    assert -0.2 < mpc["above_dp_percent"] < 1
    assert mpc[FUEL] < min(cdcs[FUEL], ecms[FUEL])
    assert abs(mpc["engine_starts"] - best["engine_starts"]) <= 3 + 0.15 * best["engine_starts"]
    assert min(mpc["soc_lowest"], best["soc_lowest"]) > 0.1995
    for summary in summaries:
        assert 0.195 < summary["soc_lowest"] < summary["soc_highest"] < 0.955
        assert summary["failed_solves"] == 0


@pytest.mark.parametrize("vehicle", VEHICLES)
@pytest.mark.parametrize("scenario", SCENARIOS)
def test_mpc_is_within_one_percent_of_dp_and_beats_the_baselines(scenario, vehicle):
    assert_mpc_is_near_the_best(simulator.compare(scenario, vehicle=vehicle, controllers="mpc,cdcs,ecms,dp"))


@pytest.mark.parametrize(("trip", "vehicle"), list(zip(TRIPS, itertools.cycle(VEHICLES))))
def test_so_it_is_on_logged_trips(shared, trip, vehicle):
    scenario = {"cycle": shared / "outside" / "trips" / f"{trip}.csv", "soc": {"initial": 0.25}}
    assert_mpc_is_near_the_best(simulator.compare(scenario, vehicle=vehicle, controllers="mpc,cdcs,ecms,dp"))


@pytest.mark.parametrize("controller", ["cdcs", "ecms"])
def test_the_baselines_are_no_straw_men_when_sustaining(controller):
    """On a car that they were tuned for. docs/fuel.md gives the others."""
    no_dwell = {"controller.min_on_s": 1, "controller.min_off_s": 1}
    ours, best = simulator.compare(
        "wltc_sustaining", vehicle="compact_phev_v1", controllers=[controller, "dp"], overrides=no_dwell
    )
    assert 1 < ours.summary[FUEL] / best.summary[FUEL] < 1.02


def test_mpc_makes_room_before_the_descent():
    results = simulator.compare("mountain_pass", controllers=["mpc", "ecms"])
    mpc, ecms = (result.trace["soc"] for result in results)
    assert mpc[:900].min() < ecms[:900].min() - 0.1
    assert np.count_nonzero(mpc > 0.949) < np.count_nonzero(ecms > 0.949) / 4


@pytest.mark.parametrize("controller", ["mpc", "cdcs", "ecms", "dp"])
def test_a_trip_within_electric_range_burns_nothing(drive, controller):
    summary = drive("udds", controller).summary
    assert (summary["fuel_l"], summary[FUEL], summary["engine_starts"]) == (0, 0, 0)


def test_no_percentage_is_taken_of_no_fuel():
    for summary in simulator.compare(cycle="nedc", controllers="mpc,cdcs,dp").summaries:
        assert summary["above_dp_percent"] is summary["saving_over_cdcs_percent"] is None


@pytest.mark.parametrize("controller", ["mpc", "cdcs", "ecms", "dp"])
def test_the_least_on_and_off_times_hold(drive, controller):
    keys = {"controller__min_on_s": 8, "controller__min_off_s": 5}
    runs_s = np.diff(
        np.flatnonzero(np.diff(drive("udds", controller, soc__initial=0.25, **keys).trace["engine_on"]))
    )
    assert runs_s[0::2].min() >= 8
    assert runs_s[1::2].min() >= 5
