import json
import subprocess
import sys
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from simulator.convex.paper_problems import paper_problem
from simulator.convex.problem import Problem
from simulator.convex.registry import SOLVERS
from simulator.convex.solving import load_solver, solve
from simulator.support.errors import InputError
from tests.convex.families import random_keywords


@pytest.fixture(scope="module")
def problem():
    return paper_problem(60, 0)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"solver": "costat"}, 'Did you mean "costate"'),
        ({"max_iteration": 3}, 'Did you mean "max_iterations"'),
        ({"max_iterations": 0}, "whole number from 1"),
        ({"max_iterations": 2.5}, "whole number from 1"),
        ({"tolerance": float("nan")}, "between 0 and 1"),
        ({"tolerance": "tight"}, "between 0 and 1"),
        ({"tuning": "paper"}, 'no tuning "paper"'),
        ({"solver": "admm", "tuning": "papr"}, 'Did you mean "paper"'),
        ({"warm_start": np.zeros(60)}, "earlier Solution"),
        ({"solver": lambda problem: problem.lower_w, "max_iterations": 3}, "cannot reach your own solver"),
        ({"solver": lambda problem: [0.0]}, "answer: battery_w has 1 entries"),
        ({"solver": lambda problem: np.full(60, np.nan)}, r"battery_w\[0\] is nan"),
    ],
)
def test_a_bad_call_names_the_cure(problem, arguments, message):
    with pytest.raises(InputError, match=message):
        solve(problem, **arguments)


def test_a_path_in_place_of_a_problem_names_the_cure():
    with pytest.raises(InputError, match="from_file"):
        solve("problem.json")


def run_python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)


def test_listing_solvers_does_not_load_numba():
    code = (
        "import sys; from simulator.convex.registry import SOLVERS; print(*SOLVERS, 'numba' in sys.modules)"
    )
    assert run_python(code).stdout.split() == ["costate", "interior_point", "admm", "cvxpy", "ipopt", "False"]


@pytest.mark.parametrize(
    ("solver", "package"), [("cvxpy", "cvxpy"), ("cvxpy", "clarabel"), ("ipopt", "casadi")]
)
def test_a_solver_without_its_extra_says_how_to_install_it(solver, package, monkeypatch):
    monkeypatch.setitem(sys.modules, package, None)
    monkeypatch.delitem(sys.modules, f"simulator.convex.solvers.{SOLVERS[solver].module}", raising=False)
    with pytest.raises(InputError, match=rf'needs {package}.*pip install "\.\[{solver}\]"'):
        load_solver.__wrapped__(solver)


@pytest.mark.parametrize(
    ("changes", "step", "reason"),
    [
        ({"energy_initial_j": 2500.0}, 2, "500 J below its minimum of 0 J"),
        ({"demand_w": [-1000.0] * 4, "energy_initial_j": 98_800.0}, 1, "800 J above its maximum of 100000 J"),
        ({"demand_w": [0.0, 0.0, 0.0, 16e3]}, 3, "the motor alone cannot meet the demand of 16000 W"),
        ({"engine_on": True, "energy_final_min_j": 100_001.0}, 3, "1 J below its minimum"),
    ],
)
def test_an_infeasible_problem_names_the_step_and_the_reason(changes, step, reason):
    lossless = {"engine_on": False, "demand_w": [1000.0] * 4, "beta2": 0, "beta1": 1, "resistance_ohm": 0}
    solution = solve(Problem(**random_keywords(4) | lossless | changes))
    assert (solution.status, solution.first_infeasible_step) == ("infeasible", step)
    assert reason in solution.message
    plain = json.loads(json.dumps(solution.to_dict(), allow_nan=False))
    assert (plain["cost_j"], plain["gap"], plain["battery_w"]) == (None, None, [])


def test_a_solution_is_strict_json(problem):
    solution = solve(problem)
    plain = json.loads(json.dumps(solution.to_dict(), allow_nan=False))
    assert {"status", "cost_j", "battery_w", "violation_j", "gap", "iterations", "seconds"} <= plain.keys()
    assert (plain["cost_j"], plain["battery_w"]) == (solution.cost_j, list(solution.battery_w))


def test_your_own_optimal_solver_is_called_optimal(problem):
    solution = solve(problem, lambda given: list(solve(given, "interior_point").battery_w))
    assert solution.status == "optimal"
    assert solution.gap < 1e-6


def test_your_own_solver_is_measured_whatever_it_claims(problem):
    best = solve(problem)
    idle = solve(problem, lambda given: replace(best, battery_w=np.zeros(len(given))))
    assert (idle.status, idle.violation_j) == ("not_converged", 0.0)
    idle_j = np.sum(problem.alpha2 * problem.demand_w**2 + problem.alpha1 * problem.demand_w)
    assert idle.cost_j == pytest.approx(idle_j)
    assert idle.gap == pytest.approx(1 - best.cost_j / idle_j)


def test_your_own_solver_cannot_win_by_leaving_the_band(problem):
    greedy = solve(problem, lambda given: given.upper_w)
    assert greedy.status == "not_converged"
    assert greedy.violation_j == pytest.approx(problem.upper_w.sum() - problem.energy_initial_j)


def test_your_own_solver_gets_the_options_that_it_names(problem):
    best, seen = solve(problem), []

    def mine(given, scale, warm_start=None, max_iterations=50):
        seen.append((warm_start, max_iterations))
        return scale * best.battery_w

    solver = partial(mine, scale=1.0)
    assert solve(problem, solver, warm_start=best, max_iterations=3, tolerance=1e-4).status == "optimal"
    solve(problem, solver)
    assert seen == [(best, 3), (None, 50)]
