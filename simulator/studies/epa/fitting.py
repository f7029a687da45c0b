"""Bounded least squares for a function that is costly and slightly rough, with a pull towards the start.

It minimises |r(z)|² + |z|², where the residuals r and the unknowns z are both in standard deviations. The
engine's switching makes r jump by tenths of a percent, so slopes are taken over long steps. A library's
optimiser would shrink its steps, and end up fitting the jumps.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import lsq_linear

from simulator.support.arrays import Floats

Residuals = Callable[[Floats], Floats]
Bounds = tuple[Floats, Floats]
# Slopes are measured this often, over this step in z, and each set serves for this many steps.
ROUNDS, SLOPE_STEP, STEPS = 2, 0.5, 3


class Fit(NamedTuple):
    z: Floats
    residuals: Floats
    slopes: Floats

    @property
    def cost(self) -> float:
        return float(self.residuals @ self.residuals + self.z @ self.z)

    @property
    def is_within_noise(self) -> bool:
        """The discrepancy principle: residuals no larger than their standard deviations ask for no change."""
        return bool(np.mean(self.residuals**2) <= 1 and np.abs(self.residuals).max() <= 2)

    @property
    def uncertainty(self) -> Floats:
        """The standard deviation left in each unknown, of the 1 that it started with: √diag (JᵀJ + I)⁻¹."""
        return np.sqrt(np.diag(np.linalg.inv(self.slopes.T @ self.slopes + np.eye(len(self.z)))))


def evaluations(unknowns: int) -> int:
    """How often `fit` calls its function, at most."""
    return 1 + ROUNDS * (2 * unknowns + STEPS)


def fit(residuals: Residuals, bounds: Bounds) -> Fit:
    """The Gauss-Newton method from z = 0. Returns the best point that it met, or z = 0 if that fits."""
    z = np.zeros(len(bounds[0]))
    best = Fit(z, residuals(z), np.empty(0))
    if best.is_within_noise:
        return best._replace(slopes=_slopes(residuals, z, bounds))
    slopes = []
    for _ in range(ROUNDS):
        # Their mean is less rough, and a number that has run into a limit of the car's does not seem idle.
        slopes.append(_slopes(residuals, best.z, bounds))
        here = best = best._replace(slopes=np.mean(slopes, axis=0))
        for _ in range(STEPS):
            z = next_point(here, bounds)
            here = Fit(z, residuals(z), here.slopes)
            best = min(best, here, key=lambda each: each.cost)
    return best


def next_point(here: Fit, bounds: Bounds, without: list[int] | None = None) -> Floats:
    """The best z if the residuals were linear about `here`, leaving out those listed in `without`."""
    slopes, wanted = here.slopes, here.slopes @ here.z - here.residuals
    slopes, wanted = np.delete(slopes, without or [], axis=0), np.delete(wanted, without or [])
    count = len(here.z)
    return lsq_linear(np.vstack([slopes, np.eye(count)]), np.r_[wanted, np.zeros(count)], bounds, "bvls").x


def _slopes(residuals: Residuals, z: Floats, bounds: Bounds) -> Floats:
    columns = []
    for step in SLOPE_STEP * np.eye(len(z)):
        below, above = np.clip(z - step, *bounds), np.clip(z + step, *bounds)
        columns.append((residuals(above) - residuals(below)) / np.sum(above - below))
    return np.column_stack(columns)
