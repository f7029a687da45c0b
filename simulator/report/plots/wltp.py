"""The static figure of a WLTP test."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simulator.report.plots.panels import Panels, draw_band, legend_above, short
from simulator.report.plots.style import BLACK, BLUE, GREEN, GREY, VERMILION, add_title, figure_of, new_figure
from simulator.report.signals import controller_of
from simulator.results.wltp_record import WltpRecord


def tests_in_turn(record: WltpRecord) -> tuple[dict[str, np.ndarray], list[tuple[str, str, int, int]]]:
    """Both traces as one, and its parts: each a label, a colour, a start and an end."""
    depleting, sustaining = record.traces.values()
    trace = {name: np.r_[depleting[name], sustaining[name]] for name in depleting if name in sustaining}
    cycle_s = len(sustaining["soc"])
    counted_s = record.summary["depleting_cycles"] * cycle_s
    parts = [
        ("Charge depleting", BLUE, 0, counted_s),
        ("Confirmation", GREY, counted_s, counted_s + cycle_s),
        ("Charge sustaining", GREEN, counted_s + cycle_s, counted_s + 2 * cycle_s),
    ]
    return trace, parts if counted_s else parts[1:]


def plot_wltp(record: WltpRecord, ax: Axes | None = None) -> Figure:
    """The charge-depleting cycles, the confirmation cycle and the charge-sustaining test, in turn."""
    if not record.traces:
        return _plot_phases(record, ax or new_figure(10, 4).subplots())
    summary, depleting, (trace, parts) = record.summary, record.traces["depleting"], tests_in_turn(record)
    figure = figure_of(ax) if ax else new_figure(10, 5.4)
    panels = Panels(ax or figure, {"duration_s": len(trace["soc"]), "parked_s": 0}, [3, 0.22, 1.2])
    soc, levels = panels.axes[0], np.r_[record.scenario["soc"]["initial"], trace["soc"]]
    for label, color, from_s, to_s in parts:
        panels.state(soc, levels[from_s : to_s + 1], from_s, color=color, linewidth=1.8, label=label)
        if from_s:
            for axes in panels.axes:
                axes.axvline(panels.edges[from_s], color=BLACK, linewidth=0.7, linestyle=":")
    if depleting["engine_on"].any():
        start_s = depleting["engine_on"].argmax()
        label = f"First engine start, {summary['all_electric_range_km']:.1f} km"
        soc.plot(panels.edges[start_s], levels[start_s], "o", color=VERMILION, label=label, clip_on=False)
    draw_band(soc, record.scenario["soc"])
    if ax:
        ax.legend()
        return figure
    _, engine, speed = panels.axes
    legend_above(soc)
    panels.engine(engine, trace["engine_on"])
    panels.lanes(engine, ["Engine on"])
    panels.speed(speed, trace["speed_kmh"])
    tested = f"{short(summary['vehicle'])} under {short(controller_of(summary))}"
    add_title(figure, f"{tested}: simulated WLTP test, not a type approval")
    return figure


def _plot_phases(record: WltpRecord, axes: Axes) -> Figure:
    """The first release stored no traces, only the SOC at the end of each phase."""
    distance_km = np.cumsum([0, *(phase["distance_km"] for phase in record.phases)])
    soc = [record.scenario["soc"]["initial"], *(phase["soc_end"] for phase in record.phases)]
    axes.plot(distance_km, soc, "o-", color=BLUE, label="At the end of each phase")
    axes.set_xlabel("Distance, km")
    draw_band(axes, record.scenario["soc"])
    axes.legend(title="Simulated WLTP test, not a type approval")
    return figure_of(axes)
