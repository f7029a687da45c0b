"""Which signals the time plots of a run, a comparison and a WLTP test show."""

from collections.abc import Callable, Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np

from simulator.report.pages.explorer import Mark, Panel, Series, explorer_block
from simulator.report.pages.page import Block
from simulator.report.plots.style import BLACK, BLUE, GREEN, GREY, ORANGE, PALETTE, PURPLE, SKY, VERMILION
from simulator.report.plots.wltp import tests_in_turn
from simulator.report.signals import Trace, fuel_so_far_l, reference_of, soc_of, stops_of, varies, zones_of
from simulator.results.record import Record
from simulator.results.wltp_record import WltpRecord
from simulator.support.arrays import Floats

SLATE = "#444444"
_DASHES = ((), (7, 3), (2, 3), (7, 3, 2, 3))
_READING = (
    "Point at a plot to read every signal, and clear a box to hide one. SOC, fuel and distance are read at "
    "the cursor, and the rest over the second that starts there."
)
_POWERS = (
    "Demand is the power needed at the gearbox input, where engine and motor meet. Battery power is the rate "
    "at which stored energy falls."
)


def run_timeline(record: Record, still: bytes) -> Block:
    panels = _panels(record.trace, record.scenario, soc_of(record), record.plans)
    return _block("The trip", panels, f"{_READING} {_POWERS}", [record], still)


def wltp_timeline(record: WltpRecord, still: bytes) -> Block:
    trace, parts = tests_in_turn(record)
    panels = _panels(trace, record.scenario, np.r_[record.scenario["soc"]["initial"], trace["soc"]])
    marks = [Mark(from_s, label, color) for label, color, from_s, _ in parts]
    return explorer_block("Both tests", panels, f"{_READING} {_POWERS}", marks=marks, still=still)


def comparison_timeline(records: Mapping[str, Record], still: bytes) -> Block:
    base_label, base = reference_of(records)

    def overlaid(signal: Callable[[Record], np.ndarray | None], kind: Any = "flow") -> list[Series]:
        styled = zip(records.items(), cycle(PALETTE), cycle(_DASHES))
        return [
            Series(label, color, values, kind, dash)
            for (label, record), color, dash in styled
            if (values := signal(record)) is not None
        ]

    fuel_apart = overlaid(lambda run: 1e3 * (fuel_so_far_l(run) - fuel_so_far_l(base)), "state")
    soc_apart = overlaid(lambda run: 100 * (soc_of(run) - soc_of(base)), "state")
    same_gears = all(np.array_equal(run.trace["gear"], base.trace["gear"]) for run in records.values())
    gears = [Series("In every run", SLATE, base.trace["gear"])]
    panels = [
        Panel("State of charge", 4, overlaid(soc_of, "state"), 170, _limits(base.scenario)),
        Panel("Fuel so far, L", 4, overlaid(fuel_so_far_l, "state"), 110),
        Panel(f"Difference in fuel so far from {base_label}, mL", 2, fuel_apart, 110),
        Panel(f"Difference in SOC from {base_label}, % of capacity", 3, soc_apart, 110),
        Panel("Engine on", 0, overlaid(lambda run: run.trace["engine_on"], "lane"), 0),
        *_road(base.trace),
        Panel("Costate, J/J", 3, overlaid(lambda run: run.trace.get("costate"))),
        Panel("Engine power, kW", 2, overlaid(lambda run: run.trace["engine_w"] / 1e3), 110),
        Panel("Gear", 0, gears if same_gears else overlaid(lambda run: run.trace["gear"])),
    ]
    caption = f"{_READING} Fuel is as burnt, with no correction for the charge left."
    return _block("The runs, overlaid", panels, caption, list(records.values()), still)


def solve_times(record: Record, caption: str) -> Block:
    panel = Panel("Solve time, ms", 3, [Series("This solve", BLUE, record.solve_ms)], 120)
    return explorer_block("Solve times", [panel], caption, axis="Solve number")


