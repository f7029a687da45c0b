import numpy as np
import pytest

import simulator
from simulator.inputs.cycle_reader import read_cycle

FUEL = "fuel_corrected_l_per_100km"
AT_REST = simulator.Observation(0, 0.0, 0.0, 0.0, 0.0, 1, 0, 0.0, 0.0, 0.5, False, 0)
STEADY = {"time_s": np.arange(601), "speed_mps": np.full(601, 20.0)}


def briefed(scenario="city", cycle=None, **forecast):
    return simulator.Simulation(scenario, cycle=cycle, overrides={"forecast": forecast})


def seen_at(simulation, time_s):
    now = simulation.reset()
    while now.time_s < time_s:
        now = simulation.step((True, 0.0))
    return now


@pytest.mark.parametrize(
    "keys", [{"controller__horizon_s": 200}, {"forecast": {"kind": "route", "route": "wltc_3a"}}]
)
def test_a_receding_horizon_or_a_similar_route_is_close_to_full_knowledge(drive, keys):
    summary, perfect = drive(soc__initial=0.35, **keys).summary, drive(soc__initial=0.35).summary
    assert perfect[FUEL] < summary[FUEL] < 1.02 * perfect[FUEL]
    assert abs(summary["soc_final"] - perfect["soc_final"]) < 0.005


@pytest.mark.parametrize(
    ("keys", "sees_the_change"),
    [
        ({"forecast": "perfect"}, True),
        ({"forecast": {"kind": "route", "route": "udds"}}, False),
        ({"forecast": {"kind": "smoothed", "stretch_m": 50_000}}, False),
        ({"forecast": {"kind": "history", "trips": ["udds", "wltc_1"]}}, False),
        ({"forecast": {"kind": "history", "trips": ["hwfet"], "length_error": 0.2}}, False),
        ({"controller.horizon_s": 100}, False),
        ({"controller.horizon_s": 100, "forecast": "noisy"}, False),
        ({"controller": "ecms"}, False),
        ({"controller": "cdcs"}, False),
    ],
)
def test_the_future_reaches_a_controller_only_through_its_forecast(write_trip, keys, sees_the_change):
    # Two trips of the same length and duration, with the same first 500 s: one ends fast, the other steadily.
    start_kmh = read_cycle("udds").speed_mps[:506] * 3.6
    ramp = np.minimum(np.minimum(np.arange(400), np.arange(400)[::-1]) / 60, 1)
    endings = (np.r_[np.zeros(120), 120 * ramp, np.zeros(400)], np.r_[np.zeros(120), 60 * ramp, 60 * ramp])
    one, other = (
        simulator.run(
            cycle=write_trip(np.r_[start_kmh, ending]), overrides={"soc.initial": 0.3, **keys}
        ).trace
        for ending in endings
    )
    assert one["engine_on"].any()
    assert np.allclose(one["battery_w"][:500], other["battery_w"][:500], atol=0.01) != sees_the_change


def test_noise_grows_with_look_ahead_and_is_correlated_as_documented():
    simulation, errors = briefed(cycle=STEADY, kind="noisy"), np.empty((600, 601))
    for seed in range(600):
        now = simulation.reset(seed)
        errors[seed] = simulation.briefing.forecast.ahead(now).speed_mps / 20 - 1
    assert not errors[:, :2].any()
    assert errors[:, 61].std() == pytest.approx(0.15 * (1 - np.exp(-1)), rel=0.1)
    assert errors[:, 500].std() == pytest.approx(0.15, rel=0.1)
    assert np.corrcoef(errors[:, 500], errors[:, 530])[0, 1] == pytest.approx(np.exp(-1), abs=0.1)


def test_the_smoothed_forecast_keeps_distance_and_height_but_not_the_stops():
    simulation = briefed("mountain_pass", kind="smoothed")
    told, true = simulation.briefing.forecast.ahead(AT_REST), simulation.scenario.cycle
    assert told.speed_mps.sum() == pytest.approx(true.speed_mps.sum(), rel=0.005)
    assert told.speed_mps @ told.grade == pytest.approx(true.speed_mps @ true.grade, rel=0.02)
    city = briefed(kind="smoothed").briefing.forecast.ahead(AT_REST)
    assert city.speed_mps[20:-20].min() > 1


def test_a_route_is_matched_by_distance_not_time(write_trip):
    recording = write_trip(np.r_[np.full(200, 36.0), 36:72:2, np.full(200, 72.0)])
    forecast = briefed(kind="route", route=recording).briefing.forecast
    now = AT_REST._replace(time_s=3, distance_m=1000.0, speed_mps=10.0, next_speed_mps=10.0)
    assert np.flatnonzero(forecast.ahead(now).speed_mps > 10.01)[0] == pytest.approx(101, abs=1)


def test_a_route_of_another_length_earns_a_warning(drive):
    result = drive("us06", soc__initial=0.25, forecast={"kind": "route", "route": "hwfet"})
    assert "Check that it is the same route" in result.warnings[-1]


def test_a_controller_cannot_change_the_road():
    with pytest.raises(ValueError, match="read-only"):
        briefed(kind="perfect").briefing.forecast.ahead(AT_REST, 20).speed_mps[:] = 0


@pytest.mark.parametrize("horizon_s", [300, 600])
def test_a_receding_horizon_burns_nothing_within_electric_range(drive, horizon_s):
    assert drive("udds", soc__initial=0.37, controller__horizon_s=horizon_s).summary["fuel_l"] == 0


def test_a_key_of_another_kind_of_forecast_gets_a_note(drive):
    assert "forecast.route has no effect" in drive("us06", forecast__route="udds").notes[0]


