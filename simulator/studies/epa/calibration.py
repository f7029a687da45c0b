"""Fits a vehicle's unpublished numbers to its `measured` section."""

import os
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from simulator.inputs.config.layers import Layer, merged, nested
from simulator.inputs.config.scenario_vehicles import map_paths
from simulator.inputs.config.vehicle import load_vehicle, vehicle_from_layers
from simulator.model.vehicle import Vehicle
from simulator.results.folder import OutputFolder, write_atomically
from simulator.simulation.loop import Progress
from simulator.studies.epa import fitting
from simulator.studies.epa.measurements import (
    errors_percent,
    impossible_recharges,
    likely_misreadings,
    measurements,
)
from simulator.studies.epa.numbers import NUMBERS, Number, as_keys, number_title, value_in
from simulator.studies.epa.procedure import FIGURES, run_tests
from simulator.support.arrays import Floats
from simulator.support.errors import InputError, option, suggest
from simulator.support.progress import progress_bar

# How closely a model like this can be expected to match each figure. Errors are weighed against these.
TOLERANCE = dict.fromkeys(FIGURES, 0.01) | dict.fromkeys(FIGURES[:3], 0.015) | {"cold_ftp_mpg": 0.03}
# An error of this many tolerances after the fit means that something else in the file is wrong.
POOR_FIT = 3
# The data has not fixed a number that keeps more than this share of its uncertainty.
UNFIXED = 0.75
# A number this close to a bound, in spreads, is on it.
ON_BOUND = 0.02


@dataclass(frozen=True, eq=False)
class Calibration:
    """`summary` holds what `phevsim calibrate --json` prints, and `vehicle` the keys of the fitted car."""

    summary: dict[str, Any]
    vehicle: dict[str, Any]

    def save(self, path: str | Path) -> Path:
        """Write the fitted car as a new file, which needs no other but its own maps."""
        path = unused_path(path)
        keys = {key: value for key, value in self.vehicle.items() if key != "name"}
        for key, file in map_paths({"vehicle": keys}):
            if Path(file).is_relative_to(folder := path.parent.resolve()):
                keys = merged(keys, nested({key: Path(file).relative_to(folder).as_posix()})["vehicle"])
        head = "# Written by phevsim calibrate, which fitted:\n"
        for key, each in self.summary["numbers"].items():
            doubt = (
                ", on its bound" if each["on_bound"] else "" if each["fixed"] else ", not fixed by the data"
            )
            head += f"#   {number_title(key)}: {each['after']:.4g}, from {each['before']:.4g}{doubt}\n"
        text = yaml.safe_dump(keys, sort_keys=False, allow_unicode=True, default_flow_style=None, width=110)
        with OutputFolder(path.parent, "", ()):
            write_atomically(path, (head + text).encode())
        return path


def calibrate(
    vehicle: str | Path,
    *,
    keep: Collection[str] = (),
    typical: bool = False,
    progress: bool | Progress | None = None,
) -> Calibration:
    """Fit a vehicle to its `measured` section. The keys in `keep` stay as they are.

    With `typical`, the fit starts from a typical car's numbers, and not from the vehicle's own.
    `progress` is True for a bar, or a function of the work done and the total.
    """
    loaded = load_vehicle(vehicle)
    numbers = _free_numbers(loaded, [keep] if isinstance(keep, str) else keep)
    if typical:
        loaded = _changed(loaded, {each.key: each.typical for each in numbers})
    if callable(progress):
        return _calibrated(loaded, numbers, progress)
    with progress_bar("Fitting", shown=bool(progress)) as advance:
        return _calibrated(loaded, numbers, advance)


def unused_path(given: str | Path) -> Path:
    path = Path(os.path.expanduser(given))
    if os.path.lexists(path):
        raise InputError(f"{path} exists, and will not be overwritten. Give a new name, such as fitted.yaml.")
    with OutputFolder(path.parent, "", ()):  # Refuses a folder that cannot be written.
        return path