def _block(
    heading: str, panels: Sequence[Panel], caption: str, runs: Sequence[Record], still: bytes
) -> Block:
    stops, record = stops_of(*(run.trace for run in runs)), runs[0]
    marks = [Mark(stop.time_s, stop.label, GREEN if stop.charged else SLATE) for stop in stops]
    zones = zones_of(record.trace).tolist()
    caption += " Time spent parked is cut out, at the dashed lines." * bool(marks)
    caption += " Zero-emission zones are shaded green." * bool(zones)
    axis = "Time switched on" if record.summary["parked_s"] else "Time"
    return explorer_block(heading, panels, caption, axis=axis, marks=marks, zones=zones, still=still)


def _limits(scenario: Mapping[str, Any]) -> list[float]:
    return [scenario["soc"]["min"], scenario["soc"]["max"]]


def _road(trace: Trace) -> list[Panel]:
    grade = [Series("Grade", GREY, 100 * trace["grade"])] if varies(trace, "grade") else []
    return [
        Panel("Speed, km/h", 1, [Series("Speed", SLATE, trace["speed_kmh"])]),
        Panel("Grade, %", 2, grade),
    ]


def _panels(
    trace: Trace, scenario: Mapping[str, Any], soc: Floats, plans: Sequence[tuple[Floats, Floats]] = ()
) -> list[Panel]:
    def flows(per_unit: float, *columns: tuple[str, str, str]) -> list[Series]:
        """Those of these columns that the trace has and that played a part."""
        return [
            Series(label, color, trace[column] / per_unit, shown=column != "battery_w")
            for column, label, color in columns
            if varies(trace, column)
        ]

    def so_far(label: str, color: str, each_second: Floats) -> list[Series]:
        return [Series(label, color, np.r_[0, each_second.cumsum()], "state")]

    powers = flows(
        1e3,
        ("demand_w", "Demand", "#A8A8A8"),
        ("engine_w", "Engine", VERMILION),
        ("motor_w", "Motor", BLUE),
        ("brake_w", "Friction brakes", ORANGE),
        ("unmet_w", "Demand not met", BLACK),
        ("battery_w", "Battery", SKY),
        ("cabin_w", "Cabin", PURPLE),
    )
    torques = flows(1, ("engine_torque_nm", "Engine", VERMILION), ("motor_torque_nm", "Motor", BLUE))
    fuel_l = trace["fuel_g"] / scenario["vehicle"]["fuel"]["density_g_per_l"]
    weather = scenario.get("ambient_c") is not None
    return [
        Panel("State of charge", 4, [Series("SOC", BLUE, soc, "state")], 180, _limits(scenario), plans),
        Panel("", 0, [Series("Engine on", ORANGE, trace["engine_on"], "lane")], 0),
        *_road(trace),
        Panel("Power, kW", 2, powers, 160),
        Panel("Costate, J/J", 3, flows(1, ("costate", "Costate", BLACK))),
        Panel("Fuel so far, L", 4, so_far("Fuel", PURPLE, fuel_l)),
        Panel("Gear", 0, flows(1, ("gear", "Gear", GREEN))),
        Panel("Shaft speed, rpm", 0, flows(1, ("input_rpm", "Gearbox input", SLATE)), 70),
        Panel("Torque, N·m", 1, torques),
        Panel("Current, A", 1, flows(1, ("battery_current_a", "Battery current", SKY)), 70),
        Panel("Engine coldness, 0 when warm", 3, flows(1, ("engine_coldness", "Coldness", SKY)), 70),
        Panel(
            "Temperature, °C", 1, flows(1, ("battery_c", "Battery cells", VERMILION)) if weather else [], 70
        ),
        Panel("Distance, km", 3, so_far("Distance", GREY, trace["speed_kmh"] / 3600), 60),
    ]
