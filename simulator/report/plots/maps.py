"""An engine's or a motor's map over speed and torque."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.contour import ContourSet
from matplotlib.ticker import MaxNLocator

from simulator.model.machine import Machine
from simulator.results.record import Record
from simulator.support.arrays import Floats
from simulator.support.units import RAD_S_PER_RPM

SPEEDS, LOADS = 40, 30
# Contours lie at these shares of the peak efficiency, closer together where the machine works.
ENGINE_LEVELS = (0.4, 0.6, 0.75, 0.85, 0.92, 0.97)
MOTOR_LEVELS = (0.7, 0.85, 0.92, 0.95, 0.975, 0.99)
SHADES = LinearSegmentedColormap.from_list("efficiency", ["#FFFFFF", "#6FB1DC"])


class Mesh(NamedTuple):
    """Points that fill a machine's working range, with a row for each speed."""

    speed_rad_s: Floats
    torque_nm: Floats

    @property
    def speed_rpm(self) -> Floats:
        return self.speed_rad_s / RAD_S_PER_RPM

    @property
    def shaft_w(self) -> Floats:
        return self.speed_rad_s * self.torque_nm

    @property
    def extent(self) -> tuple[float, float]:
        """The width in rpm and the height in N·m."""
        return float(self.speed_rpm.max()), float(np.ptp(self.torque_nm))


def map_of(record: Record, machine: str) -> tuple[Machine, Mesh]:
    """The map of a run's "engine" or "motor"."""
    if machine == "motor":
        return record.motor_map, mesh_of(record.motor_map)
    return record.engine_map, mesh_of(
        record.engine_map, record.scenario["vehicle"]["engine"]["min_speed_rpm"]
    )


def brakes(machine: Machine) -> bool:
    return bool(machine.torque_nm[0] < 0)


def mesh_of(machine: Machine, least_rpm: float = 0.0) -> Mesh:
    least_rad_s, most_rad_s = (
        max(least_rpm * RAD_S_PER_RPM, machine.speed_rad_s[-1] / 100),
        machine.speed_rad_s[-1],
    )
    speeds = np.linspace(least_rad_s, most_rad_s, SPEEDS)
    limit_nm = np.interp(speeds, machine.speed_rad_s, machine.max_torque_nm)
    loads = np.linspace(-1, 1, 2 * LOADS + 1) if brakes(machine) else np.linspace(0, 1, LOADS + 1)
    speeds, limit_nm = speeds[limit_nm > 0], limit_nm[limit_nm > 0]
    return Mesh(np.outer(speeds, np.ones_like(loads)), np.outer(limit_nm, loads))


def taken_w(machine: Machine, mesh: Mesh) -> Floats:
    """The plant's bilinear lookup, for a whole mesh at once and without waiting for numba."""
    rows = np.array(
        [np.interp(mesh.speed_rad_s[:, 0], machine.speed_rad_s, each) for each in machine.input_w.T]
    )
    return np.array(
        [np.interp(nm, machine.torque_nm, row) for nm, row in zip(mesh.torque_nm, rows.T, strict=True)]
    )


def efficiency_of(machine: Machine, mesh: Mesh) -> Floats:
    """Power out over power in, whichever way it flows."""
    shaft_w, input_w = mesh.shaft_w, taken_w(machine, mesh)
    out_w, in_w = np.where(shaft_w > 0, (shaft_w, input_w), (-input_w, -shaft_w))
    return np.divide(out_w, in_w, out=np.zeros_like(in_w), where=in_w > 0).clip(0)


def contour_levels(machine: Machine, percent: Floats) -> Floats:
    shares = np.array(MOTOR_LEVELS if brakes(machine) else ENGINE_LEVELS)
    return np.unique(np.r_[0, np.floor(shares * percent.max()), np.ceil(percent.max() + 1e-6)])


def draw_efficiency(axes: Axes, machine: Machine, mesh: Mesh) -> ContourSet:
    """Shaded contours of efficiency in percent, within the torque limit."""
    percent = 100 * efficiency_of(machine, mesh)
    levels = contour_levels(machine, percent)
    colors = SHADES(np.linspace(0, 1, len(levels) - 1))
    shaded = axes.contourf(mesh.speed_rpm, mesh.torque_nm, percent, levels, colors=colors)
    shaded.set(edgecolor="#4A7896", linewidth=0.4, antialiased=True)
    draw_limit(axes, mesh)
    return shaded


def draw_limit(axes: Axes, mesh: Mesh) -> None:
    speed_rpm, least_nm, most_nm = mesh.speed_rpm[:, 0], mesh.torque_nm[:, 0], mesh.torque_nm[:, -1]
    axes.plot(speed_rpm, most_nm, color="black", linewidth=1.4, label="Torque limit")
    if least_nm.any():
        axes.plot(speed_rpm, least_nm, color="black", linewidth=1.4)
    axes.set(xlabel="Speed, rpm", ylabel="Torque, N·m")
    axes.set(xlim=(0, 1.02 * speed_rpm[-1]), ylim=(1.06 * least_nm.min(), 1.06 * most_nm.max()))
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_locator(MaxNLocator(8, steps=[1, 2, 5, 10]))
    axes.spines[["top", "right"]].set_visible(False)
