"""The SOC of one run, or of several."""

from collections.abc import Iterator, Mapping
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from simulator.report.plots.panels import BAND_LABEL, Panels, draw_band, legend_above, plain_numbers, short
from simulator.report.plots.style import BLUE, PALETTE, new_figure
from simulator.results.record import Record
from simulator.support.arrays import Floats

# Runs whose SOCs stay this close to the first one's get a panel of their own, if others stray much further.
CLOSE_SHARE = 0.1
# The width of a legend, and of the line beside each label.
LEGEND_LETTERS, HANDLE_LETTERS = 110, 7


def soc_of(record: Record) -> Floats:
    """At the start and after each second."""
    return np.r_[record.summary["soc_initial"], record.trace["soc"]]


def controller_of(summary: Mapping[str, Any]) -> str:
    return f"{summary['controller']} ({summary['solver']})" if summary["solver"] else summary["controller"]


def plot_soc(record: Record) -> Figure:
    """SOC within its band, when the engine ran, and the speed."""
    summary, figure = record.summary, new_figure(10, 5.4)
    panels = Panels(figure, summary, [3, 0.22, 1.2])
    soc, engine, speed = panels.axes
    panels.state(
        soc, soc_of(record), color=BLUE, linewidth=1.8, label=f"SOC under {short(controller_of(summary))}"
    )
    draw_band(soc, record.scenario["soc"])
    legend_above(soc)
    panels.engine(engine, record.trace["engine_on"])
    panels.lanes(engine, ["Engine on"])
    panels.speed(speed, record.trace["speed_kmh"])
    _title(figure, summary, f"{summary['distance_km']:,.1f} km, {summary['fuel_l_per_100km']:.2f} L/100 km")
    return figure


def plot_comparison(records: Mapping[str, Record]) -> Figure:
    """Every run's SOC, its difference from the first run's, and when each engine ran."""
    (first_label, first), *_ = records.items()
    styles = dict(zip(records, line_styles(), strict=False))
    apart = {label: 100 * (soc_of(record) - soc_of(first)) for label, record in list(records.items())[1:]}
    groups = _by_size(apart)
    heights = [3, *[1.3] * len(groups), 0.24 * len(records), 1.15]
    figure = new_figure(10, 1.3 + 0.9 * sum(heights))
    panels = Panels(figure, first.summary, heights)
    soc, *differences, engine, speed = panels.axes

    for lane, (label, record) in enumerate(records.items()):
        panels.state(soc, soc_of(record), label=short(label), **styles[label])
        panels.engine(engine, record.trace["engine_on"], lane, styles[label]["color"])
    draw_band(soc, first.scenario["soc"])
    legend_above(soc, legend_columns(records))
    for axes, group in zip(differences, groups, strict=True):
        for label in group:
            panels.state(axes, apart[label], **styles[label])
        axes.axhline(0, color=styles[first_label]["color"], linewidth=0.8)
        axes.set_ylabel("% of capacity")
        axes.yaxis.set_major_formatter(plain_numbers())
        which = "" if axes is differences[0] else ", magnified for the runs close to it"
        axes.set_title(f"SOC minus that of {short(first_label)}{which}", loc="left", size=9, pad=3)
    panels.lanes(engine, [short(label) for label in records])
    engine.set_title("Engine on", loc="left", size=9, pad=3)
    panels.speed(speed, first.trace["speed_kmh"])
    _title(figure, first.summary, f"{first.summary['distance_km']:,.1f} km")
    return figure


def line_styles() -> Iterator[dict[str, Any]]:
    """Both colour and dashes change from run to run, so that a curve shows through those on top of it."""
    dashes = ("-", (0, (5, 2)), (0, (1, 1.5)), (0, (5, 1.5, 1, 1.5)))
    for color, dash in zip(cycle(PALETTE), cycle(dashes)):
        yield {"color": color, "linestyle": dash, "linewidth": 1.5}


def legend_columns(records: Mapping[str, Record]) -> int:
    """One row if the labels fit in it, else as many columns as the longest label allows."""
    widths = [HANDLE_LETTERS + len(short(label)) for label in (*records, BAND_LABEL)]
    return len(widths) if sum(widths) <= LEGEND_LETTERS else max(LEGEND_LETTERS // max(widths), 1)


def _by_size(apart: Mapping[str, Floats]) -> list[list[str]]:
    """The labels for each panel of differences: all of them, then any that are too small to see there."""
    sizes = {label: np.abs(difference).max() for label, difference in apart.items()}
    close = [label for label, size in sizes.items() if size < CLOSE_SHARE * max(sizes.values())]
    return [group for group in (list(sizes), close) if group]


def _title(figure: Figure, summary: Mapping[str, Any], figures: str) -> None:
    figure.suptitle(f"{short(summary['vehicle'])} on {short(summary['cycle'])}: {figures}", x=0.01, ha="left")
