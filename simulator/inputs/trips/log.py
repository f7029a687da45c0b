"""A trip as it was recorded, in SI units, before any repair."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from simulator.support import errors
from simulator.support.arrays import Bools, Floats, Ints
from simulator.support.errors import InputError

CHANNELS = ("speed_mps", "grade", "elevation_m", "latitude_deg", "longitude_deg", "travelled_m")


class Options(NamedTuple):
    """What the user says about a file. Each has a flag and a scenario key of the same name."""

    speed_unit: str | None = None
    grade_unit: str | None = None
    time_unit: str | None = None
    speed_column: str | None = None
    time_column: str | None = None


def option(name: str) -> str:
    """How to set an option, for an error message."""
    return f"{errors.option(name)} (in a scenario, cycle.{name})"


@dataclass(frozen=True, eq=False)
class Log:
    """One sample a row. A channel is None if the file lacks it, and NaN where a cell is empty."""

    source: str
    lines: Ints
    time_s: Floats
    speed_mps: Floats | None = None
    grade: Floats | None = None
    elevation_m: Floats | None = None
    latitude_deg: Floats | None = None
    longitude_deg: Floats | None = None
    travelled_m: Floats | None = None  # Along the positions.
    dated: bool = False  # The times came from a clock, so a logger wrote them.
    row_word: str = "line"
    notes: list[str] = field(default_factory=list)

    def place(self, index: int | np.integer) -> str:
        return f"{self.row_word} {self.lines[index]}"

    def error(self, index: int | np.integer, message: str) -> InputError:
        return InputError(f"{self.source}, {self.place(index)}: {message}")

    def channels(self) -> dict[str, Floats]:
        return {name: values for name in CHANNELS if (values := getattr(self, name)) is not None}

    def only(self, keep: Bools) -> "Log":
        """The samples that `keep` marks."""
        kept: dict = {name: values[keep] for name, values in self.channels().items()}
        return replace(self, lines=self.lines[keep], time_s=self.time_s[keep], **kept)


def lasting(seconds: float) -> str:
    """A duration for a note."""
    for unit, size in (("days", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.1f} {unit}" if seconds < 1e12 else f"{seconds / size:.1e} {unit}"
    return f"{seconds:.3g} s"
