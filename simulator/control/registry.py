"""The controllers by name. Importing this loads none of them."""

from typing import NamedTuple


class Entry(NamedTuple):
    module: str
    class_name: str
    description: str


CONTROLLERS = {
    "mpc": Entry(
        "mpc.controller", "Mpc", "Model predictive control over the rest of the trip"
    ),
    "cdcs": Entry("cdcs", "Cdcs", "Electric to the lower limit, then charge sustaining by rule"),
    "ecms": Entry("ecms", "Ecms", "Adaptive equivalent consumption minimisation, with no preview"),
    "dp": Entry("dp", "Dp", "Dynamic programming on the plant itself: the best possible"),
}
