"""The faults of real loggers, each laid over a trip whose true speeds are known."""

import csv

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

from simulator.inputs.cycle_reader import read_cycle
from simulator.support.errors import InputError

TRUE_MPS = read_cycle("udds").speed_mps[:506]
SECONDS = np.arange(506.0)
ALONG_M = np.append(0, np.cumsum(TRUE_MPS[1:] + TRUE_MPS[:-1]) / 2)
TRUE_KM = ALONG_M[-1] / 1000
TRACK = {"latitude": 0 * SECONDS, "longitude": 10 + ALONG_M / 111_319.4908}  # Along the equator.
FAULTS = {
    "stuck": lambda values, at: np.where(at > SECONDS, values, values[at]),
    "zero": lambda values, at: np.where(at > SECONDS, values, 0),
    "silent": lambda values, at: np.where(at > SECONDS, values, np.nan),
}


@pytest.fixture
def read(tmp_path):
    def read(text, name="trip.csv", **options):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return read_cycle(tmp_path / name, **options)

    return read


def noted(cycle, text):
    return any(text in note for note in cycle.notes)


def logged(**columns):
    return {"time_s": SECONDS, **columns}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("name", ["Vehicle speed", "Velocidad del vehículo", "Szybkość km/h"])
def test_a_failing_gps_speed_never_wins_by_having_more_rows(read, fault, name):
    gps, rows = FAULTS[fault](TRUE_MPS * 3.6, 60), ['"SECONDS";"PID";"VALUE";"UNITS";']
    for second, kmh in enumerate(TRUE_MPS * 3.6):
        rows += [f'"{second + part}";"Speed (GPS)";"{gps[second]}";"km/h";' for part in (0, 0.25, 0.5)]
        rows.append(f'"{second + 0.6}";"{name}";"{kmh:.0f}";"km/h";')
    assert read("\n".join(rows)).distance_km == pytest.approx(TRUE_KM, rel=0.005)


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("witness", [{"gps_speed_mps": TRUE_MPS}, TRACK, {"odometer": 9000 + ALONG_M / 1000}])
@pytest.mark.parametrize("at", [60, 250])
def test_a_failing_speed_is_made_up_from_what_else_the_log_holds(fault, witness, at):
    cycle = read_cycle(logged(speed_mps=FAULTS[fault](TRUE_MPS, at), **witness))
    assert cycle.distance_km == pytest.approx(TRUE_KM, rel=0.005)
    assert noted(cycle, "gives no speed")


