import itertools
from pathlib import Path

import numpy as np
import pytest

from simulator import InputError
from simulator.studies.sweep.grid import Grid
from simulator.support.limits import MAX_SWEEP_CASES


def grid(vary, overrides=None, **flags):
    return Grid("wltc_commute", vary, flags, overrides)


@pytest.mark.parametrize(
    ("key", "given", "values"),
    [
        ("seed", "0..3", [0, 1, 2, 3]),
        ("seed", "7, 0..10:5", [7, 0, 5, 10]),
        ("soc.initial", "0.1..0.4:0.1", [0.1, 0.2, 0.3, 0.4]),
        ("vehicle.road_load.b_n_per_kmh", "-1..1", [-1, 0, 1]),
        ("controller.horizon_s", "60,null", [60, None]),
        ("cold_start", "true,false", [True, False]),
        ("vehicle.gearbox.ratios", "[3,2,1],[4, 1]", [[3, 2, 1], [4, 1]]),
        ("cycle", "{source: us06, repeat: 2},udds", [{"source": "us06", "repeat": 2}, "udds"]),
        ("cycle", '"a, b.csv",Ann\'s.csv,../c.csv,007', ["a, b.csv", "Ann's.csv", "../c.csv", "007"]),
        ("cycle", [Path("udds")], ["./udds"]),
        ("seed", np.arange(2), [0, 1]),
        ("seed", 3, [3]),
    ],
)
def test_values_are_read_from_lists_ranges_and_arrays(key, given, values):
    assert repr(grid({key: given}).values[key]) == repr(values)


def test_the_last_key_changes_fastest():
    cases = grid({"controller": "mpc,cdcs", "seed": "0..1"}).cases
    assert [tuple(case.values()) for case in cases] == [("mpc", 0), ("mpc", 1), ("cdcs", 0), ("cdcs", 1)]


def test_a_folder_or_a_pattern_gives_its_trips_in_order(write_log):
    for name in ("b.vdri", "a.GPX", ".hidden.csv", "~$open.xlsx", "notes.md", "sweep.csv"):
        write_log(f"logs [1]/{name}")
    write_log("more/c.csv")
    found = grid({"cycle": "logs [1],udds,mo*/*.csv"}).values["cycle"]
    assert [Path(each).as_posix() for each in found] == [
        "logs [1]/a.GPX",
        "logs [1]/b.vdri",
        "udds",
        "more/c.csv",
    ]


@pytest.mark.parametrize(
    ("vary", "words"),
    [
        ({}, "Nothing varies"),
        ({"mass": "1,2"}, 'Did you mean "vehicle.mass_kg"'),
        ({"fit": "global"}, 'Did you mean "controller.fit"'),
        ({"soc.intial": "0.5"}, 'Did you mean "soc.initial"'),
        ({"seed.x": "1"}, "not a known key"),
        ({"seed": "1,,2"}, "a value is missing"),
        ({"seed": []}, "has no values"),
        ({"seed": "9..0"}, "must rise"),
        ({"seed": "0..9:0"}, "must rise"),
        ({"seed": "0...9"}, "not a range"),
        ({"soc.initial": "0.3..0.9"}, "needs a step"),
        ({"soc.initial": "0,5,0,9"}, "lists 0 twice"),
        ({"soc.initial": [float("nan")]}, "finite numbers"),
        ({"seed": [print]}, "finite numbers, text"),
        ({"cycle": "."}, "holds no cycle file"),
        ({"cycle": "*.gpx"}, "Check the pattern"),
        ({"controller": "mpc", "controller.kind": "dp"}, "set the same key"),
        ({"seed": "0..999999999999999"}, "limit of 10,000"),
        ({"seed": itertools.count()}, "limit of 10,000"),
        (
            dict.fromkeys(("seed", "vehicle.mass_kg", "cycle.repeat"), range(MAX_SWEEP_CASES)),
            "over the limit",
        ),
    ],
)
def test_a_bad_list_is_refused_with_its_cure(vary, words):
    with pytest.raises(InputError, match=words):
        grid(vary)


def test_a_key_cannot_be_both_varied_and_fixed():
    with pytest.raises(InputError, match="and overrides seed"):
        grid({"seed": "0,1"}, {"seed": 2})
    with pytest.raises(InputError, match="and solver"):
        grid({"controller.solver": "admm"}, solver="costate")


def test_the_default_folder_follows_the_request_and_not_the_files(write_log):
    write_log("trips/a.csv")
    first = grid({"cycle": "trips"}).default_folder
    write_log("trips/b.csv")
    assert grid({"cycle": "trips"}).default_folder == first
    assert grid({"cycle": "trips"}, {"seed": 1}).default_folder != first
    assert grid({"cycle": "trips"}, controller="dp").default_folder != first
