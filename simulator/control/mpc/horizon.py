"""A fitted plan as a convex problem, with its far end merged into longer steps."""

from dataclasses import dataclass

import numpy as np

from simulator.control.mpc import fit
from simulator.convex.problem import Problem
from simulator.support.arrays import Bools, Floats

# A solve takes time in proportion to its steps, so far ahead each minute becomes one step.
MERGED_S = 60


@dataclass
class Horizon:
    """The columns of a problem, and the plan that they were fitted about."""

    table: Floats  # With the rows of fit.KEYS.
    floor_j: Floats
    ceiling_j: Floats
    voltage_v: Floats
    on: Bools  # By second, like the rest.
    price: Floats
    switch_price: Floats
    energy_j: Floats
    detailed_s: int  # The number of steps that last one second.

    def problem(self, first: int, energy_j: float) -> Problem:
        rows = dict(zip(fit.KEYS, self.table[:, first:], strict=True))
        voltage_v = self.voltage_v[first:]
        rows["resistance_ohm"] = rows["resistance_ohm"] * voltage_v**2
        return Problem(
            step_s=1.0,
            voltage_v=voltage_v,
            energy_initial_j=energy_j,
            energy_min_j=self.floor_j[first:],
            energy_max_j=self.ceiling_j[first:],
            **rows,
        )

    def merge_steps_beyond(self, detailed_s: int) -> None:
        """Replace each far minute by one step that spends as much, at the same price and as elastically."""
        steps = len(self.on)
        if steps <= detailed_s + MERGED_S:
            return
        starts = np.arange(detailed_s, steps, MERGED_S)
        ends = np.r_[starts[1:], steps]
        table, planned_w, on = self.table, -np.diff(self.energy_j), self.table[fit.ON] > 0

        def total(values: Floats) -> Floats:
            return np.add.reduceat(values, starts)

        # A step gives up 1/(2·(α₂ + λ·β₂)) watts for each unit that the price rises, and these add.
        bend = table[fit.ALPHA2] + self.price * table[fit.BETA2]
        yielding = total(np.divide(1.0, bend, out=np.zeros(steps), where=on))
        merged = np.zeros((len(fit.KEYS), len(starts)))
        merged[fit.ON] = yielding > 0
        merged[fit.DEMAND] = total(planned_w)
        merged[fit.ALPHA2] = np.divide(1.0, yielding, out=np.zeros(len(starts)), where=yielding > 0)
        merged[fit.ALPHA1] = total(self.price) / (ends - starts)
        merged[fit.BETA1] = 1.0
        merged[fit.LEAST], merged[fit.MOST] = total(table[fit.LEAST]), total(table[fit.MOST])
        # The band holds only at a merged step's end, so it is narrowed by the swing planned within the step.
        after_j, at_end_j = self.energy_j[1:], self.energy_j[ends]
        floor_j = at_end_j + np.maximum.reduceat(self.floor_j - after_j, starts)
        ceiling_j = at_end_j + np.minimum.reduceat(self.ceiling_j - after_j, starts)

        self.detailed_s = detailed_s
        self.table = np.hstack([table[:, :detailed_s], merged])
        self.floor_j = np.r_[self.floor_j[:detailed_s], np.minimum(floor_j, ceiling_j)]
        self.ceiling_j = np.r_[self.ceiling_j[:detailed_s], ceiling_j]
        self.voltage_v = np.r_[self.voltage_v[:detailed_s], self.voltage_v[starts]]

    def times_s(self) -> Floats:
        """The time at the end of each of the problem's steps."""
        columns = np.arange(1.0, self.table.shape[1] + 1)
        far_s = np.maximum(columns - self.detailed_s, 0) * (MERGED_S - 1)
        return np.minimum(columns + far_s, len(self.on))