@settings(max_examples=25)
@given(st.integers(0, 2**32), st.sampled_from([1, 3, 8]))
def test_a_sound_speed_is_untouched_by_noisy_late_and_stepwise_witnesses(seed, fix_every):
    random, own_kmh = np.random.default_rng(seed), np.round(TRUE_MPS * 3.6)
    held = np.maximum(np.arange(506) // fix_every * fix_every - 2, 0)
    track = {name: (values + random.normal(0, 1e-5, 506))[held] for name, values in TRACK.items()}
    gps_mps = np.abs(0.97 * TRUE_MPS + random.normal(0, 0.3, 506))[held]
    odometer_km = np.floor(ALONG_M / 100) / 10
    cycle = read_cycle(logged(speed_kmh=own_kmh, gps_speed_mps=gps_mps, odometer_km=odometer_km, **track))
    assert cycle.speed_mps * 3.6 == pytest.approx(own_kmh, abs=1.01)
    assert not noted(cycle, "against")


def test_a_chosen_speed_is_kept_and_the_note_gives_the_distance_lost():
    gps_mps = FAULTS["silent"](TRUE_MPS, 130)
    cycle = read_cycle(logged(gps_speed_mps=gps_mps, speed_mps=TRUE_MPS), speed_column="gps")
    assert cycle.distance_km == pytest.approx(ALONG_M[129] / 1000)
    assert noted(cycle, f"{TRUE_KM - ALONG_M[129] / 1000:.2f} km may be lost")


def test_without_a_witness_a_silent_or_frozen_end_is_noted():
    silent, frozen = (
        read_cycle(logged(gps_mps=FAULTS[fault](TRUE_MPS, 250))) for fault in ("silent", "stuck")
    )
    assert noted(silent, f"that would be {TRUE_MPS[249] * 256 / 1000:.2f} km")
    assert noted(frozen, "If the receiver was stuck")


def test_a_wrong_unit_shows_against_the_witnesses():
    with pytest.raises(InputError, match="different speeds"):
        read_cycle(logged(speed_kmh=TRUE_MPS / 0.44704, gps_speed_mps=TRUE_MPS))
    assert noted(read_cycle(logged(speed=TRUE_MPS * 3.6, **TRACK), speed_unit="mph"), "wrong unit")


def test_vecto_by_distance_is_driven_between_its_targets(read):
    cycle = read("<s>,<v>,<grad>,<stop>\n0,0,0.2,10\n1,72,0.2,0\n1000,0,-0.1,5\n")
    # 20 s up to 20 m/s, 600 m at it, 20 s down, and the two stops.
    assert (cycle.duration_s, cycle.max_speed_kmh) == (85, pytest.approx(72, rel=1e-3))
    assert (cycle.distance_km, cycle.max_grade_percent) == pytest.approx((1, 0.2))


@pytest.mark.parametrize(("header", "name"), [("<t>,<v>,<grad>", "a.csv"), ("t,v,grad", "a.vdri")])
def test_vecto_by_time_is_in_kmh_and_percent(read, header, name):
    cycle = read(f"{header}\n0,0,0.2\n1,3.6,0.2\n2,0,0.2", name)
    assert (list(cycle.speed_mps), cycle.max_grade_percent) == ([0, 1, 0], pytest.approx(0.2))


def test_a_route_accelerates_evenly_between_its_points(read):
    cycle = read("distance_km,speed_mps,elevation_m\n0,0,100\n0.2,20,106\n1.2,20,136\n1.6,0,148")
    corners = np.interp(np.arange(111), [0, 20, 70, 110], [0, 20, 20, 0])
    assert cycle.speed_mps == pytest.approx(corners, abs=1 / 8)  # A second's mean rounds a corner by a/8.
    assert np.median(cycle.grade) == pytest.approx(0.03, abs=1e-3)


@pytest.mark.parametrize("distance", ["km", "position_km", "Chainage [km]"])
def test_a_route_of_speed_limits_holds_each_to_the_next_row(read, distance):
    cycle = read(f"{distance},speed_limit_kmh,z_m\n0,36,0\n1,72,10\n3,72,30")
    # 100 s at 10 m/s, 10 s and 150 m up to 20 m/s, and the rest at that.
    assert cycle.duration_s == pytest.approx(100 + 10 + 1850 / 20, abs=1)
    assert cycle.grade == pytest.approx(0.01, abs=1e-3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("distance_m,kmh\n0,0\n100,0\n200,50", "line 2: the speed is zero"),
        ("distance_m,kmh\n0,9\n100,9\n50,9", "line 4: the distance falls"),
        ("distance,kmh\n0,9\n100,9", "has no unit"),
        ("distance_km,kmh\n0,9\n1e12,9", "limit"),
    ],
)
def test_a_route_that_cannot_be_driven_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_jumps_in_a_phones_height_make_no_hills_and_leave_the_real_one():
    height_m = 200 + 0.02 * ALONG_M + np.random.default_rng(4).normal(0, 2, 506)
    height_m[80:100] -= 30
    height_m[230:260] += 20
    log = logged(speed_mps=TRUE_MPS, height_m=height_m)
    assert read_cycle(log).grade == pytest.approx(0.02, abs=0.012)
    assert not read_cycle(log, ignore_elevation=True).grade.any()


@pytest.mark.parametrize("seed", range(5))
def test_a_height_that_wanders_makes_no_steep_hills(seed):
    height_m = 200 + lfilter([1.2], [1, -0.95], np.random.default_rng(seed).normal(size=506))
    assert read_cycle(logged(speed_mps=TRUE_MPS, height_m=height_m)).max_grade_percent < 2.5


