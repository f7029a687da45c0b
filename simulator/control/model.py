"""The controller's model of the car: the plant's equations, with the figures that it was briefed on."""

from simulator.control.protocol import Briefing
from simulator.plant.car import Car, car_of

# Even a shift that costs nothing is felt by the driver.
LEAST_SHIFT_PENALTY_J = 1000.0


def model_of(briefing: Briefing) -> Car:
    return car_of(briefing.vehicle, briefing.soc, briefing.settings, briefing.conditions)


def shift_penalty_j(car: Car) -> float:
    """The battery energy that a controller which chooses gears counts for a shift."""
    return max(car.gearbox.shift_loss_j, LEAST_SHIFT_PENALTY_J)
