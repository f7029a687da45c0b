import ast
import itertools
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import simulator
from simulator import Command
from simulator.control import dp
from simulator.control.dp import controller, policy
from simulator.support.errors import InputError

VEHICLES = Path(__file__).parents[1] / "stored" / "v1" / "vehicles"
FUEL = "fuel_corrected_l_per_100km"
DWELL = {"controller.min_on_s": 5, "controller.min_off_s": 3}
GEARS = {"controller.gears": "optimal"}
LOW = {"soc.initial": 0.23}
# Some trips are beyond the car on purpose.
pytestmark = pytest.mark.filterwarnings("ignore::simulator.support.errors.ResultWarning")


def case(cycle, overrides, vehicle="compact", kind="dp"):
    return {
        "scenario": {"cycle": cycle},
        "vehicle": VEHICLES / f"{vehicle}_phev.yaml",
        "controller": kind,
        "overrides": overrides,
    }


def run(*arguments, **keywords):
    return simulator.run(**case(*arguments, **keywords))


def lengths_s(column):
    """Of the stretches between changes."""
    return np.diff(np.flatnonzero(np.diff(column)))


def least_fuel_j(simulation, commands, target_j):
    """Tries every sequence of the commands."""
    least_j = np.inf
    for command in commands:
        branch = simulation.copy()
        if branch.step(command) is not None:
            least_j = min(least_j, least_fuel_j(branch, commands, target_j))
        elif branch.state.energy_j >= target_j:
            columns = branch.columns()
            least_j = min(
                least_j, (columns["fuel_w"] + columns["start_fuel_j"] + columns["warm_up_fuel_j"]).sum()
            )
    return least_j


@pytest.mark.parametrize(
    ("keys", "gears"),
    [
        ({}, [None]),
        ({"controller.min_on_s": 4, "controller.min_off_s": 2}, [None]),
        ({"ambient_c": -7}, [None]),
        ({"zones": [{"from_km": 0.04, "to_km": 1}]}, [None]),
        (GEARS | {"vehicle.gearbox.shift_loss_j": 1000}, [3, 4, 5]),
    ],
)
def test_no_sequence_of_commands_beats_dp(write_trip, keys, gears):
    keys = keys | {"soc": {"initial": 0.5, "final": 0.5}, "vehicle.battery.capacity_kwh": 0.3}
    arguments = case(write_trip([50, 54, 55, 55, 58, 57]), keys)
    simulation, least_j = simulator.Simulation(**arguments), np.inf
    for gear in gears:
        commands = [Command(False, 0.0, gear), *(Command(True, w, gear) for w in (-16e3, -8e3, 0.0))]
        least_j = min(least_j, least_fuel_j(simulation, commands, 0.5 * 0.3 * 3.6e6))
    result = simulator.run(**arguments)
    assert result.summary["soc_final"] > 0.4999
    assert 0.85 * least_j < result.audit_j["in"]["fuel"] <= 1.001 * least_j


@pytest.mark.parametrize("keys", [{}, DWELL | {"ambient_c": -7}, GEARS])
def test_the_grids_have_converged(keys):
    usual, fine = (run("us06", LOW | keys | {"controller.grid_points": n}) for n in (16_000, 48_000))
    assert usual.summary[FUEL] == pytest.approx(fine.summary[FUEL], rel=0.003)


@pytest.mark.parametrize("keys", [DWELL, {"cold_start": True}, {"ambient_c": -7}, {"ambient_c": 35}])
def test_the_rules_never_beat_dp(keys):
    best, *rules = (run("udds", LOW | keys, "sedan", kind).summary for kind in ("dp", "cdcs", "ecms"))
    assert best[FUEL] < min(rule[FUEL] for rule in rules)
    assert best["soc_lowest"] > 0.1995
    assert best["soc_final"] >= 0.2 - 1e-6