def test_a_height_that_is_seldom_refreshed_gives_the_slope_and_not_its_steps():
    time_s = np.arange(601)
    cycle = read_cycle({"time_s": time_s, "mps": 0 * time_s + 20, "height_m": 100 + time_s // 30 * 24})
    assert cycle.grade == pytest.approx(24 / 600, abs=0.002)


def test_a_row_a_minute_with_no_speed_at_rest_is_completed_from_the_odometer():
    time_s = np.arange(3600)
    mps = np.clip(np.minimum(time_s - 610, 1790 - time_s), 0, 22 + np.sin(time_s / 100))
    rows = {"time_s": time_s, "mps": np.where(mps > 0, mps, np.nan), "odometer_m": np.cumsum(mps)}
    cycle = read_cycle({name: values[::60] for name, values in rows.items()})
    assert cycle.distance_km == pytest.approx(mps.sum() / 1000, rel=0.02)
    assert not noted(cycle, "would be")


def test_heights_in_rows_of_their_own_give_the_grade():
    time_s = np.arange(600) / 2
    is_speed = np.arange(600) % 2 == 0
    speed_mps, height_m = np.where(is_speed, 10, np.nan), np.where(is_speed, np.nan, 100 + 0.3 * time_s)
    cycle = read_cycle({"time_s": time_s, "speed_mps": speed_mps, "altitude_m": height_m})
    assert cycle.grade == pytest.approx(0.03, abs=0.002)


@pytest.mark.parametrize("names", [("714", "963"), ("1", "2")], ids=["numbered", "only restarting"])
def test_several_trips_are_driven_in_turn_or_chosen(names):
    log = {"time_s": np.tile(SECONDS, 2), "speed_mps": np.append(TRUE_MPS, TRUE_MPS / 2)}
    log |= {"Trip": np.repeat(names, 506)} if names[0] != "1" else {}
    both = read_cycle(log)
    assert (both.distance_km, both.parked_s.sum()) == pytest.approx((1.5 * TRUE_KM, 600))
    assert read_cycle(log, trip=int(names[1])).distance_km == pytest.approx(TRUE_KM / 2)
    with pytest.raises(InputError, match=f"no such trip.*{names[0]}, {names[1]}"):
        read_cycle(log, trip="x")


def test_a_counter_that_wraps_at_speed_is_no_new_trip():
    with pytest.raises(InputError, match="row 60: time runs backwards"):
        read_cycle({"time_s": SECONDS % 60, "speed_mps": 10 + SECONDS / 100})


def test_the_way_between_two_gpx_tracks_is_not_driven(read):
    point = '<trkpt lat="0" lon="{:.8f}"><time>2024-01-01T08:{:02}:{:02}Z</time></trkpt>'.format
    tracks = (
        "".join(point(10 + 20 * t / 111_319.4908, *divmod(t, 60)) for t in range(start, start + 101))
        for start in (0, 500)
    )
    cycle = read(f"<gpx>{''.join(f'<trk><trkseg>{each}</trkseg></trk>' for each in tracks)}</gpx>")
    assert cycle.distance_km == pytest.approx(
        4 + 0.4, abs=0.02
    )  # And a stop and a start of about 200 m each.
    assert noted(cycle, "8.0 km during long gaps")


@pytest.mark.parametrize("missing", ["NaN", "n/a", "#N/A", "None", "null", "NA", "n.a.", "NaT", "∞"])
def test_the_usual_words_for_a_missing_value_are_bridged(read, missing):
    cycle = read(f"time_s,speed_mps\n0,0\n1,1\n2,{missing}\n3,3\n{missing},{missing}\n4,4")
    assert (list(cycle.speed_mps), noted(cycle, "no speed")) == ([0, 1, 2, 3, 4], True)


def test_a_clock_that_slips_back_is_mended():
    cycle = read_cycle({"time_s": np.append(np.arange(50), np.arange(47.5, 101)) / 10, "mps": [5] * 104})
    assert (cycle.distance_km, noted(cycle, "steps back")) == (pytest.approx(0.05, rel=0.01), True)


@pytest.mark.parametrize(("header", "factor"), [("rpm,speed_mps,time_s", 1), ("rpm,speed_kmh,time_s", 3.6)])
def test_a_header_that_changes_is_followed(read, header, factor):
    rows = [f"{t},{v},900" if t < 250 else f"900,{v * factor},{t}" for t, v in enumerate(TRUE_MPS)]
    cycle = read("\n".join(["time_s,speed_mps,rpm", *rows[:250], header, *rows[250:]]))
    assert cycle.speed_mps == pytest.approx(TRUE_MPS)


@pytest.mark.parametrize(
    "top",
    [
        "UDDS.TXT\tUrban Schedule\nTest Time, secs Target Speed, mph",
        "#1\n# time(s)    velocity(mph)\ndouble cycle(3,2)",
        "#1\ndouble cycle(3,2)  # time(s) velocity(mph)",
    ],
)
def test_names_set_apart_by_blanks_head_columns_set_apart_by_tabs(read, top):
    assert list(read(f"{top}\n0\t0\n1\t1\n2\t0").speed_mps) == [0, 0.44704, 0]


@pytest.mark.parametrize("rows", ["0 0\n1 1\n2 0", "0, 0;\n1, 1;\n2, 0;"])
def test_a_modelica_table_takes_any_separator(read, rows):
    assert list(read(f"#1\ndouble v(3,2) # time [s], speed [m/s]\n{rows}").speed_mps) == [0, 1, 0]


def test_trips_under_titles_of_their_own_are_driven_in_turn(read):
    table = "time_s,speed_mps\n" + "".join(f"{t},{v}\n" for t, v in enumerate(TRUE_MPS))
    assert read(f"Trip 1\n{table}\nTrip 2\n{table}").distance_km == pytest.approx(2 * TRUE_KM)


def test_a_bridged_gap_is_noted_with_its_distance():
    cycle = read_cycle(logged(mps=np.where((SECONDS > 100) & (SECONDS < 150), np.nan, 20)))
    assert noted(cycle, "1.00 km and 50 s in all")


GPX = "".join(f'<trkpt lat="1" lon="1.000{t}"><time>2024-01-01T08:00:0{t}Z</time></trkpt>' for t in range(3))


@pytest.mark.parametrize(
    ("text", "key", "value"),
    [
        (f"<gpx>{GPX}</gpx>", "speed_unit", "mph"),
        (f"<gpx>{GPX}</gpx>", "sheet", "Data"),
        ("time_s,lat,lon\n0,1,1\n1,1,1.0001", "speed_unit", "mph"),
        ("time,mps\n08:00:00,1\n08:00:01,1", "time_unit", "ms"),
        ("distance_m,mps\n0,9\n90,9", "time_unit", "ms"),
        ("time_s,speed_mps,grade_ratio,parked_s\n0,1,0,0\n1,1,0,0", "speed_unit", "mph"),
    ],
)
def test_an_option_that_can_do_nothing_gets_a_note(read, text, key, value):
    assert noted(read(text, **{key: value}), f"cycle.{key}) has no effect")
    assert not noted(read(text), "no effect")


def test_a_second_modelica_table_is_not_driven_as_speed(read):
    text = "#1\n# time(s) speed(m/s)\ndouble v(2,2)\n0 1\n1 1\n# time(s) gear\ndouble g(2,2)\n0 3\n1 3"
    assert list(read(text).speed_mps) == [1, 1]


def test_logs_in_the_shapes_of_real_tools_read_to_their_expected_figures(shared):
    with (shared / "logs" / "expected.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["kind"] == "cycle"]
    assert rows
    for row in rows:
        cycle = read_cycle(shared / "logs" / row["file"], speed_unit=row["flags"].partition(" ")[2] or None)
        assert float(row["distance_km_low"]) <= cycle.distance_km <= float(row["distance_km_high"]), row
        assert cycle.max_speed_kmh == pytest.approx(float(row["max_speed_kmh"]), rel=0.03), row
        low, high = float(row["max_abs_grade_low"] or 0), float(row["max_abs_grade_high"] or 1)
        assert low <= cycle.max_grade_percent / 100 <= high, row


def test_sensor_rows_that_each_carry_a_position_still_give_the_cars_own_speed(read):
    rows = ['"SECONDS";"PID";"VALUE";"UNITS";"LATITUDE";"LONGTITUDE";']
    for second, mps in enumerate(TRUE_MPS):
        place = f'"0.0";"{TRACK["longitude"][second]:.7f}";'
        rows += [
            f'"{second}";"Altitude (GPS)";"{100 + 0.02 * ALONG_M[second]}";"m";{place}',
            f'"{second}";"Vehicle speed";"{mps * 3.6}";"km/h";{place}',
            f'"{second + 0.3}";"Engine RPM";"900";"rpm";{place}',
        ]
    cycle = read("\n".join(rows))
    assert cycle.speed_mps == pytest.approx(TRUE_MPS)
    assert cycle.grade == pytest.approx(0.02, abs=0.002)


def test_a_repeated_header_may_differ_in_case_and_a_unit_may_stand_twice(read):
    assert list(read("time_s,mps\n0,1\n1,2\nMPS,TIME_S\n3,2").speed_mps) == [1, 2, 3]
    assert read("distance_m,speed_mps\nm,m/s\n0,10\n100,10").duration_s == 10
