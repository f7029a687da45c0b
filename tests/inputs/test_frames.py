"""Trips given as arrays, and trips saved with a result."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from simulator.inputs.cycle_reader import cycle_csv, read_cycle
from simulator.model.cycle import Cycle
from simulator.support.errors import InputError

SECONDS = np.arange(21)
KMH = 36 - 3.6 * np.abs(SECONDS - 10)
STAMPS = pd.date_range("2024-03-31 01:59:50", periods=21, freq="s", tz="Europe/Berlin")
FRAMES = {
    "lists": {"time_s": SECONDS.tolist(), "speed_kmh": KMH.tolist()},
    "frame": pd.DataFrame({"note": "fine", "Time [ms]": 1000 * SECONDS, "Speed (m/s)": KMH / 3.6}),
    "named index": pd.DataFrame({"time_s": SECONDS, "speed_kmh": KMH}).set_index("time_s"),
    "zoned index": pd.DataFrame({"speed_kmh": KMH}, index=STAMPS),
    "timestamps": pd.DataFrame({"timestamp": STAMPS.tz_convert(None), "speed_kmh": KMH}),
    "durations": pd.DataFrame({"time": STAMPS - STAMPS[0], "speed_kmh": KMH}),
    "nan": {"time_s": SECONDS, "speed_kmh": np.where(SECONDS == 4, np.nan, KMH)},
    "masked": {"time_s": SECONDS, "speed_kmh": np.ma.masked_equal(np.where(SECONDS == 4, 99, KMH), 99)},
    "nullable": pd.DataFrame({"time_s": SECONDS, "kph": pd.Series(KMH, dtype="Float64").mask(SECONDS == 4)}),
}


@pytest.mark.parametrize("form", FRAMES)
def test_arrays_read_like_a_file(form):
    assert read_cycle(FRAMES[form]).speed_mps * 3.6 == pytest.approx(KMH)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"time_s": [0, 1, 2], "speed_kmh": [0, "fast", 0]}, 'row 1: "speed_kmh" is "fast"'),
        ({"time_s": [0, 1, 2], "speed_kmh": [0, 1, np.inf]}, 'row 2: "speed_kmh" is "inf"'),
        ({"time_s": [0, 1, 2], "speed_kmh": [0, 1]}, '"speed_kmh" has 2 rows'),
        ({"time_s": [0, 1, 2], "speed_kmh": 50}, '"speed_kmh" is not a column'),
        ({"time_s": [0, 1, 2], "speed": [0, 1, 0]}, "no unit"),
        ({"time_s": [], "speed_kmh": []}, "fewer than two rows"),
        ({}, "no time and speed columns"),
    ],
)
def test_faults_in_arrays_name_the_column(columns, message):
    with pytest.raises(InputError, match=message):
        read_cycle(columns)


@settings(max_examples=40)
@given(st.integers(0, 2**32), st.text(), st.lists(st.text(), max_size=3))
def test_a_saved_cycle_reads_back_exactly(tmp_path_factory, seed, name, notes):
    random = np.random.default_rng(seed)
    # Spikes and lone zeros, which a first reading would refuse or mend.
    speed_mps, parked_s = random.uniform(0, 60, (2, 30)) * random.integers(0, 2, (2, 30))
    cycle = Cycle(name, speed_mps, random.uniform(-0.4, 0.4, 30), parked_s, tuple(notes))
    path = tmp_path_factory.getbasetemp() / "saved.csv"
    path.write_text(cycle_csv(cycle))
    again = read_cycle(path)
    assert (again.name, again.notes) == (cycle.name, cycle.notes)
    for field in ("speed_mps", "grade", "parked_s"):
        assert getattr(again, field).tolist() == getattr(cycle, field).tolist()


def test_a_saved_cycle_that_was_edited_is_checked(tmp_path):
    text = cycle_csv(read_cycle(FRAMES["lists"]))
    (tmp_path / "trip.csv").write_text(text.replace("\n3,3.0", "\n3,-3.0").replace("\n10,", "\n10,-"))
    with pytest.raises(InputError, match=r"line \d+: speed_mps is -"):
        read_cycle(tmp_path / "trip.csv")
