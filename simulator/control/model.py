"""The controller's model of the car: the plant's equations, with the figures that it was briefed on."""

from simulator.control.protocol import Briefing
from simulator.plant.car import Car, car_of


def model_of(briefing: Briefing) -> Car:
    return car_of(briefing.vehicle, briefing.soc, briefing.settings, briefing.conditions)
