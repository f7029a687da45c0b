import numpy as np
import pytest

import simulator
from simulator import Command, InputError, Simulation, make_controller

SHORT = {"cycle": "us06", "overrides": {"soc.initial": 0.25}}


def driven(simulation, decide):
    now = simulation.reset()
    while now is not None:
        now = simulation.step(decide(now))
    return simulation.result()


def untimed(summary):
    return {key: value for key, value in summary.items() if key != "wall_s" and "solve_ms" not in key}


@pytest.mark.parametrize("name", ["mpc", "cdcs", "ecms"])
def test_a_loop_of_ones_own_gives_what_run_gives(name):
    simulation = Simulation(**SHORT)
    mine = driven(simulation, make_controller(name, simulation.briefing).decide)
    ours = simulator.run(controller=name, **SHORT)
    assert (untimed(mine.summary), mine.scenario) == (untimed(ours.summary), ours.scenario)
    np.testing.assert_equal(mine.trace, ours.trace)


def test_a_loop_that_overrules_our_controller_neither_bears_its_name_nor_repeats_as_it(tmp_path):
    simulation = Simulation(**SHORT)
    cdcs = make_controller("cdcs", simulation.briefing)
    result = driven(simulation, lambda now: Command(True) if now.time_s == 99 else cdcs.decide(now))
    assert result.summary["controller"] == "your own loop"
    with pytest.raises(InputError, match="your own loop"):
        simulator.run(result.save(tmp_path, plot=False) / "scenario.yaml", allow_code=True)


@pytest.mark.parametrize("bias", [0.0, 0.03])
def test_a_saved_loop_repeats_only_if_our_controller_saw_what_run_shows_it(tmp_path, bias):
    simulation = Simulation(**SHORT)
    cdcs = make_controller("cdcs", simulation.briefing)
    result = driven(simulation, lambda now: cdcs.decide(now._replace(soc=now.soc + bias)))
    saved = result.save(tmp_path, plot=False) / "scenario.yaml"
    if bias:
        with pytest.raises(InputError, match="your own loop"):
            simulator.run(saved)
    else:
        assert simulator.run(saved).summary["fuel_l"] == result.summary["fuel_l"]
