import jsonschema
import numpy as np
import pandas as pd
import pytest

from simulator import InputError, read_cycle
from simulator.inputs.bundled import bundled
from simulator.inputs.config.scenario import load_scenario
from simulator.inputs.config.schemas import schema_of
from simulator.inputs.config.yaml_file import load_yaml

TRIP = "time_s,speed_kmh\n0,0\n1,5\n2,10\n3,5\n4,0\n"


@pytest.fixture
def scenario(tmp_path):
    def load(text, **flags):
        (tmp_path / "mine.yaml").write_text(text)
        return load_scenario(tmp_path / "mine.yaml", **flags)

    return load


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("soc: {initial: 90}", "soc.initial.*write 0.9"),
        ("soc: {min: 0.8, max: 0.3}", "soc: min .0.8. must be below max"),
        ("soc: {final: 0.1}", "final .0.1. must lie"),
        ("soc: {inital: 0.5}", 'Did you mean "initial"'),
        ("soc: {initial: 0,9}", "comma"),
        ("seed: 1\nseed: 2", "seed"),
        ("controller: {horizon_s: 1:30}", "controller.horizon_s.*whole number"),
        ("controller: {solver: admn}", 'controller.solver.*Did you mean "admm"'),
        ("controller: ecsm", 'controller.kind.*Did you mean "ecms"'),
        ("controller: {engine: on}", "controller.engine.*priced"),
        ("forecast: route", "forecast.route"),
        ("forecast: {kind: route, route: [udds, us06]}", "forecast.route: .*history.*forecast.trips"),
        ("forecast: {kind: history, trips: logs/*.csv}", "forecast.trips: .*holds no cycle file.*pattern"),
        ("forecast: {kind: history, trips: .}", "forecast.trips: .*holds no cycle file.*folder"),
        ("vehicle: compact", 'vehicle: .*Did you mean "compact_phev"'),
        ("vehicle: compact_phev.yaml", "vehicle: .*does not exist"),
        ("vehicle: {mass_kg: 1500}", "extends"),
        ("vehicle: 3", "vehicle is 3"),
        ("format_version: 7", "Upgrade"),
    ],
)
def test_a_bad_key_is_refused_with_the_file_the_key_and_the_cure(scenario, text, cause):
    with pytest.raises(InputError, match=f"mine.yaml.*{cause}"):
        scenario(f"cycle: udds\n{text}")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("seed: 1", "cycle is missing"),
        ("cycle: []", "list is empty"),
        ("cycle: udds.csv", "does not exist"),
        ("cycle: wltc3b", 'Did you mean "wltc_3b"'),
        ("cycle: {source: udds, repeat: 1e9}", "at most 1000"),
        ("cycle: {source: udds, repeat: 1000}", "over the limit"),
    ],
)
def test_a_bad_cycle_never_falls_back_to_a_bundled_one(scenario, text, cause):
    with pytest.raises(InputError, match=f"mine.yaml.*{cause}"):
        scenario(text)


def test_a_fault_in_a_flag_is_blamed_on_the_flag(scenario):
    with pytest.raises(InputError, match=r"^overrides: .*vehicle.*mass_kg"):
        scenario("cycle: udds", overrides={"vehicle.mass": 1})
    with pytest.raises(InputError, match=r"^solver"):
        scenario("cycle: udds", solver="simplex")


def test_paths_start_from_the_file_that_names_them_and_flags_from_the_working_folder(
    scenario, tmp_path, monkeypatch
):
    for folder in ("cars", "elsewhere"):
        (tmp_path / folder).mkdir()
    (tmp_path / "trip.csv").write_text(TRIP)
    (tmp_path / "elsewhere/trip.csv").write_text(TRIP + "5,0\n")
    (tmp_path / "cars/base.yaml").write_text("extends: suv_phev\nmass_kg: 2500")
    (tmp_path / "cars/car.yaml").write_text("extends: base.yaml\nauxiliary_w: 1e3")
    monkeypatch.chdir(tmp_path / "elsewhere")
    text = "vehicle: cars/car.yaml\ncycle: {source: trip.csv, repeat: 2}"
    loaded = scenario(text, overrides={"cycle.repeat": 3})
    assert (loaded.vehicle.settings.mass_kg, loaded.vehicle.settings.auxiliary_w) == (2500, 1000)
    assert loaded.cycle.duration_s == 12
    assert scenario(text, cycle="trip.csv").cycle.duration_s == 5


def test_set_applies_last_and_reaches_into_the_vehicle(scenario):
    overrides = {"vehicle.road_load.a_n": 150, "controller.solver": "admm", "cycle.repeat": 2}
    loaded = scenario(
        "cycle: udds\ncontroller: mpc", vehicle="suv_phev", cycle="us06", solver="cvxpy", overrides=overrides
    )
    assert (loaded.vehicle.name, loaded.vehicle.road_load[0]) == ("suv_phev", 150)
    assert (loaded.settings.controller.solver, loaded.cycle.duration_s) == ("admm", 1200)


def test_set_cycle_replaces_the_whole_section_as_the_flag_does():
    assert load_scenario("wltc_commute", overrides={"cycle": "us06"}).cycle.duration_s == 600
    assert load_scenario("wltc_commute", overrides={"cycle.source": "us06"}).cycle.duration_s == 1800


def test_a_list_of_cycles_is_driven_in_turn(scenario):
    assert scenario("cycle: [hwfet, {source: us06, repeat: 2}]").cycle.duration_s == 765 + 1200


