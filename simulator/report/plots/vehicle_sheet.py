"""A vehicle's figures and maps, and how well the MPC's quadratics fit them."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simulator.control.mpc.fit import SPAN, local_fit
from simulator.model.machine import Machine
from simulator.model.vehicle import Vehicle
from simulator.plant.battery import battery_of
from simulator.plant.performance import CLIMBING_KMH, steepest_grade_percent, time_to_100_kmh_s
from simulator.report.plots.maps import Mesh, draw_efficiency, draw_limit, mesh_of, taken_w
from simulator.report.plots.panels import short, tidy
from simulator.report.plots.style import BLUE, GREEN, new_figure
from simulator.support.arrays import Floats
from simulator.support.units import RAD_S_PER_RPM

# Each fit is compared with the map at this many points across its span.
PROBES = 61
ROAD_LOAD_UP_TO_KMH = 160


def vehicle_summary(vehicle: Vehicle) -> dict[str, Any]:
    """The figures that `phevsim vehicle` prints. Fit errors are as `fit_error_percent` defines them."""
    settings, (a, b, c), battery = vehicle.settings, vehicle.road_load, battery_of(vehicle)
    summary: dict[str, Any] = {
        "name": vehicle.name,
        "mass_kg": settings.mass_kg,
        "road_load_a_n": a,
        "road_load_b_n_per_kmh": b / 3.6,
        "road_load_c_n_per_kmh2": c / 3.6**2,
        "road_load_at_100_kmh_kw": float(_road_load_n(vehicle, np.array(100.0))) * 100 / 3.6 / 1e3,
        "gears": len(settings.gearbox.ratios),
        "top_speed_kmh": _top_speed_kmh(vehicle),
        "time_to_100_kmh_electric_s": time_to_100_kmh_s(vehicle, with_engine=False),
        "time_to_100_kmh_hybrid_s": time_to_100_kmh_s(vehicle, with_engine=True),
        "steepest_grade_electric_percent": steepest_grade_percent(vehicle, with_engine=False),
        "steepest_grade_hybrid_percent": steepest_grade_percent(vehicle, with_engine=True),
        "steepest_grade_at_kmh": CLIMBING_KMH,
    }
    for name, (machine, mesh) in _machines(vehicle).items():
        error_percent = fit_error_percent(machine, mesh)
        summary |= {
            f"{name}_max_power_kw": machine.max_power_w / 1e3,
            f"{name}_max_torque_nm": float(machine.max_torque_nm.max()),
            f"{name}_max_speed_rpm": float(machine.speed_rad_s[-1] / RAD_S_PER_RPM),
            f"{name}_peak_efficiency_percent": 100 * machine.peak_efficiency,
            f"{name}_fit_error_mean_percent": float(error_percent.mean()),
            f"{name}_fit_error_max_percent": float(error_percent.max()),
        }
    lowest_v, highest_v = np.interp([0, 1], vehicle.voltage_soc, vehicle.voltage_v).tolist()
    return summary | {
        "battery_capacity_kwh": settings.battery.capacity_kwh,
        "battery_empty_v": lowest_v,
        "battery_full_v": highest_v,
        "battery_max_discharge_kw": battery.max_discharge_w / 1e3,
        "battery_max_charge_kw": battery.max_charge_w / 1e3,
        "notes": list(vehicle.notes),
    }


def fit_error_percent(machine: Machine, mesh: Mesh) -> Floats:
    """For each point, the worst error across the span of the fit that is centred on it.

    It is a share of the power taken at full load at that speed: the power at the point itself passes zero.
    Near standstill a motor that brakes harder recovers less, and the plant never asks that of it.
    """
    thriftiest = taken_w(machine, mesh).argmin(axis=1, keepdims=True)
    least_nm, most_nm = np.take_along_axis(mesh.torque_nm, thriftiest, axis=1), mesh.torque_nm[:, -1:]
    mesh = mesh._replace(torque_nm=mesh.torque_nm.clip(least_nm))
    points = zip(mesh.speed_rad_s.flat, mesh.shaft_w.flat, strict=True)
    fits = np.array([local_fit(machine, *point) for point in points])
    bend, slope, value_w = fits.T.reshape(3, *mesh.torque_nm.shape)
    worst_w = np.zeros_like(value_w)
    for share in np.linspace(-SPAN, SPAN, PROBES):
        probe = mesh._replace(torque_nm=(mesh.torque_nm + share * most_nm).clip(least_nm, most_nm))
        away_w = probe.shaft_w - mesh.shaft_w
        worst_w = np.maximum(
            worst_w, abs((bend * away_w + slope) * away_w + value_w - taken_w(machine, probe))
        )
    return 100 * worst_w / taken_w(machine, mesh)[:, -1:]


def plot_vehicle(vehicle: Vehicle) -> Figure:
    """Efficiency and fit error of the engine and the motor, the battery's voltage, and the road load."""
    figure = new_figure(11, 10.4)
    *rows, (voltage, road) = figure.subplots(3, 2, height_ratios=[1, 1, 0.7])
    for (efficiency, fit), (name, (machine, mesh)) in zip(rows, _machines(vehicle).items(), strict=True):
        figure.colorbar(draw_efficiency(efficiency, machine, mesh), ax=efficiency, label="Efficiency, %")
        ratings = f"{machine.max_power_w / 1e3:.1f} kW, {machine.max_torque_nm.max():.0f} N·m"
        efficiency.set_title(
            f"{name.capitalize()}: {ratings}, {machine.peak_efficiency:.1%} at best", loc="left"
        )
        errors = fit_error_percent(machine, mesh)
        shaded = fit.contourf(mesh.speed_rpm, mesh.torque_nm, errors, 7, cmap="Oranges")
        figure.colorbar(shaded, ax=fit, label="% of the power taken at full load")
        draw_limit(fit, mesh)
        fit.set_title(
            f"The MPC's fit error: mean {errors.mean():.2f}%, worst {errors.max():.1f}%", loc="left"
        )
    _draw_voltage(voltage, vehicle)
    _draw_road_load(road, vehicle)
    figure.suptitle(short(vehicle.name), x=0.01, ha="left", size=14, weight="bold")
    figure.supxlabel(
        f"Black lines are torque limits. The MPC fits a quadratic about each planned point, "
        f"over ±{SPAN:.0%} of full load; shown is its worst error over that span.\n"
        "At a corner of the engine's map the MPC may take another tangent than the one shown.",
        x=0.01,
        ha="left",
        size=9,
        color="#555555",
    )
    return figure


