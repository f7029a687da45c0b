"""The gearbox and its shift rule. The rule looks only at the past and the present, so every controller gets
the same gears."""

from typing import NamedTuple

import numpy as np

from simulator.model.machine import Machine
from simulator.model.vehicle import Vehicle
from simulator.plant.maps import max_shaft_w
from simulator.plant.road import road_power
from simulator.support.arrays import Floats, Ints
from simulator.support.compiled import kernel
from simulator.support.units import RAD_S_PER_RPM

# Shares of the engine's full load. The gap between them, with the hold time, is what stops hunting. Judging
# by the engine alone lets the car follow the cycle on an empty battery.
KICKDOWN_LOAD = 0.95
UPSHIFT_LOAD = 0.8
# No shift down goes beyond this share of the top speed, or it would have to be undone at once.
KICKDOWN_SPEED = 0.85
# While braking the gear is kept, unless the next one would turn this many times the upshift speed.
OVERRUN_UPSHIFT = 1.5


class Load(NamedTuple):
    """What each step asks of the gearbox input."""

    speed_mps: Floats
    gear: Ints  # From 1.
    settled_s: Ints  # How long the load has been light enough for the next gear up.
    speed_rad_s: Floats
    demand_w: Floats


class _Shifter(NamedTuple):
    rad_per_m: Floats
    least_rad_s: float
    upshift_rad_s: float
    most_rad_s: float
    hold_s: int


def gearbox_load(
    vehicle: Vehicle, speed_mps: Floats, grade: Floats, gear: int = 1, settled_s: int = 0
) -> Load:
    """The load for a speed trace, from the gearbox's state before its first step."""
    road, gearbox = road_power(vehicle, speed_mps, grade), vehicle.settings.gearbox
    wheel_w = road.wheel_w
    demand_w = np.where(wheel_w > 0, wheel_w / gearbox.efficiency, wheel_w * gearbox.efficiency)
    shifter = _Shifter(
        vehicle.gear_rad_per_m,
        vehicle.settings.engine.min_speed_rpm * RAD_S_PER_RPM,
        gearbox.upshift_rpm * RAD_S_PER_RPM,
        vehicle.max_speed_rad_s,
        gearbox.hold_s,
    )
    gears, settled = _shift(shifter, vehicle.engine, road.speed_mps, demand_w, gear - 1, settled_s)
    return Load(road.speed_mps, gears + 1, settled, road.speed_mps * shifter.rad_per_m[gears], demand_w)


@kernel
def _shift(
    shifter: _Shifter, engine: Machine, speed_mps: Floats, demand_w: Floats, gear: int, settled_s: int
) -> tuple[Ints, Ints]:
    gears, settled = np.empty(len(speed_mps), np.int64), np.empty(len(speed_mps), np.int64)
    ratio, top = shifter.rad_per_m, len(shifter.rad_per_m) - 1
    for k in range(len(speed_mps)):
        speed, need_w, before = speed_mps[k], demand_w[k], gear
        while gear < top and speed * ratio[gear] > shifter.most_rad_s:
            gear += 1
        while gear > 0 and speed * ratio[gear - 1] <= KICKDOWN_SPEED * shifter.most_rad_s:
            here_w = max_shaft_w(engine, speed * ratio[gear])
            labouring = KICKDOWN_LOAD * here_w < need_w and here_w < max_shaft_w(
                engine, speed * ratio[gear - 1]
            )
            if speed * ratio[gear] >= shifter.least_rad_s and not labouring:
                break
            gear -= 1

        light = gear < top and need_w <= UPSHIFT_LOAD * max_shaft_w(
            engine, max(speed * ratio[gear + 1], shifter.upshift_rad_s)
        )
        settled_s = settled_s + 1 if light and gear == before else 0
        if settled_s >= shifter.hold_s:
            least_rad_s = shifter.upshift_rad_s * (1.0 if need_w > 0.0 else OVERRUN_UPSHIFT)
            while gear < top and speed * ratio[gear + 1] >= least_rad_s:
                if need_w > UPSHIFT_LOAD * max_shaft_w(engine, speed * ratio[gear + 1]):
                    break
                gear, settled_s = gear + 1, 0
        gears[k], settled[k] = gear, settled_s
    return gears, settled
