"""The closed loop: four SimPy processes that hand each second on from driver to controller, plant and log."""

import math
from collections.abc import Callable, Generator
from typing import Any

import numpy as np
import simpy

from simulator.control.protocol import Command, Controller, Observation
from simulator.model.scenario import Scenario
from simulator.plant.car import Car, Second
from simulator.plant.gearbox import Load
from simulator.support.errors import InputError
from simulator.support.interrupts import safe_interrupts

Progress = Callable[[int, int], None]
Process = Generator[simpy.Event, Any, None]
PROGRESS_EVERY_S = 30


class Wire:
    """Hands a value to the one process that is waiting for it. A simpy.Store would take twice the events."""

    def __init__(self, environment: simpy.Environment) -> None:
        self.arrival = environment.event()

    def send(self, value: object) -> None:
        arrival, self.arrival = self.arrival, self.arrival.env.event()
        arrival.succeed(value)


def drive(scenario: Scenario, load: Load, controller: Controller, progress: Progress | None) -> list[Second]:
    """Drive the scenario's cycle, whose load on the gearbox input is `load`, and return each second."""
    environment, car, cycle = simpy.Environment(), Car(scenario), scenario.cycle
    demands, commands, outcomes = Wire(environment), Wire(environment), Wire(environment)
    capacity_j, parked_s = scenario.vehicle.capacity_j, cycle.parked_s.tolist()
    seconds: list[Second] = []

    def driver() -> Process:
        distance_m = np.cumsum(load.speed_mps) - load.speed_mps
        road = (distance_m, cycle.speed_mps[:-1], cycle.speed_mps[1:], cycle.grade[:-1])
        shaft = (load.gear, load.settled_s, load.speed_rad_s, load.demand_w)
        for demand in zip(range(cycle.duration_s), *(each.tolist() for each in (*road, *shaft)), strict=True):
            demands.send(demand)
            yield environment.timeout(1)

    def control() -> Process:
        while True:
            demand = yield demands.arrival
            now = Observation._make((*demand, car.energy_j / capacity_j, car.engine_on, car.held_s))
            commands.send((now, _checked(controller.decide(now), now)))

    def plant() -> Process:
        while True:
            now, command = yield commands.arrival
            if parked_s[now.time_s]:
                car.rest(parked_s[now.time_s])
            outcomes.send(car.step(now.speed_rad_s, now.demand_w, *command))

    def log() -> Process:
        while True:
            seconds.append((yield outcomes.arrival))
            if progress and len(seconds) % PROGRESS_EVERY_S == 0:
                progress(len(seconds), cycle.duration_s)

    for process in (log, plant, control, driver):
        environment.process(process())
    with safe_interrupts():
        environment.run()
    return seconds


def _checked(command: Command, now: Observation) -> tuple[bool, float]:
    try:
        engine_on, battery_w = command
        if math.isfinite(battery_w):
            return bool(engine_on), float(battery_w)
    except (TypeError, ValueError):
        pass
    raise InputError(
        f"At {now.time_s} s the controller answered {command!r}. "
        "Return simulator.Command(engine_on, battery_w), with a finite power."
    )
