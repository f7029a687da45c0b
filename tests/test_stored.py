"""Files as each release wrote or read them must open in every later one."""

from pathlib import Path

import pytest

import simulator
from simulator.inputs.config.vehicle import load_vehicle

RELEASES = sorted((Path(__file__).parent / "stored").iterdir())
pytestmark = pytest.mark.parametrize("folder", RELEASES, ids=lambda folder: folder.name)


def test_a_scenario_runs_with_its_vehicle_map_and_trip(folder):
    result = simulator.run(folder / "scenario.yaml")
    assert (result.summary["solver"], result.summary["duration_s"]) == ("admm", 80)
    assert result.engine_map.max_power_w == pytest.approx(80e3)


def test_a_problem_is_solved(folder):
    assert simulator.solve(simulator.Problem.from_file(folder / "problem.json")).cost_j == pytest.approx(
        10_500
    )


def test_a_result_loads_plots_and_runs_again(folder):
    stored = simulator.Result.load(folder / "result")
    assert stored.trace["soc"][-1] == stored.summary["soc_final"]
    assert stored.plot().axes
    again = simulator.run(folder / "result/scenario.yaml")
    key = "fuel_corrected_l_per_100km"
    assert again.summary[key] == pytest.approx(stored.summary[key], rel=0.01)


@pytest.mark.parametrize("name", ["result", "comparison", "sweep"])
def test_each_kind_of_result_loads_and_saves_again_with_its_plots(folder, name, tmp_path):
    kind = getattr(simulator, name.title())
    stored = kind.load(folder / name)
    again = kind.load(stored.save(tmp_path))
    assert (tmp_path / "report.html").is_file()
    assert again.to_dataframe().equals(stored.to_dataframe())


def test_a_sweep_knows_what_it_varied(folder):
    assert list(simulator.Sweep.load(folder / "sweep").varied) == ["soc.initial", "controller"]


def test_a_wltp_test_loads_and_saves_again(folder, tmp_path):
    simulator.WltpResult.load(folder / "wltp").save(tmp_path, plot=False)
    assert (tmp_path / "phases.csv").read_text() == (folder / "wltp/phases.csv").read_text()


@pytest.mark.parametrize("name", ["compact_phev", "sedan_phev", "suv_phev"])
def test_each_released_car_is_still_there_under_its_earlier_name(folder, name):
    stored, named = (
        load_vehicle(source).settings.model_dump(exclude={"name", "description"})
        for source in (folder / f"vehicles/{name}.yaml", f"{name}_{folder.name}")
    )
    assert stored == named


@pytest.mark.parametrize("name", ["compact_phev", "suv_phev"])
def test_a_file_that_extends_a_bundled_car_survives_the_cars_newer_map(folder, name, tmp_path):
    (tmp_path / "car.yaml").write_text(f"extends: {name}\nengine: {{min_speed_rpm: 800}}")
    assert load_vehicle(tmp_path / "car.yaml").settings.engine.min_speed_rpm == 800
