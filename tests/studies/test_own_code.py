import json
import sys
from functools import partial
from pathlib import Path

import pandas as pd
import pytest

import simulator
from simulator import Command, InputError

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
MINE = """
from limits import FAST_MPS

class Fast:
    def __init__(self, briefing):
        self.scale = briefing.options.get("scale", 1)

    def decide(self, now):
        return now.speed_mps > FAST_MPS * self.scale, 0.0

def broken(now):
    return False, 1 / (now.time_s - 7)
"""


@pytest.fixture(autouse=True)
def _users_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(MINE)
    Path("limits.py").write_text("FAST_MPS = 20\n")
    yield
    sys.modules.pop("limits", None)


def above(now, mps):
    return Command(now.speed_mps > mps)


def test_code_in_a_scenario_file_runs_only_when_allowed_and_never_on_loading(phevsim):
    Path("mine.py").write_text(MINE + "open('ran', 'w').close()")
    Path("s.yaml").write_text("cycle: us06\ncontroller: mine.py:Fast")
    refused = phevsim("run", "s.yaml")
    assert (refused.code, "--allow-code" in refused.err, Path("ran").exists()) == (2, True, False)
    allowed = phevsim("run", "s.yaml", "--allow-code", "--json", "--no-plot", "--out", "out")
    assert json.loads(allowed.out)["controller"] == "Fast"
    Path("mine.py").write_text("raise SystemExit")
    assert simulator.Result.load("out").summary["controller"] == "Fast"


def test_a_run_with_an_object_does_not_repeat_as_another_controller():
    saved = simulator.run(cycle="us06", controller=partial(above, mps=20)).save("out", plot=False)
    with pytest.raises(InputError, match="run with above"):
        simulator.run(saved / "scenario.yaml", allow_code=True)


def test_partials_of_one_function_are_told_apart_and_match_the_same_rule_in_a_file():
    controllers = [partial(above, mps=20), partial(above, mps=30), "mine.py:Fast"]
    fuel = {
        row["label"]: row["fuel_l"]
        for row in simulator.compare(cycle="us06", controllers=controllers).summaries
    }
    assert fuel["Fast"] == fuel["above(mps=20)"] > fuel["above(mps=30)"]


def test_a_fault_shows_the_users_line_and_the_simulated_second(phevsim):
    failed = phevsim("run", "--cycle", "us06", "--controller", "mine.py:broken")
    assert (failed.code, "simpy" in failed.err) == (1, False)
    assert all(part in failed.err for part in ("mine.py", "ZeroDivisionError", "at 7 s"))


def test_a_sweep_takes_any_callable_and_runs_again_only_what_changed():
    def sweep():
        controllers = ["mine.py:Fast", partial(above, mps=20), "mine.py:broken"]
        return simulator.sweep(cycle="us06", vary={"controller": controllers}, workers=1, out="out")

    named, given, broken = sweep().summaries
    assert named["fuel_l"] == given["fuel_l"] > 0
    assert all(part in broken["error"] for part in ("mine.py", "ZeroDivisionError", "at 7 s"))
    assert sweep().reused == 2
    Path("mine.py").write_text(MINE.replace('"scale", 1', '"scale", 1.5'))
    changed = sweep()
    assert (changed.reused, changed.summaries[0]["fuel_l"] < named["fuel_l"]) == (1, True)


def test_keys_in_step_change_together():
    vary = {"controller.options.scale": [1, 1.5], "soc.initial": [0.5, 0.6], "seed": [0]}
    in_step = ["controller.options.scale", "soc.initial"]
    sweep = simulator.sweep(cycle="us06", controller="mine.py:Fast", vary=vary, in_step=in_step, workers=1)
    first, second = sweep.summaries
    assert (first["soc_initial"], second["soc_initial"], first["fuel_l"] > second["fuel_l"]) == (
        0.5,
        0.6,
        True,
    )
    assert simulator.Sweep.load(sweep.save("out", plot=False)) == sweep


def fuel_l(controller):
    return simulator.run(cycle="us06", controller=controller).summary["fuel_l"]


@pytest.mark.parametrize("name", ["mine.py:Fast", "mine:Fast"])
def test_an_edit_to_a_file_that_the_code_imports_counts_without_a_restart(name):
    assert fuel_l(name) == fuel_l(partial(above, mps=20))
    Path("limits.py").write_text("FAST_MPS = 30\n")
    assert fuel_l(name) == fuel_l(partial(above, mps=30))


def test_two_folders_may_each_have_a_helper_of_one_name():
    Path("new").mkdir()
    Path("new/mine.py").write_text(MINE)
    Path("new/limits.py").write_text("FAST_MPS = 30\n")
    both = ["mine.py:Fast", "new/mine.py:Fast"]
    expected = [fuel_l(partial(above, mps=mps)) for mps in (20, 30)]
    assert [row["fuel_l"] for row in simulator.compare(cycle="us06", controllers=both).summaries] == expected
    sweep = simulator.sweep(cycle="us06", vary={"controller": both}, workers=1)
    assert [row["fuel_l"] for row in sweep.summaries] == expected


def test_a_sweep_varies_trips_in_memory_and_options_that_are_objects():
    class Limited:
        def __init__(self, briefing):
            self.decide = briefing.options["rule"]

    Path("us06").mkdir()  # The name of a trip in memory is no folder's.
    us06, rules = simulator.read_cycle("us06"), [partial(above, mps=20), partial(above, mps=30)]
    trips = [us06, pd.DataFrame({"time_s": range(101), "speed_mps": us06.speed_mps[:101]})]
    sweep = simulator.sweep(
        controller=Limited, vary={"cycle": trips, "controller.options.rule": rules}, workers=1
    )
    assert sweep.varied["cycle"] == ["us06", "trip 2"]
    assert [row["duration_s"] for row in sweep.summaries] == [600, 600, 100, 100]
    assert [row["fuel_l"] for row in sweep.summaries[:2]] == [fuel_l(rule) for rule in rules]


def test_a_fault_in_installed_code_shows_its_traceback_in_a_sweep():
    (row,) = simulator.sweep(cycle="us06", vary={"controller": ["json:loads"]}, workers=1).summaries
    assert all(part in row["error"] for part in ("Traceback", "in loads", "at 0 s"))


def test_a_solver_that_takes_no_budget_is_refused_before_any_run():
    calls = []

    def budgeted(problem, max_iterations):
        calls.append(problem)

    with pytest.raises(InputError, match="max_iterations"):
        simulator.compare(cycle="us06", solvers=[budgeted, lambda problem: problem.lower_w], iterations=[1])
    assert not calls
