"""What each solver costs in fuel, against the time that it is given."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from simulator.report.plots.panels import legend_above, plain_numbers, short, tidy
from simulator.report.plots.style import GREY, PALETTE, figure_of, new_figure
from simulator.report.plots.sweep import MARKERS
from simulator.report.signals import Summaries
from simulator.results.record import Record

# Losses span decades, and reach zero or dip below it. Within this many percent the axis is linear.
LINEAR_PERCENT = 0.1
# Times that span less than this ratio get ticks at 1, 2, 3, 5 and 7, and not only at powers of ten.
FINE_TICKS_RATIO = 100


def plot_budgets(records: Mapping[str, Record], summaries: Summaries, ax: Axes | None = None) -> Figure:
    """A curve a solver, through its runs from the fewest iterations to the converged one."""
    axes = ax or new_figure(9, 4.6).subplots()
    # A solve takes microseconds, so one pause of a busy computer would move the mean, but not the median.
    runs = [
        {**each, "median_ms": np.median(records[each["label"]].solve_ms)}
        for each in summaries
        if each.get("above_converged_percent") is not None and each["solves"]
    ]
    solvers = dict.fromkeys(run["solver"] for run in runs)
    for solver, color, marker in zip(solvers, cycle(PALETTE), cycle(MARKERS)):
        own = [run for run in runs if run["solver"] == solver]
        own.sort(key=lambda run: run["max_iterations"] or float("inf"))
        points = [(run["median_ms"], run["above_converged_percent"]) for run in own]
        axes.plot(*zip(*points, strict=True), color=color, marker=marker, label=short(solver))
        # Budgets beyond the first that is ample repeat its run, and their labels would pile up.
        ample = [run for run in own if run["max_iterations"] and run.get("inexact_solves") == 0]
        for run, point in zip(own, points, strict=True):
            if run in ample[1:]:
                continue
            # The converged run's label goes below, since the largest budget often lands on the same spot.
            text, rise = (str(run["max_iterations"]), 5) if run["max_iterations"] else ("∞", -13)
            beside: dict[str, Any] = {"xytext": (4, rise), "textcoords": "offset points", "size": 9}
            axes.annotate(text, point, color=color, **beside)

    axes.axhline(0, color=GREY, linewidth=0.8, zorder=1)
    axes.set(xscale="log", ylabel="Corrected fuel above the converged run, %")
    axes.set_xlabel("Median time per solve, ms. Beside each point: the most iterations allowed")
    losses, times_ms = ([run[key] for run in runs] for key in ("above_converged_percent", "median_ms"))
    if max(map(abs, losses)) > 5 * LINEAR_PERCENT:
        axes.set_yscale("symlog", linthresh=LINEAR_PERCENT, linscale=0.6)
        sizes = [LINEAR_PERCENT * step * 10**decade for decade in range(5) for step in (1, 2, 5)]
        axes.set_yticks([*(-size for size in sizes), 0, *sizes])
    axes.set_ylim(min(1.4 * min(losses), -0.4 * LINEAR_PERCENT), max(1.4 * max(losses), LINEAR_PERCENT))
    fine = max(times_ms) < FINE_TICKS_RATIO * min(times_ms)
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5, 7) if fine else (1, 3), numticks=20))
    axes.xaxis.set(major_formatter=plain_numbers(), minor_formatter=NullFormatter())
    axes.yaxis.set_major_formatter(plain_numbers())
    tidy(axes)
    axes.grid(axis="x", color="#E4E4E4", linewidth=0.7)
    legend_above(axes)
    return figure_of(axes)