def _calibrated(vehicle: Vehicle, numbers: list[Number], progress: Progress | None) -> Calibration:
    measured, trials = measurements(vehicle), _Trials(vehicle, numbers)
    total, done = fitting.evaluations(len(numbers)), count(1)

    def residuals(z: Floats) -> Floats:
        figures = run_tests(trials.vehicle_at(z), measured).figures
        if progress:
            progress(next(done), total)
        return np.array([np.log(figures[key] / measured[key]) / TOLERANCE[key] for key in measured])

    best = fitting.fit(residuals, trials.bounds)
    fitted = trials.vehicle_at(best.z)
    after = run_tests(fitted, measured)
    left_out: dict[str, float] = {}
    for row, key in enumerate(measured):
        blind = trials.vehicle_at(fitting.next_point(best, trials.bounds, without=[row]))
        left_out |= run_tests(blind, [key]).figures
    before, errors = run_tests(vehicle, measured).figures, errors_percent(after.figures, measured)
    room = np.minimum(best.z - trials.bounds[0], trials.bounds[1] - best.z)
    found = {
        number.key: {
            "before": value_in(vehicle, number.key),
            "after": value_in(fitted, number.key),
            "low": number.low,
            "high": number.high,
            "on_bound": bool(free < ON_BOUND),
            "fixed": bool(uncertainty <= UNFIXED),
        }
        for number, free, uncertainty in zip(numbers, room, best.uncertainty, strict=True)
    }
    notes = [*vehicle.notes, *after.notes, *likely_misreadings(measured, before, left_out)]
    if not best.z.any():
        notes.append(
            f"{vehicle.name} already matches as well as the fit can make it. If it was fitted before, its "
            f"left-out errors flatter it; {option('typical', True)} starts afresh."
        )
    summary = {
        "vehicle": vehicle.name,
        "numbers": found,
        "measured": measured,
        "error_before_percent": errors_percent(before, measured),
        "error_after_percent": errors,
        "error_left_out_percent": errors_percent(left_out, measured),
        "notes": notes,
        "warnings": [*impossible_recharges(vehicle), *_doubts(found), *_misses(errors), *after.warnings],
    }
    return Calibration(summary, _keys_of(fitted))


class _Trials:
    """The vehicle at each point z of the fit. z = 0 is the file's own values, brought within their bounds."""

    def __init__(self, vehicle: Vehicle, numbers: list[Number]) -> None:
        self._vehicle, self._numbers = vehicle, numbers
        low, high, self._spread, self._origin = np.array(
            [(n.low, n.high, n.spread, n.origin) for n in numbers]
        ).T
        self._start = np.clip([value_in(vehicle, each.key) for each in numbers], low, high) - self._origin
        ends = np.log((np.array([low, high]) - self._origin) / self._start) / self._spread
        self.bounds = ends.min(axis=0), ends.max(axis=0)

    def vehicle_at(self, z: Floats) -> Vehicle:
        values = self._origin + self._start * np.exp(self._spread * z)
        keys = (each.key for each in self._numbers)
        return _changed(self._vehicle, dict(zip(keys, values.tolist(), strict=True)))


def _changed(vehicle: Vehicle, values: dict[str, float]) -> Vehicle:
    keys = merged(_keys_of(vehicle), as_keys(vehicle, values))
    return vehicle_from_layers([Layer(keys, vehicle.name, Path.cwd())])


def _keys_of(vehicle: Vehicle) -> dict[str, Any]:
    return vehicle.settings.model_dump(mode="json", exclude_unset=True, exclude_none=True)


def _free_numbers(vehicle: Vehicle, keep: Collection[str]) -> list[Number]:
    measured, keys = measurements(vehicle), [each.key for each in NUMBERS]
    if not measured:
        raise InputError(
            f"{vehicle.name} has no measurements to fit, and none are inherited through extends. Add "
            f"a section such as measured: {{hwfet_mpg: 46.0}}, with any of: {', '.join(FIGURES)}."
        )
    for key in keep:
        if key not in keys:
            raise InputError(
                f'{option("keep")}: "{key}" is not a number that is fitted. {suggest(key, keys)}'
            )
    free = [each for each in NUMBERS if each.key not in keep and measured.keys() & each.seen_in]
    if not free:
        raise InputError(f"{option('keep')} leaves no number that these measurements depend on. Keep fewer.")
    return free


def _doubts(numbers: dict[str, dict[str, Any]]) -> Iterator[str]:
    bounded = {key: each["after"] for key, each in numbers.items() if each["on_bound"]}
    for key, value in bounded.items():
        yield (
            f"{number_title(key)} is on its bound, at {value:.4g}. It may be making up for another figure: "
            "check the mass, the road load, the battery and the measurements."
        )
    if unfixed := [key for key, each in numbers.items() if not each["fixed"] and key not in bounded]:
        yield (
            f"The measurements cannot fix {', '.join(unfixed)}: other values fit about as well. "
            f"Add measurements, or hold a number that you know with {option('keep')}."
        )


def _misses(errors: dict[str, float]) -> Iterator[str]:
    for key, error in errors.items():
        if abs(error) > 100 * POOR_FIT * TOLERANCE[key]:
            yield f"{key} is still {error:+.1f}% off. Check it and its unit, or try another map."
