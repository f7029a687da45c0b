"""The plots of a run's page. Their margins are fixed, which halves the time that they take to draw."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from simulator.report.plots.maps import draw_efficiency, mesh_of
from simulator.report.plots.panels import Panels, decimated, draw_band, legend_above, plain_numbers, tidy
from simulator.report.plots.soc import soc_of
from simulator.report.plots.style import (
    BLACK,
    BLUE,
    GREEN,
    HALF_WIDTH_IN,
    ORANGE,
    PURPLE,
    VERMILION,
    new_figure,
)
from simulator.results.record import Record
from simulator.support.arrays import Floats
from simulator.support.units import RAD_S_PER_RPM

BUDGET_MS = 1000.0
# Operating points that fall in one cell of a grid this fine are drawn as one.
POINT_CELLS = 70
LEAST_MARGIN_SOC = 0.01
J_PER_KWH = 3.6e6
_AUDIT_TITLES = {
    "road": "Rolling and air",
    "height": "Height gained",
    "speed": "Speed gained",
    "warm_up": "Warm-up",
}


def plot_timeline(record: Record) -> Figure:
    """SOC with the MPC's plans, speed, power split, gear and fuel."""
    trace, figure = record.trace, _fixed(10, 9.4, left_in=0.85, top_in=0.3)
    panels = Panels(figure, record.summary, [3, 0.22, 1.2, 1.3, 1.3, 0.9, 1.2])
    figure.subplots_adjust(hspace=0.28)
    soc, engine, speed, fuelled, electric, gear, fuel = panels.axes

    panels.state(soc, soc_of(record), color=BLUE, linewidth=2.4, label="What happened")
    for index, (time_s, planned) in enumerate(record.plans):
        label = None if index else "The MPC's plans, each from its dot"
        time = time_s / panels.unit_s
        soc.plot(
            time, planned, "o-", color=VERMILION, linewidth=0.7, markersize=4, markevery=[0], label=label
        )
    # Scaled to the curves and not to the band, so that plans can be told from what happened.
    (lowest, highest), band = soc.dataLim.intervaly, record.scenario["soc"]
    draw_band(soc, band)
    if band["final"] is not None:
        lowest, highest = min(lowest, band["final"]), max(highest, band["final"])
    margin = max(0.08 * (highest - lowest), LEAST_MARGIN_SOC)
    soc.set_ylim(lowest - margin, highest + margin)
    legend_above(soc)
    panels.engine(engine, trace["engine_on"])
    panels.lanes(engine, ["Engine on"])
    panels.speed(speed, trace["speed_kmh"])

    electric.sharey(fuelled)
    for axes, column, label, color in (
        (fuelled, "demand_w", "Demand", "#B4B4B4"),
        (fuelled, "engine_w", "Engine", VERMILION),
        (electric, "motor_w", "Motor", BLUE),
        (electric, "brake_w", "Friction brakes", ORANGE),
    ):
        panels.flow(axes, trace[column] / 1e3, color=color, linewidth=0.7, label=label)
    if len(unmet := np.flatnonzero(trace["unmet_w"])):
        marks = decimated((unmet + 0.5) / panels.unit_s, trace["demand_w"][unmet] / 1e3)
        fuelled.plot(*marks, "x", color=BLACK, markersize=4, label="Demand not met")
    for axes in (fuelled, electric):
        axes.set_ylabel("Power, kW")
        legend_above(axes)

    panels.flow(gear, trace["gear"], color=GREEN, linewidth=0.7)
    gear.set(ylabel="Gear", ylim=(0.5, len(record.scenario["vehicle"]["gearbox"]["ratios"]) + 0.5))
    gear.yaxis.set_major_locator(MaxNLocator(4, integer=True, min_n_ticks=1))
    fuel_l = fuel_so_far_l(record)
    panels.state(fuel, fuel_l, color=PURPLE, linewidth=1.8, clip_on=False)
    fuel.set(ylabel="Fuel so far, L", ylim=(0, 1.08 * fuel_l[-1] or 1))
    return figure


def fuel_so_far_l(record: Record) -> Floats:
    return np.r_[0, record.trace["fuel_g"].cumsum()] / record.scenario["vehicle"]["fuel"]["density_g_per_l"]


def operating_points(record: Record, machine: str) -> tuple[Floats, Floats]:
    """Speed in rpm and torque in N·m, for each second in which the "engine" or the "motor" worked."""
    trace, least_rpm = record.trace, record.scenario["vehicle"]["engine"]["min_speed_rpm"]
    # Below its least speed the engine slips the clutch, or charges in neutral, turning the motor with it.
    engine_rpm = np.maximum(trace["input_rpm"], least_rpm)
    in_neutral = (trace["demand_w"] <= 0) & (trace["engine_w"] > 0)
    shaft_rpm = np.where(in_neutral, engine_rpm, trace["input_rpm"])
    power_w = trace[f"{machine}_w"]
    torque_nm = np.divide(power_w, shaft_rpm * RAD_S_PER_RPM, out=np.zeros_like(power_w), where=shaft_rpm > 0)
    working = trace["engine_on"] > 0 if machine == "engine" else power_w != 0
    return (engine_rpm if machine == "engine" else shaft_rpm)[working], torque_nm[working]


