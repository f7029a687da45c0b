"""What the planner hands to the solver: a schedule by second, and the convex problem fitted about it."""

from dataclasses import dataclass, field

import numpy as np

from simulator.control.mpc.fit import Fit, empty_fit
from simulator.convex.problem import Problem
from simulator.support.arrays import Bools, Floats, Ints

# A solve takes time in proportion to its steps, so far ahead 60 steps are merged into one.
MERGED_S = 60


@dataclass
class Plan:
    """Step k is second `start_s` + k of the trip.

    The problem has no place for a charger, so its energies leave out `charged_j`, and its band is lowered
    by as much.
    """

    start_s: int
    due_s: int  # When the next plan is made, at the latest.
    on: Bools
    gear: Ints
    demand_w: Floats
    costate: Floats
    switch_costate: Floats
    energy_j: Floats  # At each point.
    charged_j: Floats  # Since the start, up to each step.
    # By step of the problem, from here on.
    fit: Fit
    voltage_v: Floats
    resistance_ohm: Floats
    floor_j: Floats
    ceiling_j: Floats
    detailed_s: int = field(init=False)  # The number of those steps that last one second.

    def __post_init__(self) -> None:
        self.detailed_s = len(self.on)

    def problem(self, first: int, energy_j: float) -> Problem:
        return Problem(
            step_s=1.0,
            voltage_v=self.voltage_v[first:],
            resistance_ohm=self.resistance_ohm[first:],
            energy_initial_j=energy_j,
            energy_min_j=self.floor_j[first:],
            energy_max_j=self.ceiling_j[first:],
            **{name: row[first:] for name, row in self.fit._asdict().items()},
        )

    def merge_steps_beyond(self, detailed_s: int) -> None:
        """Replace each far minute by one step that spends as much energy at the planned costate, and gives
        up as much of it when the costate rises."""
        steps = len(self.on)
        if steps <= detailed_s + MERGED_S:
            return
        starts = np.arange(detailed_s, steps, MERGED_S)
        ends, fit = np.r_[starts[1:], steps], self.fit
        after_j = self.energy_j[1:] - self.charged_j

        def total(values: Floats) -> Floats:
            return np.add.reduceat(values, starts)

        # A step gives up 1/(2·(α₂ + λ·β₂)) watts for each unit that the costate rises, and these add.
        curvature = fit.alpha2 + self.costate * fit.beta2
        yielding = total(np.divide(1.0, curvature, out=np.zeros(steps), where=fit.engine_on > 0))
        merged = empty_fit(len(starts))._replace(
            engine_on=(yielding > 0).astype(float),
            demand_w=after_j[starts - 1] - after_j[ends - 1],
            alpha2=np.divide(1.0, yielding, out=np.zeros(len(starts)), where=yielding > 0),
            alpha1=total(self.costate) / (ends - starts),
            beta1=np.ones(len(starts)),
            battery_min_w=total(fit.battery_min_w),
            battery_max_w=total(fit.battery_max_w),
        )
        # The band holds only at a merged step's end, so it is narrowed by the swing planned within the step.
        floor_j = after_j[ends - 1] + np.maximum.reduceat(self.floor_j - after_j, starts)
        ceiling_j = after_j[ends - 1] + np.minimum.reduceat(self.ceiling_j - after_j, starts)

        self.detailed_s = detailed_s
        self.fit = Fit(*(np.r_[near[:detailed_s], far] for near, far in zip(fit, merged, strict=True)))
        self.floor_j = np.r_[self.floor_j[:detailed_s], np.minimum(floor_j, ceiling_j)]
        self.ceiling_j = np.r_[self.ceiling_j[:detailed_s], ceiling_j]
        self.voltage_v = np.r_[self.voltage_v[:detailed_s], self.voltage_v[starts]]
        self.resistance_ohm = np.r_[self.resistance_ohm[:detailed_s], np.zeros(len(starts))]

    def ends_s(self) -> Ints:
        """The seconds from the plan's start to the end of each of the problem's steps."""
        columns = np.arange(1, len(self.floor_j) + 1)
        return np.minimum(columns + np.maximum(columns - self.detailed_s, 0) * (MERGED_S - 1), len(self.on))
