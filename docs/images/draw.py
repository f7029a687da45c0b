"""Draws the manual's pictures of the default run, beside this file: python docs/images/draw.py"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

import simulator

BLUE, VERMILION, GREY = "#0072B2", "#D55E00", "#8C8C8C"
CLOSE_UP_S = 150


def draw_idea(mpc: simulator.Result, cdcs: simulator.Result) -> Figure:
    trace, minutes = mpc.trace, mpc.trace["time_s"] / 60
    figure, (soc, costate, schedule, split) = plt.subplots(
        4, figsize=(9, 9), height_ratios=[3, 1.5, 2, 2.5], layout="constrained"
    )
    for result, color in ((cdcs, GREY), (mpc, BLUE)):
        label = "{controller}: {fuel_corrected_l_per_100km:.2f} L/100 km".format_map(result.summary)
        soc.plot(minutes, result.trace["soc"], color=color, label=label)
    soc.set_title("1. The battery will not last, so the question is when to spend it", loc="left")
    soc.set_ylabel("State of charge")

    costate.plot(minutes, trace["costate"], color="black")
    costate.set_title("2. The costate: what a joule in the battery is worth in fuel", loc="left")
    costate.set(ylabel="λ, J/J", ylim=(-0.2, 2 * np.median(trace["costate"])))

    schedule.plot(minutes, trace["speed_kmh"], color="#444444", linewidth=0.7)
    running = np.where(trace["engine_on"], trace["speed_kmh"], 0)
    schedule.fill_between(minutes, running, color=VERMILION, linewidth=0.4, step="post", label="Engine on")
    schedule.set_title("3. The planner decides when the engine runs", loc="left")
    schedule.set(ylabel="Speed, km/h", xlabel="Time, min", ylim=(0, 165))
    for axes in (soc, costate, schedule):
        axes.set_xlim(0, minutes[-1])

    start_s = np.convolve(trace["engine_on"], np.ones(CLOSE_UP_S), "valid").argmax()
    busiest = slice(start_s, start_s + CLOSE_UP_S)
    for name, color in (("demand", GREY), ("engine", VERMILION), ("motor", BLUE)):
        power_kw = trace[f"{name}_w"][busiest] / 1e3
        split.step(minutes[busiest], power_kw, where="post", color=color, label=name.capitalize())
    split.axhline(0, color="black", linewidth=0.5)
    split.set_title("4. The solver decides how engine and motor share the demand (a close-up)", loc="left")
    split.set(ylabel="Power, kW", xlabel="Time, min", xmargin=0, ymargin=0.25)
    for axes, corner in ((soc, "upper right"), (schedule, "upper left"), (split, "upper left")):
        axes.legend(loc=corner, ncols=3, frameon=False)
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    return figure


if __name__ == "__main__":
    here, mpc = Path(__file__).parent, simulator.run()
    mpc.plot().savefig(here / "soc.png")
    draw_idea(mpc, simulator.run(controller="cdcs")).savefig(here / "idea.png", dpi=100)
