import io
import os
import re
from contextlib import redirect_stdout
from unittest.mock import patch

import pytest
from hypothesis import given
from hypothesis import strategies as st

from simulator.cli.printing import print_table

ROWS = [["", "Fuel", "Corrected", "Starts", "Solve"], ["mpc (costate)", "1.234", "1.219", "30", "0.064"]]


@pytest.mark.parametrize("columns", [24, 26, 40, 45])
def test_a_narrow_terminal_gets_every_number_whole_under_its_heading(columns, monkeypatch, capsys):
    monkeypatch.setenv("COLUMNS", str(columns))
    print_table(ROWS)
    printed = capsys.readouterr().out

    assert max(map(len, printed.splitlines())) <= columns
    pairs = []
    for part in printed.split("\n\n"):
        headings, numbers = part.split("mpc (costate)")
        pairs += zip(headings.split(), numbers.split(), strict=True)
    assert pairs == list(zip(*ROWS, strict=True))[1:]


def test_rows_whose_names_fill_the_terminal_are_printed_as_lists(monkeypatch, capsys):
    monkeypatch.setenv("COLUMNS", "40")
    keys = ["vehicle.battery.capacity_kwh", "vehicle.mass_kg"]
    rows = [[*keys, "Fuel", "Final"], ["", "", "L/100 km", "SOC"], ["3", "1500", "0.460", "0.219"]]
    print_table([*rows, ["4", "1500", "0.431", "0.386"]], keys=2)
    first, second = capsys.readouterr().out.split("\n\n")
    assert first.splitlines() == [
        "vehicle.battery.capacity_kwh  3",
        "vehicle.mass_kg               1500",
        "  Fuel L/100 km  0.460",
        "  Final SOC      0.219",
    ]
    assert second.endswith("0.386\n")


def test_a_list_names_its_only_key_too(monkeypatch, capsys):
    monkeypatch.setenv("COLUMNS", "34")
    print_table([["vehicle.battery.capacity_kwh", "Corrected", "Fuel"], ["3", "0.517", "0.623"]])
    assert capsys.readouterr().out.splitlines()[0] == "vehicle.battery.capacity_kwh  3"


@given(st.integers(13, 100), st.lists(st.integers(0, 10**7), min_size=2, max_size=6), st.integers(1, 12))
def test_no_width_breaks_or_loses_a_number(columns, numbers, words):
    cells = [f"{number / 1000:.3f}" for number in numbers]
    with patch.dict(os.environ, COLUMNS=str(columns)), redirect_stdout(io.StringIO()) as printed:
        print_table([["Run", *["Fuel, L/km"] * len(cells)], [" ".join(["name"] * words), *cells]])
    assert re.findall(r"[\d.]+", printed.getvalue()) == cells
    assert max(map(len, printed.getvalue().splitlines())) <= columns


def test_words_wrap_between_numbers(monkeypatch, capsys):
    monkeypatch.setenv("COLUMNS", "30")
    print_table([["Fuel", "0.862 L, 1.234 L/100 km (1.219 corrected)"]], numbers=False)
    assert capsys.readouterr().out == "Fuel  0.862 L, 1.234 L/100 km\n      (1.219 corrected)\n"


def test_a_pipe_gets_a_line_a_row(monkeypatch, capsys):
    monkeypatch.delenv("COLUMNS", raising=False)
    print_table([row * 10 for row in ROWS])
    assert len(capsys.readouterr().out.splitlines()) == 2
