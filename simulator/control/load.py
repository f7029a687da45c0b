"""What a speed trace asks of the gearbox input, under the shift rule."""

from typing import NamedTuple

from simulator.model.vehicle import Vehicle
from simulator.plant.gearbox import gearbox_of, rule_gears
from simulator.plant.road import input_demand_w, road_power
from simulator.support.arrays import Floats


class Load(NamedTuple):
    speed_rad_s: Floats
    demand_w: Floats


def gearbox_load(
    vehicle: Vehicle, speed_mps: Floats, grade: Floats, gear: int = 0, settled_s: int = 0
) -> Load:
    road, box = road_power(vehicle, speed_mps, grade), gearbox_of(vehicle)
    demand_w = input_demand_w(vehicle, road.wheel_w)
    gears = rule_gears(box, vehicle.engine, road.speed_mps, demand_w, gear, settled_s)
    return Load(road.speed_mps * box.rad_per_m[gears], demand_w)
