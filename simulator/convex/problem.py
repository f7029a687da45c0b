"""The convex problem: checked inputs, and the bounds that follow from them."""

from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simulator.convex import table as rows
from simulator.convex.problem_file import read_keywords
from simulator.support.arrays import Bools, Floats
from simulator.support.errors import InputError

# Eleven days at 1 Hz. A solve of that size takes about half a gigabyte.
MOST_STEPS = 1_000_000
SHORTEST_STEP_S = 1e-6
NUMBER = (int, float, np.integer, np.floating)


class _Row:
    """A row of a packed array as a read-only attribute."""

    def __init__(self, array: str, row: int, meaning: str) -> None:
        self.array, self.row, self.__doc__ = array, row, meaning

    def __get__(self, problem: "Problem", owner: type | None = None) -> Floats:
        if problem is None:
            return self
        view: Floats = getattr(problem, self.array)[self.row, problem._first :]
        view.flags.writeable = False
        return view

    def __set__(self, problem: "Problem", value: object) -> None:
        raise AttributeError("A Problem cannot be changed. Build a new one.")


class Problem:
    """Split each step's demand between engine and motor for the least fuel (East and Cannon, 2019).

        minimise    Σ step_s · f(demand − g⁻¹(u)) over the engine-on steps
        subject to  lower_w ≤ u ≤ upper_w
                    energy_min_j ≤ energy_initial_j − step_s · cumsum(u) ≤ energy_max_j

    u is the battery's chemical power, f the fuel power (`alpha`), and g the battery power that a motor power
    takes (`beta`, voltage and resistance). Each array has one entry a step, and a number stands for a
    constant one. The band holds after each step, so the initial energy may lie outside it.
    """

    __slots__ = ("_band_j", "_energy_initial_j", "_first", "_limits", "_reach_j", "_step_s", "_table")

    demand_w = _Row("_table", rows.DEMAND, "Power that engine and motor must give together.")
    alpha2 = _Row("_table", rows.ALPHA2, "Fuel power is alpha2·P² + alpha1·P + alpha0 at engine power P.")
    alpha1 = _Row("_table", rows.ALPHA1, "See alpha2.")
    alpha0 = _Row("_table", rows.ALPHA0, "See alpha2.")
    beta2 = _Row("_table", rows.BETA2, "The motor draws beta2·p² + beta1·p + beta0 to give power p.")
    beta1 = _Row("_table", rows.BETA1, "See beta2.")
    beta0 = _Row("_table", rows.BETA0, "See beta2.")
    voltage_v = _Row("_table", rows.VOLTAGE, "Open-circuit voltage.")
    resistance_ohm = _Row("_table", rows.RESISTANCE, "Internal resistance.")
    battery_min_w = _Row("_table", rows.BATTERY_MIN, "Least battery power, as given.")
    battery_max_w = _Row("_table", rows.BATTERY_MAX, "Most battery power, as given.")
    lower_w = _Row("_limits", rows.LOWER, "Least battery power, tightened. Solvers obey this one.")
    upper_w = _Row("_limits", rows.UPPER, "Most battery power, tightened. Solvers obey this one.")
    energy_min_j = _Row("_limits", rows.FLOOR, "Least energy after each step, energy_final_min_j included.")
    energy_max_j = _Row("_limits", rows.CEILING, "Most energy after each step.")

    def __init__(
        self,
        *,
        step_s: float,
        demand_w: ArrayLike,
        engine_on: ArrayLike,
        alpha2: ArrayLike,
        alpha1: ArrayLike,
        alpha0: ArrayLike,
        beta2: ArrayLike,
        beta1: ArrayLike,
        beta0: ArrayLike,
        voltage_v: ArrayLike,
        resistance_ohm: ArrayLike,
        battery_min_w: ArrayLike,
        battery_max_w: ArrayLike,
        energy_initial_j: float,
        energy_min_j: ArrayLike,
        energy_max_j: ArrayLike,
        energy_final_min_j: float | None = None,
    ) -> None:
        self._step_s = _number("step_s", step_s)
        if self._step_s < SHORTEST_STEP_S:
            raise InputError(f"step_s is {self._step_s:g}. Give at least {SHORTEST_STEP_S:g} s.")
        self._energy_initial_j = _number("energy_initial_j", energy_initial_j)
        self._first = 0
        self._table = _pack(
            *(demand_w, engine_on, alpha2, alpha1, alpha0, beta2, beta1, beta0),
            *(voltage_v, resistance_ohm, battery_min_w, battery_max_w, energy_min_j, energy_max_j),
        )
        self._limits = limits = rows.tighten(self._table)
        self._band_j = float(limits[rows.CEILING].max() - limits[rows.FLOOR].min())
        # How far the energy can move, which sets the scale of rounding when the band is all but unlimited.
        power_w = float(np.abs(self._table[rows.BATTERY_MIN : rows.BATTERY_MAX + 1]).sum())
        self._reach_j = self._step_s * power_w
        if energy_final_min_j is not None:
            final_j = _number("energy_final_min_j", energy_final_min_j)
            limits[rows.FLOOR, -1] = max(limits[rows.FLOOR, -1], final_j)

    @classmethod
    def from_file(cls, path: str | PathLike[str]) -> "Problem":
        """Read a JSON problem file, whose keys are this class's keywords."""
        keywords = read_keywords(path)
        try:
            return cls(**keywords)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    @property
    def step_s(self) -> float:
        return self._step_s

    @property
    def energy_initial_j(self) -> float:
        return self._energy_initial_j

    @property
    def engine_on(self) -> Bools:
        return self._table[rows.ENGINE_ON, self._first :].astype(bool)

    def __len__(self) -> int:
        return self._table.shape[1] - self._first

    def __repr__(self) -> str:
        return f"<Problem of {len(self)} steps of {self._step_s:g} s, engine on in {self.engine_on.sum()}>"

    def cost_j(self, battery_w: ArrayLike) -> float:
        """The fuel energy that these battery powers burn. It has meaning within lower_w and upper_w."""
        powers = np.array(_numbers("battery_w", battery_w), dtype=float)
        if powers.shape != (len(self),):
            raise InputError(f"battery_w has {powers.size} entries. Give one for each of {len(self)} steps.")
        _check_finite("battery_w", powers)
        return self._step_s * rows.total_fuel_power(self._table, self._first, powers)

    def _derive(self, first: int, energy_initial_j: float, limits: Floats) -> "Problem":
        """A problem that shares this one's checked table."""
        derived = object.__new__(Problem)
        derived._table, derived._step_s = self._table, self._step_s
        derived._band_j, derived._reach_j = self._band_j, self._reach_j
        derived._first, derived._energy_initial_j, derived._limits = first, energy_initial_j, limits
        return derived


