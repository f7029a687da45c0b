import csv

import numpy as np
import pytest

from simulator.inputs.bundled import bundled
from simulator.inputs.cycle_reader import read_cycle
from simulator.model.cycle import Cycle, join, parking
from simulator.support.errors import InputError
from simulator.support.limits import MAX_REPEATS

MPH = 0.44704


def typed(name, speeds, parked=None, notes=()):
    speeds = np.array(speeds, dtype=float)
    return Cycle(name, speeds, speeds / 1000, np.array(parked or 0 * speeds, dtype=float), notes)


@pytest.mark.parametrize(
    ("name", "points", "sum_kmh", "distance_km"),
    [
        ("wltc_1", 1612, 41_139.6, 11.428),
        ("wltc_2", 1801, 81_536.9, 22.649),
        ("wltc_3a", 1801, 83_496.9, 23.194),
        ("wltc_3b", 1801, 83_758.6, 23.266),
        ("nedc", 1180, 39_647.5, 11.013),
    ],
)
def test_un_cycles_have_their_published_sums(name, points, sum_kmh, distance_km):
    cycle = read_cycle(name)
    assert (len(cycle.speed_mps), cycle.notes) == (points, ())
    assert cycle.speed_mps.sum() * 3.6 == pytest.approx(sum_kmh, abs=0.01)
    assert round(cycle.distance_km, 3) == distance_km


@pytest.mark.parametrize(
    ("name", "points", "sum_mph", "distance_km", "metres_per_mile"),
    [
        ("udds", 1370, 26_821.8, 11.990, 1609.37),
        ("hwfet", 766, 36_924.7, 16.507, 1609.37),
        ("us06", 601, 28_828.7, 12.888, 1609.344),
    ],
)
def test_epa_cycles_have_their_reference_sums(name, points, sum_mph, distance_km, metres_per_mile):
    # The reference sums come from FASTSim's tables in m/s, two of which were made with a mile 16 ppm long.
    cycle = read_cycle(name)
    tenths = cycle.speed_mps / MPH * 10
    assert tenths == pytest.approx(tenths.round())
    assert (len(tenths), cycle.notes) == (points, ())
    assert tenths.sum() / 10 * metres_per_mile / 1609.344 == pytest.approx(sum_mph, abs=0.05)
    assert round(cycle.distance_km, 3) == distance_km


def test_ftp75_is_the_udds_and_its_first_505_seconds():
    udds, ftp = read_cycle("udds"), read_cycle("ftp75")
    assert list(ftp.speed_mps) == [*udds.speed_mps, *udds.speed_mps[1:506]]
    assert (len(ftp.speed_mps), round(ftp.distance_km, 2)) == (1875, 17.77)


def test_every_bundled_cycle_credits_its_source():
    assert [path.read_text().count("# Source: ") for path in bundled("cycle").values()] == [1] * 10


def test_other_peoples_files_read_to_their_expected_figures(shared):
    with (shared / "outside" / "expected.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert rows
    for row in rows:
        cycle = read_cycle(shared / "outside" / row["file"])
        assert float(row["distance_km_low"]) <= cycle.distance_km <= float(row["distance_km_high"]), row
        assert cycle.max_speed_kmh == pytest.approx(float(row["max_speed_kmh"]), abs=1), row


def test_repeats_share_their_end_points():
    wltc = read_cycle("wltc_3b")
    trip = join([(wltc, 3)])
    assert (trip.duration_s, trip.notes) == (5400, ())
    assert trip.distance_km == pytest.approx(3 * wltc.distance_km)


def test_a_jump_at_a_seam_gets_a_ramp_and_one_note():
    trip = join([(typed("a", [0, 3], notes=("Mended.",)), 3)])
    assert list(trip.speed_mps) == [0, 3, 2, 1, 0, 3, 2, 1, 0, 3]
    assert trip.notes == (
        "Mended.",
        "a ends at 10.8 km/h and a starts at 0.0 km/h: added a ramp of 3 s between them.",
    )


def test_parking_and_grade_keep_their_places():
    trip = join([(typed("a", [0, 2, 0], [0, 0, 60]), 1), (typed("b", [0, 5, 0], [30, 0, 0]), 2)])
    assert list(trip.parked_s) == [0, 0, 90, 0, 30, 0, 0]
    assert trip.grade == pytest.approx(trip.speed_mps / 1000)
    assert trip.summary() == {
        "duration_s": 6,
        "distance_km": 0.012,
        "max_speed_kmh": 18.0,
        "max_grade_percent": 0.5,
        "parked_s": 120.0,
        "notes": [],
    }


@pytest.mark.parametrize(
    ("repeats", "message"), [(0, "from 1 to"), (10**12, "from 1 to"), (MAX_REPEATS, "72 h")]
)
def test_too_many_repeats_are_refused(repeats, message):
    with pytest.raises(InputError, match=message):
        join([(read_cycle("wltc_3b"), repeats)])


def test_parking_may_stand_first_between_and_last_and_the_car_stops_for_it():
    moving = typed("a", [1, 2])
    trip = join([(parking(5), 1), (moving, 1), (parking(60), 2), (moving, 1), (parking(7), 1)])
    assert list(trip.speed_mps) == [0, 1, 2, 1, 0, 1, 2, 1, 0]
    assert list(trip.parked_s) == [5, 0, 0, 0, 120, 0, 0, 0, 7]
    assert "a ends at 7.2 km/h: added a stop of 2 s before parking." in trip.notes
    with pytest.raises(InputError, match="no cycle"):
        join([(parking(5), 1)])
