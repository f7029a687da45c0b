import numpy as np
import pytest

from simulator.convex.problem import Problem
from simulator.convex.receding import advance, relax
from simulator.convex.solving import solve
from simulator.support.errors import InputError
from tests.convex.families import random_keywords, random_problem


def test_advancing_equals_building_the_shorter_problem():
    keywords = random_keywords(80, ["engine_often_off", "final_charge"], 1) | {"energy_max_j": 1e6}
    tail = {name: value[30:] if np.ndim(value) else value for name, value in keywords.items()}
    built, advanced = (
        Problem(**tail | {"energy_initial_j": 3e5}),
        advance(advance(Problem(**keywords), 10, 0), 20, 3e5),
    )
    assert len(advanced) == 50
    np.testing.assert_array_equal(advanced.demand_w, built.demand_w)
    assert solve(built).status == "optimal"
    np.testing.assert_allclose(solve(advanced).battery_w, solve(built).battery_w, atol=1e-3)


@pytest.mark.parametrize(("steps", "energy_j"), [(-1, 0.0), (5, 0.0), (1, np.nan)])
def test_advancing_past_the_end_or_from_no_energy_is_refused(steps, energy_j):
    with pytest.raises(InputError):
        advance(random_problem(5), steps, energy_j)


@pytest.mark.parametrize("initial_j", [-4e4, 1.4e5])
def test_a_relaxed_problem_steers_back_flat_out_and_then_keeps_the_band(initial_j):
    problem = advance(random_problem(40), 0, initial_j)
    assert solve(problem).first_infeasible_step == 0
    solution = solve(relax(problem))
    flat_out_j = initial_j - np.cumsum(problem.lower_w if initial_j < 0 else problem.upper_w)
    back = np.argmax((flat_out_j >= 0) & (flat_out_j <= 1e5))
    assert back >= 2
    np.testing.assert_allclose(solution.energy_j[:back], flat_out_j[:back])
    assert np.all(np.abs(solution.energy_j[back:] - 5e4) <= 5e4 + 1e-6)
    assert solve(problem).status == "infeasible"


def test_relaxing_a_feasible_problem_changes_nothing():
    problem = random_problem(100)
    np.testing.assert_array_equal(relax(problem).energy_min_j, problem.energy_min_j)
    np.testing.assert_array_equal(relax(problem).energy_max_j, problem.energy_max_j)


def test_an_unreachable_final_charge_becomes_the_best_that_can_be_reached():
    problem = Problem(**random_keywords(10) | {"energy_max_j": 1e6, "energy_final_min_j": 9e5})
    assert solve(relax(problem)).energy_j[-1] == pytest.approx(9e4 - problem.lower_w.sum())


def test_a_demand_beyond_the_battery_is_held_at_its_limit():
    problem = Problem(**random_keywords(2) | {"engine_on": False, "demand_w": [5e4, 0.0]})
    np.testing.assert_array_equal(solve(relax(problem)).battery_w, [15e3, 0.0])


def test_a_band_of_no_width_can_be_relaxed_a_long_way():
    twists = [
        "exactly_linear",
        "engine_often_off",
        "starts_outside",
        "no_band",
        "other_step_length",
        "many_contacts",
    ]
    assert solve(relax(random_problem(2190, twists, 34893))).status == "optimal"


def test_every_solver_closes_the_loop_on_the_same_fuel_while_riding_the_floor():
    problem = Problem(
        **random_keywords(400, ["like_a_car"], 1) | {"energy_initial_j": 0.0, "energy_max_j": 1e5}
    )
    drain_j, fuel_j = np.random.default_rng(0).normal(10, 30, len(problem)), {}
    for solver in ("costate", "interior_point", "admm"):
        energy_j, solution, applied_w, relaxed = 0.0, None, [], 0
        for step in range(len(problem)):
            now = advance(problem, step, energy_j)
            if solve(now).status == "infeasible":
                now, relaxed = relax(now), relaxed + 1
            solution = solve(now, solver, warm_start=solution)
            assert solution.status == "optimal"
            applied_w.append(solution.battery_w[0])
            energy_j = solution.energy_j[0] - drain_j[step]
        assert relaxed > 0
        fuel_j[solver] = problem.cost_j(applied_w)
    assert fuel_j["interior_point"] == pytest.approx(fuel_j["costate"], rel=1e-5)
    assert fuel_j["admm"] == pytest.approx(fuel_j["costate"], rel=1e-3)
