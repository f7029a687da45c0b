"""The engine and motor maps that ship with the package. docs/credits.md gives their sources."""

from typing import NamedTuple

from simulator.inputs.bundled import DATA

MAPS = DATA / "vehicles" / "maps"


class BundledMap(NamedTuple):
    """How to read NAME.csv. Its torque limit is in NAME_limit.csv."""

    unit: str
    fuel_j_per_g: float = 42_600  # Of the petrol that it was measured on, whatever the car burns.


BUNDLED_MAPS = {
    "engine": {
        "engine_insight": BundledMap("g_per_s"),
        "engine_saturn": BundledMap("g_per_kwh"),
        "engine_honda_l15b7": BundledMap("g_per_s", 42_900),
        "engine_mazda_25t": BundledMap("g_per_s", 42_900),
        "engine_toyota_a25a": BundledMap("g_per_s", 41_950),
    },
    "motor": {
        "motor_uqm": BundledMap("efficiency_percent"),
        "motor_sachs": BundledMap("efficiency_percent"),
        "motor_prius2010": BundledMap("loss_w"),
    },
}
