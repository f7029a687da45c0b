"""The plot and the report of a WLTP test, and its short form for a notebook."""

import numpy as np
from matplotlib.figure import Figure

from simulator.inputs.config.yaml_file import dump_yaml
from simulator.report.pages.page import (
    Block,
    card,
    code_block,
    figure_block,
    list_block,
    page,
    table_block,
    tiles_block,
)
from simulator.report.plots.panels import Panels, draw_band, legend_above, short
from simulator.report.plots.soc import controller_of
from simulator.report.plots.style import BLACK, BLUE, GREEN, GREY, VERMILION, new_figure
from simulator.report.wltp_tables import headlines, phase_table, results_table
from simulator.results.wltp_record import WltpRecord

_METHOD = (
    "The charge-depleting test starts with a full battery and a cold engine. It ends with the confirmation "
    "cycle, the first to change the battery's energy by under 4% of the {cycle_demand_kwh:.2f} kWh that the "
    "wheels need. That cycle is not counted.",
    "The charge-depleting results are means over the counted phases, weighted by their utility factors.",
    "The charge-sustaining test follows, with a cold engine. It drew {sustaining_battery_kwh:z.3f} kWh from "
    "the battery and burnt {sustaining_fuel_uncorrected_l_per_100km:.2f} L/100 km. Its results are corrected "
    "to no change of charge.",
    "A controller that looks ahead sees to the end of the present cycle.",
)


def wltp_page(record: WltpRecord) -> str:
    heading, *rows = phase_table(record.phases)
    blocks = [
        *_headlines(record),
        figure_block("Both tests", plot_wltp(record)),
        table_block("By phase", heading, rows),
        list_block("Method", [line.format_map(record.summary) for line in _METHOD]),
        list_block("Notes", record.summary["notes"]),
        code_block("Resolved scenario", dump_yaml(record.scenario)),
    ]
    return page(*_titles(record), blocks)


def wltp_card(record: WltpRecord) -> str:
    return card(*_titles(record), [*_headlines(record), list_block("Notes", record.summary["notes"])])


def plot_wltp(record: WltpRecord) -> Figure:
    """The charge-depleting cycles, the confirmation cycle and the charge-sustaining test, in turn."""
    summary, (depleting, sustaining) = record.summary, record.traces.values()
    trace = {name: np.r_[depleting[name], sustaining[name]] for name in ("soc", "engine_on", "speed_kmh")}
    figure = new_figure(10, 5.4)
    panels = Panels(figure, {"duration_s": len(trace["soc"]), "parked_s": 0}, [3, 0.22, 1.2])
    soc, engine, speed = panels.axes

    levels, cycle_s = np.r_[record.scenario["soc"]["initial"], trace["soc"]], len(sustaining["soc"])
    counted_s = summary["depleting_cycles"] * cycle_s
    for label, color, from_s, to_s in (
        ("Charge depleting", BLUE, 0, counted_s),
        ("Confirmation", GREY, counted_s, counted_s + cycle_s),
        ("Charge sustaining", GREEN, counted_s + cycle_s, counted_s + 2 * cycle_s),
    ):
        if to_s > from_s:
            panels.state(soc, levels[from_s : to_s + 1], from_s, color=color, linewidth=1.8, label=label)
        if from_s:
            for axes in panels.axes:
                axes.axvline(panels.edges[from_s], color=BLACK, linewidth=0.7, linestyle=":")
    if depleting["engine_on"].any():
        start_s = depleting["engine_on"].argmax()
        label = f"First engine start, {summary['all_electric_range_km']:.1f} km"
        soc.plot(panels.edges[start_s], levels[start_s], "o", color=VERMILION, label=label, clip_on=False)
    draw_band(soc, record.scenario["soc"])
    legend_above(soc)
    panels.engine(engine, trace["engine_on"])
    panels.lanes(engine, ["Engine on"])
    panels.speed(speed, trace["speed_kmh"])
    tested = f"{short(summary['vehicle'])} under {short(controller_of(summary))}"
    figure.suptitle(f"{tested}: simulated WLTP test, not a type approval", x=0.01, ha="left")
    return figure


def _titles(record: WltpRecord) -> tuple[str, str]:
    summary = record.summary
    return (
        f"WLTP test of {summary['vehicle']}",
        f"On {summary['cycle']}, under {controller_of(summary)}. {summary['disclaimer']}",
    )


def _headlines(record: WltpRecord) -> list[Block]:
    summary = record.summary
    heading, *rows = results_table(summary)
    weighted = [
        ("Weighted CO₂", f"{summary['weighted_co2_g_per_km']:.1f} g/km"),
        ("Weighted fuel", f"{summary['weighted_fuel_l_per_100km']:.2f} L/100 km"),
        ("Weighted electricity", f"{summary['weighted_electricity_wh_per_km']:.1f} Wh/km"),
    ]
    return [
        tiles_block("", weighted + headlines(summary)),
        list_block("Warnings", summary["warnings"], alert=True),
        table_block("Results", heading, rows),
    ]
