import csv
import math

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from simulator.inputs.maps.reader import read_map, read_torque_limit, read_voltage_curve
from simulator.support.errors import InputError

GRID = "speed_rpm/torque_nm,-20,50,100\n1000,70.5,80,81\n3000,72,90.25,\n"
POINTS = [(1000, -20, 70.5), (1000, 50, 80), (1000, 100, 81), (3000, -20, 72), (3000, 50, 90.25)]
RAD_S, LB_FT = math.pi / 30, 1 / (4.4482216152605 * 0.3048)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("maps") / "map.csv"

    def saved(text, encoding="utf-8"):
        path.write_text(text, encoding)
        return path

    return saved


def assert_is_the_map(found):
    assert np.column_stack(found[:3]) == pytest.approx(np.array(POINTS))


GRIDS = {
    "plain": GRID,
    "titles": f"# Maker's sheet, 2019, 2020\nMotor 7\nRated,50,100\n\n{GRID}",
    "german": GRID.replace(",", ";")
    .replace(".", ",")
    .replace("speed_rpm/torque_nm", r"Drehzahl 1/min \ Moment Nm"),
    "blanks": "rpm / Nm  -20 50 100\n1000 70.5 80 81\n3000 72 90.25 -",
    "transposed": "torque_nm/speed_rpm,3000,1000\n100,,81\n50,90.25,80\n-20,72,70.5",
    "empty corner": GRID.replace("speed_rpm/torque_nm", ""),
    "indented": "".join(f",,{line}\n" for line in GRID.splitlines()),
    "percent signs": "rpm/Nm,-20,50,100\n1000,70.5%,80%,81%\n3000,72%,90.25%,",
    "other units": f"speed_rad_s/torque_lb_ft,{-20 * LB_FT},{50 * LB_FT},{100 * LB_FT}\n"
    f"{1000 * RAD_S},70.5,80,81\n{3000 * RAD_S},72,90.25,",
    "title above the axis": f",Torque (lb-ft),,\nSpeed (rpm),{-20 * LB_FT},{50 * LB_FT},{100 * LB_FT}\n"
    "1000,70.5,80,81\n3000,72,90.25,",
}


@pytest.mark.parametrize("form", GRIDS)
def test_saved_grids_give_the_same_points(saved, form):
    assert_is_the_map(found := read_map(saved(GRIDS[form], "utf-16")))
    assert found.is_grid


def test_a_workbook_holds_a_grid(tmp_path):
    book = openpyxl.Workbook()
    for row in (["speed_rpm/torque_nm", -20, 50, 100], [1000, 70.5, 80, 81], [3000, 72, 90.25]):
        book.active.append(row)
    book.save(tmp_path / "map.xlsx")
    assert_is_the_map(read_map(tmp_path / "map.xlsx"))


@given(st.permutations(range(5)), st.permutations(POINTS))
def test_test_points_may_come_in_any_order_with_other_columns(saved, order, points):
    rows = [
        ("Speed (rpm)", "Torque [N·m]", "Efficiency %", "Oil temperature", "run"),
        *((*p, 90, "a") for p in points),
    ]
    found = read_map(saved("\n".join(",".join(str(row[at]) for at in order) for row in rows)))
    assert_is_the_map(found)
    assert (found.is_grid, found.value_header, found.notes) == (False, "Efficiency %", ())


def test_repeated_test_points_are_averaged_with_a_note(saved):
    found = read_map(saved("rpm,Nm,z\n1000,10,1\n1000,10,3\n2000,20,5\n2000,30,"))
    assert (list(found.value), len(found.notes)) == ([2, 5], 2)


def test_the_caller_chooses_among_several_values(saved):
    path = saved("rpm,Nm,fuel g/s,BSFC g/kWh\n1000,10,1,300\n2000,20,2,250")
    assert list(read_map(path, "bsfc").value) == [300, 250]
    with pytest.raises(InputError, match="could each be"):
        read_map(path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (GRID.replace("80", "high"), 'line 2: a cell is "high"'),
        (GRID.replace("-20", "low"), 'line 1: an axis value is "low"'),
        (GRID.replace("-20", ""), "line 1.*missing"),
        (GRID.replace("1000", "idle"), 'line 2: an axis value is "idle"'),
        (GRID.replace("3000", "1000"), "line 3: 1000 is on the axis twice"),
        (GRID.replace("81", "81,5"), "line 2.*decimal commas"),
        (GRID.replace("speed_rpm/torque_nm", "torque_nm/speed_rpm"), "Name the side first"),
        (GRID.replace("torque_nm", "power_kw"), "not a torque"),
        ("speed/torque,10,20\n100,1,2\n300,3,4", "speed has no unit"),
        ("rpm/Nm,10,20\n1000,1,2", "at least two speeds"),
        ("rpm,Nm,eff\n1000,,80\n2000,5,81", "line 2: the torque is missing"),
        ("a,b\n1,2", "holds no map"),
        pytest.param("1,2,3,4\n" * 60_000, "limit of 200,000 cells", id="large"),
    ],
)
def test_faults_name_the_file_and_the_cause(saved, text, message):
    with pytest.raises(InputError, match=f"map.csv.*{message}"):
        read_map(saved(text))


def test_measured_maps_match_a_plain_reading(shared):
    paths = [path for path in (shared / "maps").glob("*.csv") if "limit" not in path.name]
    assert paths
    for path in paths:
        top, *rows = csv.reader(path.read_text().splitlines())
        cells = [(row[0], *pair) for row in rows for pair in zip(top[1:], row[1:], strict=True) if pair[1]]
        assert (np.column_stack(read_map(path)[:3]) == np.array(cells, dtype=float)).all()


def test_a_torque_limit_is_sorted_and_converted(saved):
    speed_rpm, torque_nm = read_torque_limit(
        saved("Max torque;Speed;Power\nlb-ft;rpm;hp\n50,5;4000;38\n100;1000;19")
    )
    assert (list(speed_rpm), list(torque_nm)) == ([1000, 4000], pytest.approx([100 / LB_FT, 50.5 / LB_FT]))


@pytest.mark.parametrize(
    "text",
    ["soc,voltage_v\n0,3.2\n1,4.1", "# SoC,OCV [V]\n1,4.1\n0,3.2", "OCV (mV)\tSOC (%)\n3200\t0\n4100\t100"],
)
def test_a_voltage_curve_comes_as_fractions_and_volts(saved, text):
    assert np.array(read_voltage_curve(saved(text))) == pytest.approx(np.array([[0, 1], [3.2, 4.1]]))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("soc,v\n0,3\n0,4\n1,5", "line 3.*twice"),
        ("soc,v\n0,3\n1,-4", "line 3.*above zero"),
        ("soc,v\n0,3\n300,4", "line 3.*outside"),
        ("soc,v\n0,3\n0.5,\n1,4", "line 3.*missing"),
        ("soc,v\n0,3", "fewer than two"),
        ("0,3\n1,4", "header soc,voltage_v"),
    ],
)
def test_a_bad_curve_is_refused(saved, text, message):
    with pytest.raises(InputError, match=f"map.csv.*{message}"):
        read_voltage_curve(saved(text))
