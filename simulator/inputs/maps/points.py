"""A map's values, in any of its units, as power lost. Drops padding, and refuses what breaks physics."""

import re
from typing import NamedTuple

import numpy as np

from simulator.inputs.maps.reader import MapPoints
from simulator.inputs.text_file import quoted
from simulator.support.arrays import Bools, Floats
from simulator.support.errors import InputError
from simulator.support.units import RAD_S_PER_RPM

# A peak outside these ranges means a wrong unit. The best large diesels reach about 55%.
PLAUSIBLE_PEAK = {"engine": (0.1, 0.6), "motor": (0.5, 0.993)}
# Beyond the torque limit, a cell is padding if its loss for each N·m is this factor off the last real one.
PADDING_FACTOR = 1.5
# The first pattern that a header matches gives the units that it can mean. We read none of the second's.
_FUEL_UNITS = {
    r"\bg ?(per |pro |p)?kw ?h": ("g_per_kwh",),
    r"\b(mg|ml|l|lit(re|er)s?|lbs?|gal|cc|mm|cm) (per )?(h|hr|hour|s|sec|min|str|stroke|cyc|cycle|hub|hp)\b"
    r"|\bkg (per )?(s|sec|min|kwh)\b|\bg (per )?(min|hp|ps|mj|rev)\b": (),
    r"\bkg ?(per |pro |p)?(h|hr|hour)\b": ("kg_per_h",),
    r"\bg ?(per |pro |p)?(h|hr|hour)\b": ("g_per_h",),
    r"\bg( per | pro | |p)(s|sec|second)\b": ("g_per_s",),
}
_HEADER_UNITS = _FUEL_UNITS | {
    r"bsfc": ("g_per_kwh",),
    r"%|\bpercent|\bpct": ("efficiency_percent",),
    r"\beffic": ("efficiency", "efficiency_percent"),
    r"\bkw\b": ("loss_kw", "fuel_kw"),
    r"\bw\b": ("loss_w",),
}

Limit = tuple[Floats, Floats]  # Speeds in rad/s, and the greatest torque at each.


class Points(NamedTuple):
    speed_rad_s: Floats
    torque_nm: Floats
    loss_w: Floats  # Power in less power out: smooth, unlike BSFC or efficiency.


def losses(
    table: MapPoints, unit: str, kind: str, fuel_j_per_g: float, limit: Limit | None
) -> tuple[Points, list[str]]:
    """The points that mean something, and notes on those that were left out."""
    if not _check_header(table.value_header, unit, _HEADER_UNITS) and kind == "engine":
        _check_header(table.title, unit, _FUEL_UNITS)  # A title's kW or % may be the engine's rating.
    speed_rpm, torque_nm, value = table.speed_rpm, table.torque_nm, table.value
    shaft_w = speed_rpm * RAD_S_PER_RPM * torque_nm
    efficiency = value / 100 if unit == "efficiency_percent" else value
    with np.errstate(divide="ignore", invalid="ignore"):
        input_w = {
            "g_per_s": value * fuel_j_per_g,
            "g_per_h": value / 3600 * fuel_j_per_g,
            "kg_per_h": value / 3.6 * fuel_j_per_g,
            "fuel_kw": value * 1e3,
            "g_per_kwh": value * shaft_w / 3.6e6 * fuel_j_per_g,
            "loss_w": shaft_w + value,
            "loss_kw": shaft_w + value * 1e3,
        }.get(unit, np.where(shaft_w > 0, shaft_w / efficiency, shaft_w * efficiency))
    points = Points(speed_rpm * RAD_S_PER_RPM, torque_nm, input_w - shaft_w)

    is_ratio = unit in ("g_per_kwh", "efficiency", "efficiency_percent")
    unmeasured = is_ratio & (value == 0) & (shaft_w < 0) & (kind == "motor")
    unused = (
        unmeasured | (is_ratio & (shaft_w == 0)) | ((torque_nm < 0) & (kind == "engine")) | (speed_rpm < 0)
    )
    too_good = (shaft_w > 0) & (shaft_w > PLAUSIBLE_PEAK[kind][1] * input_w)
    impossible = ~np.isfinite(input_w) | (points.loss_w < 0) | (value < 0) | too_good
    if limit is not None:
        beyond = np.abs(torque_nm) > np.interp(points.speed_rad_s, *limit) * 1.005
        unused |= beyond & (impossible | ~_continues(points, ~beyond & ~unused))
    if (impossible & ~unused).any():
        at = int(np.argmax(impossible & ~unused))
        ratio = efficiency[at] if unit.startswith("efficiency") else shaft_w[at] / max(input_w[at], 1e-9)
        meaning = f"an efficiency of {100 * ratio:.3g}%" if value[at] > 0 else "a figure"
        raise InputError(
            f"at {speed_rpm[at]:g} rpm and {torque_nm[at]:g} N·m, {value[at]:g} in {unit} is {meaning} that "
            f"no {kind} has. Check map_unit, and correct the cell or leave it empty."
        )
    if unit == "g_per_kwh" and _is_flow(shaft_w[~unused], value[~unused]):
        raise InputError(
            "its values rise with the power, as a fuel flow does, but g_per_kwh falls with load. "
            "Check map_unit: it may be g_per_h."
        )
    notes = [f"took {unmeasured.sum()} braking points with an efficiency of 0 as not measured."] * int(
        unmeasured.any()
    )
    return Points(*(each[~unused] for each in points)), notes


def _is_flow(shaft_w: Floats, value: Floats) -> bool:
    """Whether the most powerful quarter of the points has over twice the values of the least powerful."""
    quarters = np.array_split(value[np.argsort(shaft_w)], 4)
    return len(value) >= 4 and bool(np.median(quarters[-1]) > 2 * np.median(quarters[0]))


def _check_header(header: str, unit: str, patterns: dict[str, tuple[str, ...]]) -> bool:
    """Whether the header states a unit. Refuses one that is not `unit`."""
    spaced = re.sub(r"[^a-z%]+", " ", re.sub(r"gram(me?)?s?", "g", header.lower()).replace("kilog", "kg"))
    units = next((units for pattern, units in patterns.items() if re.search(pattern, spaced)), None)
    if units is not None and unit not in units:
        cure = f"Use {' or '.join(units)}." if units else "Convert the values to g/s, g/h, kg/h or g/kWh."
        raise InputError(f"its header says {quoted(header)}, but map_unit is {unit}. {cure}")
    return units is not None


def _continues(points: Points, real: Bools) -> Bools:
    """Whether each point carries on from the heaviest real one at its speed, on its side of zero."""
    speed, torque_nm, loss_w = points
    side = np.sign(torque_nm)
    order = np.lexsort((np.abs(torque_nm), side, speed))
    last = np.empty_like(order)
    last[order] = order[np.maximum.accumulate(np.where(real[order], np.arange(len(order)), 0))]
    with np.errstate(divide="ignore", invalid="ignore"):
        factor = (loss_w / torque_nm) / (loss_w[last] / torque_nm[last])
    alike = (factor < PADDING_FACTOR) & (factor > 1 / PADDING_FACTOR)
    return real[last] & (speed[last] == speed) & (side[last] == side) & alike
