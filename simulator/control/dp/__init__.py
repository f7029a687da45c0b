"""Dynamic programming: the yardstick for the other controllers. docs/dp.md explains the method.

It has no model of its own. It tries commands on the plant's own code, and keeps the best.
"""

from simulator.control.dp.controller import Dp

__all__ = ["Dp"]
