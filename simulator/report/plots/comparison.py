"""The static figures of a comparison. Given `ax`, each draws its main panel there."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simulator.report.plots.budgets import plot_budgets
from simulator.report.plots.panels import Panels, draw_band, legend_above, plain_numbers, short
from simulator.report.plots.style import PALETTE, figure_of, new_figure
from simulator.report.signals import Summaries, fuel_so_far_l, has_budgets, soc_of
from simulator.results.record import Record
from simulator.support.arrays import Floats

# Runs whose SOCs stay this close to the first one's get a panel of their own, if others stray much further.
CLOSE_SHARE = 0.1
# The width of a legend, and of the line beside each label.
LEGEND_LETTERS, HANDLE_LETTERS = 110, 7


def comparison_figures(
    records: Mapping[str, Record], summaries: Summaries
) -> dict[str, Callable[..., Figure]]:
    """A way to draw each figure that this comparison has."""
    return {
        "soc": partial(plot_comparison, records),
        "fuel": partial(plot_fuel, records),
        **({"budgets": partial(plot_budgets, summaries)} if has_budgets(summaries) else {}),
    }


def plot_comparison(records: Mapping[str, Record], ax: Axes | None = None) -> Figure:
    """Every run's SOC, its difference from the first run's, and when each engine ran."""
    (first_label, first), *_ = records.items()
    styles = dict(zip(records, line_styles(), strict=False))
    apart = {label: 100 * (soc_of(record) - soc_of(first)) for label, record in list(records.items())[1:]}
    groups = _by_size(apart)
    heights = [3, *[1.3] * len(groups), 0.24 * len(records), 1.15]
    figure = figure_of(ax) if ax else new_figure(10, 1.3 + 0.9 * sum(heights))
    panels = Panels(ax or figure, first.summary, heights)
    soc = panels.axes[0]
    for label, record in records.items():
        panels.state(soc, soc_of(record), label=short(label), **styles[label])
    draw_band(soc, first.scenario["soc"])
    panels.stops_and_zones(first.trace)
    if ax:
        ax.legend()
        return figure

    _, *differences, engine, speed = panels.axes
    legend_above(soc, legend_columns(soc))
    for lane, (label, record) in enumerate(records.items()):
        panels.engine(engine, record.trace["engine_on"], lane, styles[label]["color"])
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
    trip = f"{short(first.summary['vehicle'])} on {short(first.summary['cycle'])}"
    figure.suptitle(f"{trip}: {first.summary['distance_km']:,.1f} km", x=0.01, ha="left")
    return figure


def plot_fuel(records: Mapping[str, Record], ax: Axes | None = None) -> Figure:
    """Every run's fuel so far, and its difference from the first run's."""
    (first_label, first), *_ = records.items()
    figure = figure_of(ax) if ax else new_figure(10, 4.2)
    panels = Panels(ax or figure, first.summary, [3, 2])
    total, styles = panels.axes[0], dict(zip(records, line_styles(), strict=False))
    for label, record in records.items():
        panels.state(total, fuel_so_far_l(record), label=short(label), **styles[label])
    total.set_ylabel("Fuel so far, L")
    panels.stops_and_zones(first.trace)
    if ax:
        ax.legend()
        return figure

    if not any(record.summary["fuel_l"] for record in records.values()):
        total.set_ylim(-0.05, 1)
    legend_above(total, legend_columns(total))
    difference = panels.axes[1]
    for label, record in records.items():
        panels.state(difference, 1e3 * (fuel_so_far_l(record) - fuel_so_far_l(first)), **styles[label])
    difference.set_ylabel("Difference, mL")
    difference.set_title(f"Fuel minus that of {short(first_label)}", loc="left", size=9, pad=3)
    return figure


def line_styles() -> Iterator[dict[str, Any]]:
    """Both colour and dashes change from run to run, so that a curve shows through those on top of it."""
    dashes = ("-", (0, (5, 2)), (0, (1, 1.5)), (0, (5, 1.5, 1, 1.5)))
    for color, dash in zip(cycle(PALETTE), cycle(dashes)):
        yield {"color": color, "linestyle": dash, "linewidth": 1.5}


def legend_columns(axes: Axes) -> int:
    """One row if the labels fit in it, else as many columns as the longest label allows."""
    widths = [HANDLE_LETTERS + len(label) for label in axes.get_legend_handles_labels()[1]]
    return len(widths) if sum(widths) <= LEGEND_LETTERS else max(LEGEND_LETTERS // max(widths), 1)


def _by_size(apart: Mapping[str, Floats]) -> list[list[str]]:
    """The labels for each panel of differences: all of them, then any that are too small to see there."""
    sizes = {label: np.abs(difference).max() for label, difference in apart.items()}
    close = [label for label, size in sizes.items() if size < CLOSE_SHARE * max(sizes.values())]
    return [group for group in (list(sizes), close) if group]