def _number(name: str, value: Any) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, NUMBER) or not -rows.LARGEST <= value <= rows.LARGEST:
        raise InputError(
            f"{name} is {value!r:.40}. Give one finite number, unquoted, within ±{rows.LARGEST:g}."
        )
    return float(value)


def _numbers(name: str, value: Any) -> np.ndarray:
    """A number or a flat list of numbers, as an array. Text and, but for engine_on, booleans are refused."""
    flags = name == "engine_on"
    wanted = "true or false" if flags else f"a finite number, unquoted, within ±{rows.LARGEST:g}"
    if isinstance(value, list | tuple):
        # numpy would read a stray true as 1, and name no place for a null.
        allowed = {int, float, bool} if flags else {int, float}
        if not allowed.issuperset(map(type, value)):
            for step, entry in enumerate(value):
                if not (flags if isinstance(entry, bool | np.bool_) else isinstance(entry, NUMBER)):
                    raise InputError(f"{name}[{step}] is {entry!r:.40}. Give {wanted}.")
    array = np.asarray(value)
    if array.ndim > 1 or array.dtype.kind not in ("biuf" if flags else "iuf"):
        raise InputError(f"{name} is {value!r:.40}. Give {wanted}, or a flat list with one for each step.")
    return array


def _check_finite(name: str, values: Floats) -> None:
    wild = np.flatnonzero(~(np.abs(values) <= rows.LARGEST))
    if wild.size:
        place = f"{name}[{wild[0]}]" if values.ndim else name
        raise InputError(
            f"{place} is {values.flat[wild[0]]:g}. Give a finite number within ±{rows.LARGEST:g}."
        )


def _pack(*inputs: ArrayLike) -> Floats:
    """The inputs, in the order of `INPUTS`, as one checked table."""
    arrays = [_numbers(name, value) for name, value in zip(rows.INPUTS, inputs, strict=True)]
    lengths = {name: array.size for name, array in zip(rows.INPUTS, arrays, strict=True) if array.ndim}
    if not lengths:
        raise InputError("demand_w is one number, so the count of steps is unknown. Give it as a list.")
    leader, steps = next(iter(lengths.items()))
    if not 1 <= steps <= MOST_STEPS:
        raise InputError(f"{leader} has {steps:,} entries. Give from 1 to {MOST_STEPS:,} steps.")
    for name, length in lengths.items():
        if length != steps:
            cure = "Give one for each step, or one number for all."
            raise InputError(f"{name} has {length:,} entries but {leader} has {steps:,}. {cure}")

    table = np.empty((len(arrays), steps))
    for row, array in enumerate(arrays):
        table[row] = array
    if not -rows.LARGEST <= table.min() <= table.max() <= rows.LARGEST:
        for name, array in zip(rows.INPUTS, arrays, strict=True):
            _check_finite(name, array.astype(float))
    step, rule = rows.first_fault(table)
    if step >= 0:
        row, cure = rows.FAULTS[rule]
        place = f"{rows.INPUTS[row]}[{step}]" if arrays[row].ndim else rows.INPUTS[row]
        raise InputError(f"{place} is {table[row, step]:g}. {cure}")
    return table