def commute_kmh(*hops):
    """From rest to rest, for each top speed and the seconds that it is held."""
    ramps = [(np.linspace(0, top_kmh, top_kmh // 4), held_s) for top_kmh, held_s in hops]
    return np.concatenate(
        [np.r_[up, np.full(held_s, up[-1]), up[::-1], np.zeros(15)] for up, held_s in ramps]
    )


@pytest.mark.parametrize(
    ("vehicle", "ambient_c"), [("compact_phev", -10), ("sedan_phev", -10), ("executive_phev", 0)]
)
def test_mpc_does_not_beat_dp_on_a_winter_commute(write_trip, vehicle, ambient_c):
    """The engine cools through the last town, so its warmth decides whether the battery lasts."""
    town = [(35, 30), (30, 20), (40, 40), (30, 30)]
    scenario = {"cycle": write_trip(commute_kmh(*town, (100, 200), *town))}
    keys = DWELL | {"soc.initial": 0.3, "ambient_c": ambient_c}
    best, mpc = simulator.compare(scenario, vehicle=vehicle, controllers="dp,mpc", overrides=keys).summaries
    assert best[FUEL] < 1.003 * mpc[FUEL]
    assert best["soc_final"] >= 0.2 - 1e-6


def test_planning_for_a_cold_engine_beats_the_warm_plan_driven_cold():
    keys = {"soc.initial": 0.4}
    warm = simulator.Simulation(**case("wltc_3b", keys, "sedan"))
    cold = simulator.Simulation(**case("wltc_3b", keys | {"cold_start": True}, "sedan"))
    planner, now = simulator.make_controller("dp", warm.briefing), warm.reset()
    while now is not None:
        cold.step(command := planner.decide(now))
        now = warm.step(command)
    planned = run("wltc_3b", keys | {"cold_start": True}, "sedan")
    assert planned.summary[FUEL] < 0.995 * cold.result().summary[FUEL]


def test_the_least_on_and_off_times_hold():
    runs_s = lengths_s(
        run("udds", LOW | {"controller.min_on_s": 8, "controller.min_off_s": 5}).trace["engine_on"]
    )
    assert runs_s[0::2].min() >= 8
    assert runs_s[1::2].min() >= 5


def test_chosen_gears_save_fuel_with_fewer_shifts_and_keep_their_least_time():
    keys = LOW | {"vehicle.gearbox.shift_loss_j": 1000}
    ruled, chosen = run("udds", keys), run("udds", keys | GEARS | {"controller.min_in_gear_s": 4})
    assert chosen.summary[FUEL] < 0.98 * ruled.summary[FUEL]
    assert 0 < chosen.summary["gear_shifts"] <= ruled.summary["gear_shifts"]
    assert lengths_s(chosen.trace["gear"]).min() >= 4


def test_shifts_stay_within_the_rules_where_more_would_pay(write_trip):
    trip = write_trip(np.full(300, 80.0), 0.03 * np.sin(np.arange(300) / 8))
    keys = {"soc": {"initial": 0.5, "final": 0.5}}
    ruled, chosen = run(trip, keys), run(trip, keys | GEARS)
    assert chosen.summary["gear_shifts"] <= ruled.summary["gear_shifts"]
    assert chosen.summary[FUEL] <= 1.001 * ruled.summary[FUEL]


def test_on_an_electric_trip_gears_are_chosen_to_save_electricity():
    ruled, chosen = run("udds", {}).summary, run("udds", GEARS).summary
    assert ruled["fuel_l"] == chosen["fuel_l"] == 0
    assert chosen["electricity_kwh"] < ruled["electricity_kwh"]


def test_charge_is_made_before_a_zone():
    keys = DWELL | {"soc.initial": 0.21, "zones": [{"from_km": 17, "to_km": 40}]}
    best, rule = (run(["hwfet", "udds"], keys, "suv", kind).summary for kind in ("dp", "cdcs"))
    assert best["zone_fuel_l"] == 0 < rule["zone_fuel_l"]
    assert best["soc_lowest"] > 0.1995


def test_a_zone_beyond_the_electric_range_begins_on_a_full_battery():
    keys = {"soc.initial": 0.5, "vehicle.battery.capacity_kwh": 1, "zones": [{"from_km": 16, "to_km": 40}]}
    trace = run(["hwfet", "udds"], keys).trace
    assert trace["soc"][trace["in_zone"] > 0].max() > 0.945


@pytest.mark.parametrize(("power_kw", "empty"), [(11, True), (0.1, False)])
def test_it_reaches_a_charger_empty_only_when_that_pays(power_kw, empty):
    keys = {"soc.initial": 0.3, "charging": {"power_kw": power_kw}}
    result = run(["hwfet", {"parked_s": 3600}, "udds"], keys)
    arrival = result.trace["parked_s"].argmax() - 1
    assert (result.trace["soc"][:arrival].min() < 0.201) == empty
    assert result.trace["fuel_g"][arrival:].any() != empty


def test_the_costate_is_what_a_joule_of_charge_saves():
    less, more = (run("hwfet", {"soc": {"initial": soc, "final": 0.5}}) for soc in (0.5, 0.53))
    saved_j, spent_j = (less.audit_j["in"][name] - more.audit_j["in"][name] for name in ("fuel", "battery"))
    assert np.median(more.trace["costate"]) == pytest.approx(-saved_j / spent_j, rel=0.03)


@pytest.mark.parametrize("meddled_s", [3, 150])
def test_it_recovers_when_someone_else_has_driven(meddled_s):
    simulation = simulator.Simulation(**case("hwfet", {"soc": {"initial": 0.5, "final": 0.5}}))
    planner, now = simulator.make_controller("dp", simulation.briefing), simulation.reset()
    while now is not None:
        command = planner.decide(now)
        now = simulation.step(Command(True, -15e3) if 100 <= now.time_s < 100 + meddled_s else command)
    assert 0.5 - 1e-6 <= simulation.result().summary["soc_final"] < 0.51


def test_a_table_kept_in_legs_gives_the_same_trip(monkeypatch):
    whole = run("us06", LOW | DWELL).trace["soc"]
    monkeypatch.setattr(policy, "WHOLE_BYTES", 0)
    np.testing.assert_array_equal(run("us06", LOW | DWELL).trace["soc"], whole)


def test_a_table_beyond_memory_is_refused():
    keys = {"min_on_s": 60, "min_off_s": 60, "min_in_gear_s": 30, "gears": "optimal"}
    with pytest.raises(InputError, match=r"Lower controller\.grid_points"):
        run("wltc_3b", {"controller": keys, "cold_start": True})


def test_progress_rises_to_the_end(monkeypatch):
    shares = []
    shown = contextmanager(lambda title: (yield lambda done, total: shares.append(done / total)))
    monkeypatch.setattr(controller, "subtask", shown)
    run("us06", LOW)
    assert shares == sorted(shares)
    assert shares[0] < shares[-1] == 1


@settings(max_examples=15)
@given(
    seed=st.integers(0, 10**6),
    seconds=st.sampled_from([2, 3, 20, 120]),
    initial=st.sampled_from([0.0, 0.2, 0.21, 0.6, 0.95, 1.0]),
    capacity_kwh=st.sampled_from([0.03, 1.0, 100.0]),
    features=st.sets(st.sampled_from(range(4))),
)
def test_random_trips_keep_the_limits(seed, seconds, initial, capacity_kwh, features):
    random = np.random.default_rng(seed)
    trip = {
        "time_s": np.arange(seconds),
        "speed_kmh": 1 + np.abs(random.uniform(0, 90) + random.normal(0, 3, seconds).cumsum()),
        "grade_ratio": 0.12 * np.sin(np.arange(seconds) / 30 + random.uniform(0, 7)),
    }
    keys = {"soc.initial": initial, "vehicle.battery.capacity_kwh": capacity_kwh}
    for feature in features:
        keys |= (DWELL, GEARS, {"ambient_c": -20}, {"zones": [{"from_km": 0.2, "to_km": 0.6}]})[feature]
    best, rule = (run(trip, keys, kind=kind) for kind in ("dp", "cdcs"))
    assert all(np.isfinite(column).all() for column in best.trace.values())
    assert -1e-9 <= best.summary["soc_lowest"] <= best.summary["soc_highest"] <= max(initial, 0.95) + 1e-9
    assert best.summary["gear_shifts"] <= rule.summary["gear_shifts"]


def test_dp_shares_no_logic_with_the_planner():
    allowed = ("plant", "model", "support", "control.dp", "control.protocol", "control.model")
    trees = [ast.parse(file.read_text(encoding="utf-8")) for file in Path(dp.__file__).parent.glob("*.py")]
    nodes = itertools.chain.from_iterable(map(ast.walk, trees))
    ours = {node.module for node in nodes if isinstance(node, ast.ImportFrom) and "simulator" in node.module}
    assert "simulator.plant.car" in ours
    assert [name for name in ours if not name.removeprefix("simulator.").startswith(allowed)] == []
