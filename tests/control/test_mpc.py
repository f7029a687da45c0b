import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import simulator
from simulator.control.mpc.fit import global_fit
from simulator.control.mpc.schedule import Switching, Terms, new_schedule, switch_engine
from simulator.control.splits import Duties, candidate_splits
from simulator.inputs.config.vehicle import load_vehicle
from simulator.model.scenario_settings import Soc
from simulator.plant.car import DwellTimes
from simulator.plant.maps import input_w, max_shaft_w
from simulator.plant.powertrain import Duty, powertrain_of, respond

FUEL = "fuel_corrected_l_per_100km"
CAR = powertrain_of(load_vehicle("compact_phev_v1"), Soc())
LOW = {"soc.initial": 0.25}


def splits_of(speed_rad_s, demand_w, drop_per_w):
    ones = np.ones(len(demand_w))
    return candidate_splits(CAR, Duties(speed_rad_s, demand_w, CAR.auxiliary_w * ones, drop_per_w, ones == 0))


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
        drive(soc__initial=0.4, controller__engine=name, controller__min_on_s=1, controller__min_off_s=1)
        for name in ("priced", "threshold", "always")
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
    options = splits_of(*np.array([[speed_rad_s], [demand_w], [drop]]))
    listed_w = options.fuel_w[: options.first[1]] + price * options.battery_w[: options.first[1]]
    tried = [
        respond(CAR, Duty(speed_rad_s, demand_w, CAR.auxiliary_w, drop), energy_j, True, True, u)
        for u in np.linspace(-6e4, 7e4, 200)
    ]
    # Between two torques of a map only the battery's loss is curved: by R/V² times the half-step squared,
    # and under twice that once the motor's loss and the voltage drop have stretched the step.
    sag_w = price * 2 * drop * (speed_rad_s * np.diff(CAR.engine.torque_nm).max() / 2) ** 2
    assert listed_w.min() <= min(flows.fuel_w + price * flows.battery_w for flows in tried) + sag_w + 1e-6


@given(st.integers(0, 10**6), st.integers(1, 4), st.integers(1, 4), st.floats(2, 3))
def test_the_schedule_is_the_cheapest_of_all(seed, min_on_s, min_off_s, price):
    random, steps = np.random.default_rng(seed), 9
    options = splits_of(random.uniform(200, 300, steps), random.uniform(-5e3, 30e3, steps), np.zeros(steps))
    switching = Switching(3000.0, DwellTimes(min_on_s, min_off_s, 1))
    schedule = new_schedule(options, switching, Terms(np.ones(steps), np.zeros(steps), np.zeros(steps)))
    schedule.costate[:] = price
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


@pytest.mark.parametrize("solver", ["costate", "interior_point", "admm"])
@pytest.mark.parametrize("tuning", ["default", "paper"])
@pytest.mark.parametrize("fit", ["local", "global"])
def test_one_iteration_from_cold_keeps_the_limits_and_meets_the_demand(solver, tuning, fit):
    keys = {"solver": solver, "tuning": tuning, "fit": fit, "max_iterations": 1, "warm_start": False}
    summary = simulator.run(cycle="us06", overrides=LOW | {"controller": keys}).summary
    assert (summary["failed_solves"], summary["unmet_demand_s"], summary["max_iterations"]) == (0, 0, 1)
    assert summary["inexact_solves"] > 0
    assert summary["gap_max"] > 0
    assert 0 < summary["iterations_mean"] <= 1
    assert summary["soc_lowest"] > 0.1995


@pytest.mark.parametrize("speed_rad_s", [150.0, 300.0])
def test_the_global_fit_is_the_least_squares_parabola(speed_rad_s):
    most_w = max_shaft_w(CAR.motor, speed_rad_s)
    shaft_w = most_w * np.linspace(-15 / 16, 15 / 16, 16)
    expected = np.polyfit(shaft_w, [input_w(CAR.motor, speed_rad_s, each) for each in shaft_w], 2)
    assert global_fit(CAR.motor, speed_rad_s) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("cycle", ["nedc", "us06", "udds"])
def test_the_papers_controller_never_fails_and_burns_more_than_ours(cycle):
    paper, ours = (
        simulator.run(name, cycle=cycle, overrides=LOW).summary for name in ("paper_mpc", "wltc_commute")
    )
    assert paper["failed_solves"] == 0
    assert paper[FUEL] > ours[FUEL]


def test_the_last_problem_gives_the_last_command(tmp_path):
    simulation = simulator.Simulation(cycle="us06", overrides=LOW)
    mpc, now = simulator.make_controller("mpc", simulation.briefing), simulation.reset()
    command = simulator.Command(False)
    while now.time_s < 300 or not command.engine_on:
        now = simulation.step(command := mpc.decide(now))
    mpc.problem.to_file(tmp_path / "problem.json")
    solution = simulator.solve(simulator.Problem.from_file(tmp_path / "problem.json"))
    assert len(solution.battery_w) == 601 - now.time_s
    assert solution.battery_w[0] == pytest.approx(command.battery_w, abs=100)