def test_stops_are_forecast_early_or_late_by_the_stated_error(write_trip):
    trip = write_trip(np.r_[np.full(600, 50.0), 50:0:-5, np.zeros(30), 0:50:5, np.full(300, 50.0)])
    simulation, stops_s = briefed(cycle=trip, kind="noisy", speed_error=0, stop_error_s=20), []
    for seed in range(200):
        now = simulation.reset(seed)
        stops_s.append(np.argmax(simulation.briefing.forecast.ahead(now).speed_mps == 0))
    assert np.mean(stops_s) == pytest.approx(610, abs=4)
    assert np.std(stops_s) == pytest.approx(20, rel=0.2)


KINDS = [
    {"kind": "perfect"},
    {"kind": "noisy", "speed_error": 0.01},
    {"kind": "smoothed"},
    {"kind": "route", "route": {"source": "us06", "repeat": 2}},
    {"kind": "history", "trips": [{"source": "us06", "repeat": 2}]},
]


@pytest.mark.parametrize("keys", KINDS)
@pytest.mark.parametrize("error", [-0.3, 0.3])
def test_the_trip_is_told_longer_or_shorter_and_can_be_driven_past_its_told_end(keys, error):
    simulation = briefed("hard_driving", length_error=error, **keys)
    forecast = simulation.briefing.forecast
    assert forecast.ahead(AT_REST).speed_mps.sum() == pytest.approx(25_776 * (1 + error), rel=0.01)
    now = seen_at(simulation, 1100)
    assert list(forecast.ahead(now, 20).speed_mps[:2]) == [now.speed_mps, now.next_speed_mps]


@pytest.mark.parametrize("keys", KINDS)
def test_every_forecast_knows_where_the_car_will_park_until_it_has(keys):
    simulation = briefed(cycle=["us06", {"parked_s": 3600}, "us06"], **keys)
    told = simulation.briefing.forecast.ahead(AT_REST)
    assert told.parked_s.sum() == 3600
    assert told.speed_mps[: told.parked_s.argmax()].sum() == pytest.approx(12_888, abs=40)
    assert not simulation.briefing.forecast.ahead(seen_at(simulation, 601)).parked_s[1:].any()


def test_history_keeps_the_logs_that_fit_and_notices_when_the_car_leaves_the_route(write_trip):
    town_kmh, highway_kmh = read_cycle("udds").speed_mps * 3.6, read_cycle("hwfet").speed_mps * 3.6
    logs = [write_trip(scale * town_kmh, name=f"{scale}.csv") for scale in (0.99, 1.01)]
    trip = write_trip(np.r_[town_kmh[:506], highway_kmh])
    simulation = briefed(cycle=trip, kind="history", trips=[*map(str, logs), "us06"])
    forecast = simulation.briefing.forecast
    on_route = forecast.futures(seen_at(simulation, 480), 60)
    assert len(on_route) == 2
    assert not np.allclose(on_route[0].speed_mps, on_route[1].speed_mps)
    now = seen_at(simulation, 700)
    assert all(future.speed_mps[30:].min() > 20 for future in forecast.futures(now, 60))
    assert now.distance_m + forecast.ahead(now).speed_mps.sum() == pytest.approx(
        simulation.briefing.distance_m, rel=0.03
    )


@pytest.mark.parametrize(("logged_grade", "futures"), [(0.045, 1), (-0.04, 0)])
def test_history_drops_a_log_with_the_same_speeds_over_other_hills(write_trip, logged_grade, futures):
    speed_kmh = read_cycle("udds").speed_mps * 3.6
    log = write_trip(speed_kmh, logged_grade, name="log.csv")
    simulation = briefed(cycle=write_trip(speed_kmh, 0.04), kind="history", trips=[str(log)])
    assert len(simulation.briefing.forecast.futures(seen_at(simulation, 250), 60)) == futures


@pytest.mark.parametrize(("log", "noted"), [("us06", True), ("hwfet", False)])
def test_a_history_that_holds_the_driven_trip_gets_a_note(drive, log, noted):
    result = drive("us06", forecast={"kind": "history", "trips": [log]})
    assert any("flatters" in note for note in result.notes) == noted


def told_by(own, steps=None):
    return simulator.Simulation("city", forecast=own).briefing.forecast.ahead(AT_REST, steps)


class Cruise:
    def __init__(self, briefing):
        self.points = int(briefing.distance_m / 10)

    def ahead(self, now, steps=None):
        return simulator.Forecast([10] * self.points, 0)


@pytest.mark.parametrize("own", [Cruise, lambda now: [10] * 50, lambda now, steps: ([10] * 50, [0] * 50)])
def test_a_users_forecast_starts_as_measured_and_is_cut_to_the_steps_asked_for(own):
    told = told_by(own, 5)
    assert list(told.speed_mps) == [0, 0, 10, 10, 10, 10]
    assert not told.arrives


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (None, "is None. Return simulator.Forecast"),
        ([3.0], "has 1 points"),
        ([0, 0, np.nan], r"speed_mps\[2\] = nan"),
        ([0, 0, 130], "Give m/s"),
        (([0, 0, 1], [0, 0]), "3 speeds but 2 of grade"),
        (([0, 0, 1], [0, 0, 5]), "rise over run"),
        (["a", "b"], "Give a list or array of numbers"),
    ],
)
def test_a_bad_answer_from_a_users_forecast_is_named(answer, message):
    with pytest.raises(simulator.InputError, match=f"At 0 s .*{message}"):
        told_by(lambda now: answer)


def test_a_steady_forecast_must_start_as_measured():
    with pytest.raises(simulator.InputError, match="set steady = False"):
        told_by(type("Sure", (Cruise,), {"steady": True}))