def plot_operating_points(record: Record, machine: str) -> Figure:
    """Where the "engine" or the "motor" worked, on its efficiency map."""
    table = record.engine_map if machine == "engine" else record.motor_map
    least_rpm = record.scenario["vehicle"]["engine"]["min_speed_rpm"] if machine == "engine" else 0
    figure = _fixed(HALF_WIDTH_IN, 3.7, left_in=0.75, top_in=0.1)
    figure.subplots_adjust(right=0.84)
    axes, mesh = figure.subplots(), mesh_of(table, least_rpm)
    scale = figure.add_axes((0.86, axes.get_position().y0, 0.025, axes.get_position().height))
    figure.colorbar(draw_efficiency(axes, table, mesh), cax=scale, label="Efficiency, %")

    points = np.column_stack(operating_points(record, machine))
    if not len(points):
        axes.text(
            0.5,
            0.2,
            f"The {machine} did not run",
            transform=axes.transAxes,
            ha="center",
            backgroundcolor="white",
        )
        return figure
    cells = np.round(points / (mesh.speed_rpm.max(), np.ptp(mesh.torque_nm)) * POINT_CELLS) @ (1, 1j)
    _, first, seconds = np.unique(cells, return_index=True, return_counts=True)
    sizes = np.ceil(4 * np.sqrt(seconds / seconds.max()))
    for size in np.unique(sizes):
        style = {"markersize": 1.7 * size, "markeredgewidth": 0, "alpha": 0.75, "clip_on": False}
        axes.plot(*points[first[sizes == size]].T, "o", color=VERMILION, **style)
    return figure


def audit_title(name: str) -> str:
    return _AUDIT_TITLES.get(name, name.replace("_", " ").capitalize())


def plot_audit(record: Record) -> Figure:
    """A bar for each source and each use of energy."""
    rows = [
        (audit_title(name), energy_j / J_PER_KWH, color)
        for side, color in (("in", VERMILION), ("out", BLUE))
        for name, energy_j in sorted(record.audit_j[side].items(), key=lambda item: -item[1])
        if abs(energy_j) >= 1 or name in ("fuel", "battery")
    ]
    names, energy_kwh, colors = zip(*rows, strict=True)
    largest_kwh, least_kwh = max(map(abs, energy_kwh)), min(0, *energy_kwh)
    unit, per_kwh = ("kWh", 1) if largest_kwh >= 0.1 else ("Wh", 1000)
    figure = _fixed(HALF_WIDTH_IN, 3.7, left_in=0.1, top_in=0.3)
    axes = figure.subplots()
    figure.subplots_adjust(left=0.42, bottom=0.02)
    for color, label in ((VERMILION, "In"), (BLUE, "Out")):
        places = [place for place, each in enumerate(colors) if each == color]
        axes.barh(places, [energy_kwh[place] for place in places], 0.7, color=color, label=label)
    for place, (name, kwh) in enumerate(zip(names, energy_kwh, strict=True)):
        beside: dict[str, Any] = {"transform": axes.get_yaxis_transform(), "va": "center"}
        axes.text(-0.72, place, name, **beside)
        axes.text(-0.03, place, f"{kwh * per_kwh:z,.3f}".replace("-", "−"), ha="right", **beside)
    axes.text(-0.03, 1.015, unit, transform=axes.transAxes, ha="right", va="bottom")
    axes.set(xlim=(least_kwh, max(*energy_kwh, 1e-9)), ylim=(max(len(rows), 8) - 0.5, -0.5))
    axes.set_axis_off()
    legend_above(axes)
    return figure


def plot_solve_times(record: Record) -> Figure:
    """Each solve's time against the second that the controller has."""
    figure = _fixed(HALF_WIDTH_IN, 3.7, left_in=0.8, top_in=0.3)
    axes, solve_ms = figure.subplots(), record.solve_ms
    number = np.arange(1.0, len(solve_ms) + 1)
    marker = "o" if len(solve_ms) < 50 else ""
    axes.plot(*decimated(number, solve_ms), color=BLUE, linewidth=0.6, marker=marker, label="Solve time")
    axes.axhline(BUDGET_MS, color=VERMILION, linestyle="--", label="Budget of one second")
    axes.set(xlabel="Solve number", ylabel="Time, ms", yscale="log")
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))
    axes.yaxis.set(
        major_locator=LogLocator(numticks=12), minor_locator=NullLocator(), major_formatter=plain_numbers()
    )
    tidy(axes)
    legend_above(axes)
    return figure


def _fixed(width_in: float, height_in: float, left_in: float, top_in: float) -> Figure:
    figure = new_figure(width_in, height_in)
    figure.set_layout_engine(None)
    figure.subplots_adjust(left_in / width_in, 0.5 / height_in, 1 - 0.2 / width_in, 1 - top_in / height_in)
    return figure
