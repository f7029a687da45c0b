import datetime as dt

import numpy as np
import pytest

from simulator.inputs.cycle_reader import read_cycle
from simulator.support.errors import InputError

# Along the equator a degree of longitude is the WGS 84 radius times π/180, with no geodesy to trust.
METRES_PER_DEGREE = 111_319.4908
UDDS = read_cycle("udds")
TRAVELLED_M = np.concatenate(([0], np.cumsum(UDDS.speed_mps[1:] + UDDS.speed_mps[:-1]) / 2))


def segment(east_m, north_m=0.0, time_s=None, extra=lambda index: ""):
    time_s = np.arange(len(east_m)) if time_s is None else time_s
    start = dt.datetime(2024, 5, 6, 23, 50)
    points = (
        f'<trkpt lat="{north / METRES_PER_DEGREE:.8f}" '
        f'lon="{(359.95 + east / METRES_PER_DEGREE) % 360 - 180:.8f}">'
        f"<time>{(start + dt.timedelta(seconds=float(t))).isoformat()}Z</time>{extra(index)}</trkpt>\n"
        for index, (t, east, north) in enumerate(zip(time_s, east_m, north_m + 0 * east_m, strict=True))
    )
    return f"<trkseg>\n{''.join(points)}</trkseg>"


@pytest.fixture
def read(tmp_path):
    def read(*segments, prologue='<?xml version="1.0" encoding="UTF-8"?>', encoding="utf-8"):
        head = '<gpx xmlns="http://www.topografix.com/GPX/1/1"><metadata><time>2001-01-01T00:00:00Z</time></metadata>'
        (tmp_path / "drive.gpx").write_text(f"{prologue}{head}<trk>{''.join(segments)}</trk></gpx>", encoding)
        return read_cycle(tmp_path / "drive.gpx")

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_positions_give_the_speed_across_the_date_line(read, encoding):
    cycle = read(segment(TRAVELLED_M), encoding=encoding)
    assert cycle.distance_km == pytest.approx(UDDS.distance_km, rel=1e-3)
    assert cycle.speed_mps == pytest.approx(UDDS.speed_mps, abs=0.6)


@pytest.mark.parametrize("step_s", [1, 5])
@pytest.mark.parametrize("noise_m", [0.5, 3.0])
def test_gps_noise_adds_neither_distance_nor_wild_acceleration(read, noise_m, step_s):
    east, north = np.random.default_rng(2).normal(0, noise_m, (2, len(TRAVELLED_M)))
    cycle = read(segment((TRAVELLED_M + east)[::step_s], north[::step_s], np.arange(0, 1370, step_s)))
    assert cycle.distance_km == pytest.approx(UDDS.distance_km, rel=0.015)
    assert cycle.max_speed_kmh == pytest.approx(UDDS.max_speed_kmh, abs=4)
    assert np.abs(np.diff(cycle.speed_mps)).max() < 3


def test_jitter_at_standstill_is_standing(read):
    east, north = np.random.default_rng(3).normal(0, 2, (2, 600))
    cycle = read(segment(np.concatenate((east, TRAVELLED_M)), np.concatenate((north, 0 * TRAVELLED_M))))
    assert not cycle.speed_mps[:600].any()
    assert cycle.distance_km == pytest.approx(UDDS.distance_km, rel=0.005)


def test_stray_positions_are_left_out(read):
    north = np.zeros(len(TRAVELLED_M))
    north[[0, 250, 251, 252, 800]] = 5000, 300, 300, 300, -60
    cycle = read(segment(TRAVELLED_M, north))
    assert cycle.distance_km == pytest.approx(UDDS.distance_km, rel=1e-3)
    assert any("5 missing or stray" in note for note in cycle.notes)


@pytest.mark.parametrize("tag", ["<speed>{}</speed>", "<extensions><x:speed>{}</x:speed></extensions>"])
def test_recorded_speeds_are_used_if_they_fit_the_track(read, tag):
    recorded = read(segment(TRAVELLED_M, extra=lambda index: tag.format(UDDS.speed_mps[index])))
    assert recorded.speed_mps == pytest.approx(UDDS.speed_mps, abs=0.5)
    assert recorded.max_speed_kmh == pytest.approx(UDDS.max_speed_kmh)
    in_kmh = read(segment(TRAVELLED_M, extra=lambda index: tag.format(3.6 * UDDS.speed_mps[index])))
    assert in_kmh.distance_km == pytest.approx(UDDS.distance_km, rel=1e-3)
    assert any("Did not use the recorded speeds" in note for note in in_kmh.notes)


def test_the_time_between_segments_is_parking(read):
    cycle = read(segment(TRAVELLED_M), segment(TRAVELLED_M + 14_000, time_s=np.arange(1370) + 1369 + 3600))
    assert (cycle.duration_s, cycle.parked_s.sum()) == (2 * 1369, 3600)
    assert cycle.distance_km == pytest.approx(2 * UDDS.distance_km, rel=1e-3)
    assert any("2.0 km during long gaps" in note for note in cycle.notes)


def test_a_long_tunnel_is_driven(read):
    time_s = np.array([*range(60), *range(460, 521)])
    cycle = read(segment(20.0 * time_s, time_s=time_s))
    assert (cycle.duration_s, cycle.distance_km) == (520, pytest.approx(10.4, rel=1e-4))


def test_elevation_gives_the_grade(read):
    cycle = read(
        segment(TRAVELLED_M, extra=lambda index: f"<ele>{100 + 0.03 * TRAVELLED_M[index]:.1f}</ele>")
    )
    assert cycle.grade == pytest.approx(0.03, abs=0.002)


def test_a_table_of_positions_reads_like_a_track(tmp_path):
    rows = "".join(f"{t},0,{10 + east / METRES_PER_DEGREE:.8f}\n" for t, east in enumerate(TRAVELLED_M))
    (tmp_path / "phone.csv").write_text(f"time_s,Latitude,Longitude\n{rows}")
    assert read_cycle(tmp_path / "phone.csv").distance_km == pytest.approx(UDDS.distance_km, rel=1e-3)


@pytest.mark.parametrize(
    ("body", "prologue", "message"),
    [
        ('<trkpt lat="1" lon="1"/><trkpt lat="1" lon="2"/>', "", "no times"),
        ("", "", "fewer than two track points"),
        ("\n<trkseg>", "", "line 2.*damaged"),
        ("&a;", '<!DOCTYPE gpx [<!ENTITY a "aaaa">]>', "entities"),
        (segment(np.arange(4.0), time_s=[0, 1, 5, 2]), "", "line 5: time runs backwards"),
        (segment(np.arange(4.0)).replace('lat="0', 'lat="north0', 1), "", "line 2: lat is"),
        (segment(np.repeat([0.0, 9000.0], 6)), "", "line 8: the position leaps"),
    ],
    ids=["route", "empty", "damaged", "entity", "backwards", "text", "leap"],
)
def test_faults_name_the_file_and_the_cause(read, body, prologue, message):
    with pytest.raises(InputError, match=f"drive.gpx.*{message}"):
        read(body, prologue=prologue)
