"""Where a machine worked, as shapes for the page's own SVG. A matplotlib figure would take far longer."""

from itertools import pairwise

import numpy as np
from contourpy import contour_generator
from matplotlib.colors import to_hex
from matplotlib.ticker import MaxNLocator

from simulator.report.pages.page import Block
from simulator.report.plots.maps import SHADES, contour_levels, efficiency_of, map_of
from simulator.report.signals import operating_dots
from simulator.results.record import Record
from simulator.support.arrays import Floats

# The plotting area, in the units of the viewBox in templates/blocks.html.
WIDTH, HEIGHT = 380, 280


def operating_map_block(record: Record, machine: str, caption: str) -> Block:
    table, mesh = map_of(record, machine)
    percent = 100 * efficiency_of(table, mesh)
    levels, contours = (
        contour_levels(table, percent),
        contour_generator(mesh.speed_rpm, mesh.torque_nm, percent),
    )
    most_rpm, least_nm, most_nm = (
        1.02 * mesh.speed_rpm.max(),
        1.06 * mesh.torque_nm.min(),
        1.06 * mesh.torque_nm.max(),
    )

    def placed(points: Floats) -> Floats:
        return ((points - (0, most_nm)) * (WIDTH / most_rpm, HEIGHT / (least_nm - most_nm))).round(1)

    def pairs(points: Floats) -> list[str]:
        return [f"{x:g},{y:g}" for x, y in placed(points).tolist()]

    def ticks(least: float, most: float, count: int) -> list[float]:
        values = MaxNLocator(count, steps=[1, 2, 5, 10]).tick_values(least, most)
        return [value for value in values if least <= value <= most]

    bands = []
    for (low, high), shade in zip(pairwise(levels), SHADES(np.linspace(0, 1, len(levels) - 1)), strict=True):
        polygons = zip(*contours.filled(low, high), strict=True)
        rings = [points[start:end] for points, offsets in polygons for start, end in pairwise(offsets)]
        path = "".join(f"M{' '.join(pairs(ring))}Z" for ring in rings)
        bands.append({"path": path, "color": to_hex(shade), "label": f"{low:g}–{high:g}%"})
    edges = (0, -1) if least_nm else (-1,)
    content = {
        "bands": bands,
        "limits": [
            " ".join(pairs(np.c_[mesh.speed_rpm[:, edge], mesh.torque_nm[:, edge]])) for edge in edges
        ],
        # A line of no length, with round ends, is a dot.
        "dots": {
            2.2 * size: "".join(f"M{pair}h0" for pair in pairs(points))
            for size, points in operating_dots(record, machine, mesh.extent).items()
        },
        "speeds": {f"{rpm:zg}": placed(np.array([rpm, 0]))[0] for rpm in ticks(0, most_rpm, 6)},
        "torques": {f"{nm:zg}": placed(np.array([0, nm]))[1] for nm in ticks(least_nm, most_nm, 8)},
        "machine": machine,
        "caption": caption,
    }
    return Block("map", f"Where the {machine} worked", content, half=True)
