import pytest

from simulator.cli.printing import print_table

ROWS = [["", "Fuel", "Corrected", "Starts", "Solve"], ["mpc (costate)", "1.234", "1.219", "30", "0.064"]]


@pytest.mark.parametrize("columns", [20, 26, 40, 45])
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


def test_words_wrap_between_numbers(monkeypatch, capsys):
    monkeypatch.setenv("COLUMNS", "30")
    print_table([["Fuel", "0.862 L, 1.234 L/100 km (1.219 corrected)"]], numbers=False)
    assert capsys.readouterr().out == "Fuel  0.862 L, 1.234 L/100 km\n      (1.219 corrected)\n"


def test_a_pipe_gets_a_line_a_row(monkeypatch, capsys):
    monkeypatch.delenv("COLUMNS", raising=False)
    print_table([row * 10 for row in ROWS])
    assert len(capsys.readouterr().out.splitlines()) == 2