def test_a_log_that_never_moves_is_no_trip(write_trip):
    with pytest.raises(InputError, match="never moves"):
        load_scenario("city", cycle=write_trip([0, 0, 0]))


@pytest.mark.parametrize("kind", ["scenario", "vehicle"])
def test_the_schemas_take_the_bundled_files_and_refuse_unknown_keys(kind):
    for path in bundled(kind).values():
        jsonschema.validate(load_yaml(path), schema_of(kind))
        with pytest.raises(jsonschema.ValidationError):
            jsonschema.validate(load_yaml(path) | {"colour": "red"}, schema_of(kind))


def test_the_scenario_schema_takes_shorthand_and_a_resolved_scenario():
    short = {
        "cycle": ["udds"],
        "controller": "dp",
        "vehicle": {"extends": "suv_phev", "battery": {"voltage_v": 400}},
    }
    for data in (short, load_scenario(short).resolved()):
        jsonschema.validate(data, schema_of("scenario"))
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(short | {"soc": {"initial": 90}}, schema_of("scenario"))


def test_parking_in_a_list_lies_between_the_cycles_and_at_the_end_gets_a_note(scenario):
    day = scenario("cycle: [us06, {parked_s: 28800}, us06]").cycle
    assert (day.duration_s, day.parked_s[600], day.parked_s.sum(), day.notes) == (1200, 28800, 28800, ())
    assert "no effect" in scenario("cycle: [us06, {parked_s: 60}]").cycle.notes[0]
    with pytest.raises(InputError, match=r"cycle.parked_s \(item 2\) is -1"):
        scenario("cycle: [us06, {parked_s: -1}, us06]")
    with pytest.raises(InputError, match='Did you mean "parked_s"'):
        scenario("cycle: [us06, {parked: 60}, us06]")


def test_the_controllers_model_is_laid_over_the_true_vehicle_and_survives_saving(scenario):
    loaded = scenario(
        "cycle: us06\ncontroller: {model: {battery.resistance_ohm: 0.3, road_load: {a_n: 99}}}",
        overrides={"controller.model.mass_kg": 2000, "controller.model.battery.capacity_kwh": 5},
    )
    for each in (loaded, load_scenario(loaded.resolved())):
        believed = each.believed.settings
        assert (believed.mass_kg, believed.battery.resistance_ohm) == (2000, 0.3)
        assert (each.believed.road_load[0], believed.battery.capacity_kwh) == (99, 5)
        assert believed == loaded.believed.settings
        assert each.vehicle.settings == load_scenario("city").vehicle.settings
    assert load_scenario(loaded.resolved(), overrides={"controller.model": {}}).believed is None


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        ("{mass: 1}", "mass_kg"),
        ("{gearbox.ratios: [3, 1]}", "has 2 gears"),
        ("{extends: suv_phev}", "extend"),
    ],
)
def test_a_bad_model_is_refused_at_its_place(scenario, model, cause):
    with pytest.raises(InputError, match=f"mine.yaml: controller.model.*{cause}"):
        scenario(f"cycle: us06\ncontroller: {{model: {model}}}")


def test_an_empty_section_means_its_defaults(scenario):
    settings = scenario("cycle: us06\ncharging: {}", overrides={"prices.fuel_per_l": 2}).settings
    assert (settings.charging.power_kw, settings.prices.electricity_per_kwh) == (3.7, 0.3)


def test_a_table_in_memory_serves_as_a_cycle_wherever_a_file_does():
    columns = {"time_s": [0, 1, 2, 3], "speed_kmh": np.array([0, 3.6, 3.6, 0])}
    bare = pd.DataFrame(columns).rename(columns={"speed_kmh": "speed"})
    for given in (columns, pd.DataFrame(columns), read_cycle(columns), {"source": bare, "speed_unit": "kmh"}):
        for how in ({"cycle": given}, {"overrides": {"cycle": given}}):
            assert load_scenario("city", **how).cycle.speed_mps == pytest.approx([0, 1, 1, 0])
        assert load_scenario({"cycle": [given, {"parked_s": 9}, given]}).cycle.duration_s == 6


def test_a_bundled_scenario_with_another_trip_takes_that_trips_name(scenario, write_trip):
    assert load_scenario("wltc_commute", cycle=write_trip([0, 5, 0], name="monday.csv")).name == "monday"
    assert load_scenario("wltc_commute", overrides={"cycle.repeat": 1}).name == "wltc_commute"
    assert scenario("cycle: udds", cycle="us06").name == "mine"


@pytest.mark.parametrize("trips", ["logs", "logs/*.csv", "[logs/a.csv, 'logs/[b-z].csv']", "'**/?.csv'"])
def test_past_trips_can_be_a_folder_or_a_pattern_beside_the_scenario(scenario, tmp_path, trips):
    (tmp_path / "logs").mkdir()
    for name in ("b.csv", "a.csv", "notes.md"):
        (tmp_path / "logs" / name).write_text(TRIP)
    loaded = scenario(f"cycle: udds\nforecast: {{kind: history, trips: {trips}}}")
    assert [trip.name for trip in loaded.history] == ["a", "b"]


def test_each_file_of_a_folder_of_past_trips_is_read_as_the_entry_says(scenario, tmp_path):
    for name in ("a.csv", "b.csv"):
        (tmp_path / name).write_text(TRIP.replace("speed_kmh", "speed"))
    loaded = scenario("cycle: udds\nforecast: {kind: history, trips: {source: ., speed_unit: mps}}")
    assert [trip.speed_mps.max() for trip in loaded.history] == [10, 10]