def _machines(vehicle: Vehicle) -> dict[str, tuple[Machine, Mesh]]:
    return {
        "engine": (vehicle.engine, mesh_of(vehicle.engine, vehicle.settings.engine.min_speed_rpm)),
        "motor": (vehicle.motor, mesh_of(vehicle.motor)),
    }


def _road_load_n(vehicle: Vehicle, speed_kmh: Floats) -> Floats:
    return np.polyval(vehicle.road_load[::-1], speed_kmh / 3.6)


def _top_speed_kmh(vehicle: Vehicle) -> float:
    """The highest that the engine alone holds on a level road, in the best gear for it."""
    speed_rad_s = np.linspace(0, vehicle.max_speed_rad_s, 2000)
    engine_w = speed_rad_s * np.interp(speed_rad_s, vehicle.engine.speed_rad_s, vehicle.engine.max_torque_nm)
    speed_kmh = 3.6 * speed_rad_s / vehicle.gear_rad_per_m[:, None]
    held = (
        engine_w * vehicle.settings.gearbox.efficiency >= _road_load_n(vehicle, speed_kmh) * speed_kmh / 3.6
    )
    return float(speed_kmh[held].max())


def _draw_voltage(axes: Axes, vehicle: Vehicle) -> None:
    battery = vehicle.settings.battery
    soc = np.union1d(vehicle.voltage_soc.clip(0, 1), [0, 1])
    axes.plot(soc, np.interp(soc, vehicle.voltage_soc, vehicle.voltage_v), color=BLUE)
    axes.set(xlabel="State of charge", ylabel="Open-circuit voltage, V", xlim=(0, 1))
    axes.set_title(f"Battery: {battery.capacity_kwh:g} kWh, {battery.resistance_ohm:g} Ω", loc="left")
    tidy(axes)


def _draw_road_load(axes: Axes, vehicle: Vehicle) -> None:
    speed_kmh = np.linspace(0, min(vehicle.geared_speed_kmh, ROAD_LOAD_UP_TO_KMH), 60)
    axes.plot(speed_kmh, _road_load_n(vehicle, speed_kmh), color=GREEN)
    axes.set(xlabel="Speed, km/h", ylabel="Force, N", xlim=(0, speed_kmh[-1]), ylim=(0, None))
    axes.set_title(f"Road load on the level; test mass {vehicle.settings.mass_kg:,.0f} kg", loc="left")
    tidy(axes)
