import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import simulator
from simulator.control.mpc.schedule import Switching, new_schedule, switch_engine
from simulator.control.options import step_options
from simulator.inputs.config.vehicle import load_vehicle
from simulator.model.scenario_settings import Soc
from simulator.plant.powertrain import powertrain_of, respond

FUEL = "fuel_corrected_l_per_100km"
CAR = powertrain_of(load_vehicle("compact_phev"), Soc())
LOW = {"soc.initial": 0.25}


def test_the_compiled_solvers_agree_and_beat_cdcs():
    *solvers, cdcs = simulator.compare().summaries
    fuel = [summary[FUEL] for summary in solvers]
    assert [summary["solver"] for summary in solvers] == ["costate", "interior_point", "admm"]
    assert max(fuel) < min(1.005 * min(fuel), cdcs[FUEL])
    assert all(summary["failed_solves"] == 0 for summary in solvers)


def test_cvxpy_solves_less_often_and_says_so(drive):
    pytest.importorskip("cvxpy")
    slow, fast = (
        drive("us06", soc__initial=0.25, controller__solver=name).summary for name in ("cvxpy", "costate")
    )
    assert (slow["replan_every_s"], slow["solves"], fast["solves"]) == (60, 10, 600)
    assert slow[FUEL] == pytest.approx(fast[FUEL], rel=0.005)


def test_each_second_the_whole_remaining_trip_is_solved_and_its_first_input_applied():
    lengths, first_w = [], []

    def spy(problem):
        solution = simulator.solve(problem)
        lengths.append(len(problem))
        first_w.append(solution.battery_w[0] if problem.engine_on[0] else np.nan)
        return solution

    trace = simulator.run(cycle="us06", solver=spy, overrides=LOW).trace
    assert lengths == list(range(600, 0, -1))
    chosen = np.isfinite(first_w)
    assert chosen.sum() > 100
    np.testing.assert_allclose(trace["battery_w"][chosen], np.array(first_w)[chosen], atol=30)


@pytest.mark.parametrize("broken", [lambda problem: 1 / 0, lambda problem: np.full(len(problem), np.nan)])
def test_a_failed_solve_falls_back_to_the_cdcs_rule_and_is_counted(broken):
    failing = simulator.run(cycle="us06", solver=broken, overrides=LOW)
    rule = simulator.run(cycle="us06", controller="cdcs", overrides=LOW)
    assert failing.summary["failed_solves"] == 600
    assert "600 solves failed" in failing.warnings[0]
    np.testing.assert_array_equal(failing.trace["soc"], rule.trace["soc"])


def test_an_infeasible_problem_is_relaxed_and_counted(drive):
    summary = drive("udds", soc__initial=0.15).summary
    assert 0 < summary["infeasible_solves"] < summary["solves"] / 3


def test_the_heuristic_schedules_do_as_they_say_and_cost_fuel(drive):
    priced, threshold, always = (
        drive(soc__initial=0.4, controller__engine=name) for name in ("priced", "threshold", "always")
    )
    can_turn = always.trace["input_rpm"] >= 1000
    np.testing.assert_array_equal(always.trace["engine_on"], can_turn)
    np.testing.assert_array_equal(
        threshold.trace["engine_on"], can_turn & (threshold.trace["demand_w"] > 10e3)
    )
    assert priced.summary[FUEL] < threshold.summary[FUEL] < always.summary[FUEL]


def test_merging_the_far_horizon_costs_no_fuel_to_speak_of(drive):
    trip = {"source": "wltc_3b", "repeat": 5}
    merged, full = (drive(trip, controller__merge_beyond_s=each).summary for each in (3600, None))
    assert merged[FUEL] == pytest.approx(full[FUEL], rel=0.002)
    assert merged["failed_solves"] == 0


@given(st.floats(110, 600), st.floats(-30e3, 40e3), st.floats(0, 6))
def test_the_best_split_is_as_good_as_any_that_the_plant_can_make(speed_rad_s, demand_w, price):
    energy_j = 2e7
    drop = CAR.battery.resistance_ohm / np.interp(energy_j, *CAR.battery[:2]) ** 2
    options = step_options(CAR, *np.array([[speed_rad_s], [demand_w], [drop]]))
    listed_w = options.fuel_w[: options.first[1]] + price * options.battery_w[: options.first[1]]
    tried = [
        respond(CAR, speed_rad_s, demand_w, energy_j, True, True, u) for u in np.linspace(-6e4, 7e4, 200)
    ]
    # Between two torques of a map only the battery's loss is curved: by R/V² times the half-step squared,
    # and under twice that once the motor's loss and the voltage drop have stretched the step.
    sag_w = price * 2 * drop * (speed_rad_s * np.diff(CAR.engine.torque_nm).max() / 2) ** 2
    assert listed_w.min() <= min(flows.fuel_w + price * flows.battery_w for flows in tried) + sag_w + 1e-6


@given(st.integers(0, 10**6), st.integers(1, 4), st.integers(1, 4), st.floats(2, 3))
def test_the_schedule_is_the_cheapest_of_all(seed, min_on_s, min_off_s, price):
    random, steps = np.random.default_rng(seed), 9
    options = step_options(
        CAR, random.uniform(200, 300, steps), random.uniform(-5e3, 30e3, steps), np.zeros(steps)
    )
    switching = Switching(3000.0, min_on_s, min_off_s)
    schedule = new_schedule(options, switching, None)
    schedule.price[:] = price
    switch_engine(options, switching, schedule, 0, steps, False, 0)
    running_j = options.fuel_w[schedule.split] + price * (
        options.battery_w[schedule.split] - options.off_battery_w
    )

    def cost_j(on):
        changes = np.flatnonzero(np.diff(np.r_[0, on]))
        runs_s = np.diff(changes)
        allowed = (runs_s[0::2] >= min_on_s).all() and (runs_s[1::2] >= min_off_s).all()
        return running_j @ on + 3000 * len(changes[0::2]) if allowed else np.inf

    least_j = min(cost_j(np.array(on)) for on in itertools.product((0, 1), repeat=steps))
    assert cost_j(schedule.on.astype(int)) == pytest.approx(least_j, abs=1e-6)


def test_a_function_can_be_the_controller():
    def hold_charge(now):
        return simulator.Command(now.demand_w > 5e3, battery_w=0)

    result = simulator.run(cycle="hwfet", controller=hold_charge)
    assert (result.summary["controller"], result.summary["solver"]) == ("hold_charge", None)
    assert np.median(np.abs(result.trace["battery_w"][result.trace["engine_w"] > 0])) < 1e-6


@pytest.mark.parametrize("answer", [None, 3.0, (True, np.nan), (True, "much")])
def test_a_controllers_bad_answer_is_refused(answer):
    with pytest.raises(simulator.InputError, match="At 0 s the controller answered"):
        simulator.run(cycle="hwfet", controller=lambda now: answer)
