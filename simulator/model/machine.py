"""An engine or a motor, as one table in SI units."""

from typing import NamedTuple

import numpy as np

from simulator.support.arrays import Floats


class Machine(NamedTuple):
    """An engine or a motor: fuel or electrical power, with speed down the side and torque along the top."""

    speed_rad_s: Floats
    torque_nm: Floats
    input_w: Floats
    max_torque_nm: Floats  # At each speed. A motor may brake as hard.

    @property
    def shaft_w(self) -> Floats:
        return np.outer(self.speed_rad_s, self.torque_nm)

    @property
    def max_power_w(self) -> float:
        return float(np.max(self.speed_rad_s * self.max_torque_nm))

    @property
    def peak_efficiency(self) -> float:
        working = (self.shaft_w > 0) & (self.torque_nm <= self.max_torque_nm[:, None])
        return float(np.max(self.shaft_w[working] / self.input_w[working], initial=0))
