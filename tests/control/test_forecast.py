import numpy as np
import pytest

import simulator
from simulator.control.forecasts.kinds import Noisy, forecaster_for
from simulator.inputs.cycle_reader import read_cycle
from simulator.model.cycle import Cycle
from simulator.model.forecast_settings import ForecastSection
from simulator.studies.request import requested

FUEL = "fuel_corrected_l_per_100km"
AT_REST = simulator.Observation(0, 0.0, 0.0, 0.0, 0.0, 1, 0, 0.0, 0.0, 0.5, False, 0)
COMMUTE = {"source": "wltc_3b", "repeat": 3}


@pytest.mark.parametrize("forecast", ["noisy", "smoothed"])
@pytest.mark.parametrize("vehicle", ["compact_phev", "sedan_phev", "suv_phev"])
def test_an_imperfect_forecast_keeps_most_of_the_saving(drive, vehicle, forecast):
    cdcs, best = (drive(COMMUTE, controller, vehicle=vehicle).summary[FUEL] for controller in ("cdcs", "dp"))
    summary = drive(COMMUTE, vehicle=vehicle, forecast=forecast).summary
    assert 0.7 <= (cdcs - summary[FUEL]) / (cdcs - best) < 1
    assert abs(summary["soc_final"] - 0.2) < 0.01
    assert summary["soc_lowest"] > 0.195
    assert summary["failed_solves"] == 0


@pytest.mark.parametrize(
    "keys", [{"controller__horizon_s": 200}, {"forecast": {"kind": "route", "route": "wltc_3a"}}]
)
def test_a_receding_horizon_or_a_similar_route_is_close_to_full_knowledge(drive, keys):
    summary, perfect = drive(soc__initial=0.35, **keys).summary, drive(soc__initial=0.35).summary
    assert perfect[FUEL] < summary[FUEL] < 1.02 * perfect[FUEL]
    assert abs(summary["soc_final"] - 0.2) < 0.01


@pytest.mark.parametrize(
    ("keys", "sees_the_change"),
    [
        ({"forecast": "perfect"}, True),
        ({"forecast": {"kind": "route", "route": "udds"}}, False),
        ({"forecast": {"kind": "smoothed", "stretch_m": 50_000}}, False),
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
    steady = Cycle("steady", np.full(601, 20.0), np.zeros(601), np.zeros(601))
    errors = np.array(
        [Noisy(steady, ForecastSection(), seed).ahead(AT_REST).speed_mps / 20 - 1 for seed in range(600)]
    )
    assert not errors[:, :2].any()
    assert errors[:, 61].std() == pytest.approx(0.15 * (1 - np.exp(-1)), rel=0.1)
    assert errors[:, 500].std() == pytest.approx(0.15, rel=0.1)
    assert np.corrcoef(errors[:, 500], errors[:, 530])[0, 1] == pytest.approx(np.exp(-1), abs=0.1)


def test_the_smoothed_forecast_keeps_distance_and_height_but_not_the_stops():
    scenario = requested("mountain_pass", overrides={"forecast": "smoothed"})
    told, true = forecaster_for(scenario).ahead(AT_REST), scenario.cycle
    assert told.speed_mps.sum() == pytest.approx(true.speed_mps.sum(), rel=0.005)
    assert told.speed_mps @ told.grade == pytest.approx(true.speed_mps @ true.grade, rel=0.02)
    city = forecaster_for(requested("city", overrides={"forecast": "smoothed"})).ahead(AT_REST)
    assert city.speed_mps[20:-20].min() > 1


def test_a_route_is_matched_by_distance_not_time(write_trip):
    recording = write_trip(np.r_[np.full(200, 36.0), 36:72:2, np.full(200, 72.0)])
    scenario = requested("city", overrides={"forecast": {"kind": "route", "route": recording}})
    now = AT_REST._replace(time_s=3, distance_m=1000.0, speed_mps=10.0, next_speed_mps=10.0)
    assert np.flatnonzero(forecaster_for(scenario).ahead(now).speed_mps > 10.01)[0] == pytest.approx(
        101, abs=1
    )


def test_a_route_of_another_length_earns_a_warning(drive):
    result = drive("us06", soc__initial=0.25, forecast={"kind": "route", "route": "hwfet"})
    assert "Check that it is the same route" in result.warnings[-1]


def test_a_controller_cannot_change_the_road():
    with pytest.raises(ValueError, match="read-only"):
        forecaster_for(requested("city")).ahead(AT_REST, 20).speed_mps[:] = 0


@pytest.mark.parametrize("horizon_s", [300, 600])
def test_a_receding_horizon_burns_nothing_within_electric_range(drive, horizon_s):
    assert drive("udds", soc__initial=0.37, controller__horizon_s=horizon_s).summary["fuel_l"] == 0


def test_a_key_of_another_kind_of_forecast_gets_a_note(drive):
    assert "forecast.route has no effect" in drive("us06", forecast__route="udds").notes[0]
