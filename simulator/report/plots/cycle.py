"""A picture of a cycle as it was read."""

import numpy as np
from matplotlib.figure import Figure

from simulator.inputs.trips.log import lasting
from simulator.model.cycle import Cycle
from simulator.report.plots.style import BLUE, GREEN, GREY, VERMILION, new_figure, plain

_LABELLED_STOPS = 12
_LABEL_SPACING = 0.02  # Of the plot's width: the least at which two upright labels do not touch.


def plot_cycle(cycle: Cycle) -> Figure:
    """Speed with a mark at each parking, and below it grade and height if the road is not flat."""
    hilly = bool(cycle.grade.any())
    figure = new_figure(10, 6.2 if hilly else 3.8)
    heights = [2, 1, 1] if hilly else [1]
    axes = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    unit, unit_s = (
        ("h", 3600) if cycle.duration_s > 4 * 3600 else ("min", 60) if cycle.duration_s > 3600 else ("s", 1)
    )
    time = np.arange(cycle.duration_s + 1) / unit_s

    axes[0].plot(time, cycle.speed_mps * 3.6, color=BLUE, linewidth=1)
    axes[0].set(ylabel="Speed, km/h", xlim=(0, time[-1]), ylim=(0, 1.25 * max(cycle.max_speed_kmh, 1)))
    axes[0].set_title(
        f"{plain(cycle.name[:60])}: {cycle.distance_km:,.2f} km in {lasting(cycle.duration_s)}, "
        f"up to {cycle.max_speed_kmh:.0f} km/h",
        loc="left",
    )
    if hilly:
        rise_m = cycle.speed_mps * np.sin(np.arctan(cycle.grade))
        height_m = np.concatenate(([0], np.cumsum(rise_m[1:] + rise_m[:-1]) / 2))
        axes[1].plot(time, 100 * cycle.grade, color=GREEN, linewidth=1)
        axes[1].set_ylabel("Grade, %")
        axes[2].plot(time, height_m, color=GREY)
        axes[2].set_ylabel("Height from\nthe start, m")
    for each in axes:
        each.grid(alpha=0.3)
        each.spines[["top", "right"]].set_visible(False)

    stops = np.flatnonzero(cycle.parked_s)
    axes[-1].set_xlabel(f"Time switched on, {unit}" if len(stops) else f"Time, {unit}")
    if len(stops):
        across = axes[0].get_xaxis_transform()
        label = f"Parked, {lasting(cycle.parked_s.sum())} in all"
        axes[0].vlines(time[stops], 0, 1, transform=across, color=VERMILION, linestyle=":", label=label)
        axes[0].legend(loc="lower right", bbox_to_anchor=(1, 1), frameon=False, borderpad=0)
        labelled: list[int] = []
        for stop in stops[np.argsort(-cycle.parked_s[stops])][:_LABELLED_STOPS]:
            if all(abs(stop - other) > _LABEL_SPACING * cycle.duration_s for other in labelled):
                labelled.append(stop)
                text = lasting(cycle.parked_s[stop])
                axes[0].text(
                    time[stop],
                    1,
                    text,
                    transform=across,
                    rotation=90,
                    ha="right",
                    va="top",
                    size=8,
                    color=VERMILION,
                )
    return figure
