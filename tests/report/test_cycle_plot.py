import io

import numpy as np
import pytest

from simulator.inputs.cycle_reader import read_cycle
from simulator.model.cycle import Cycle
from simulator.report.plots.cycle import plot_cycle


def test_a_flat_cycle_shows_only_its_speed():
    (axes,) = plot_cycle(read_cycle("wltc_3b")).axes
    assert axes.lines[0].get_ydata().max() == pytest.approx(131.3)


def test_hills_and_parking_are_shown_and_the_name_stays_text():
    parked_s = np.where(np.arange(101) == 50, 7200.0, 0)
    figure = plot_cycle(Cycle(r"$\oops{$", np.full(101, 10.0), np.full(101, 0.05), parked_s))
    figure.savefig(io.BytesIO())
    speed, grade, height = figure.axes
    assert [text.get_text() for text in speed.texts] == ["2.0 h"]
    assert grade.lines[0].get_ydata() == pytest.approx(5)
    assert height.lines[0].get_ydata()[-1] == pytest.approx(49.94, abs=0.01)
