"""The closed loop as SimPy processes: the controller, the plant and, at each stop, the parking space."""

from collections.abc import Callable, Generator
from typing import Any

import simpy

from simulator.control.protocol import Command, Controller, Observation
from simulator.simulation.stepper import Stepper
from simulator.support.interrupts import safe_interrupts

Progress = Callable[[int, int], None]
Process = Generator[simpy.Event, Any, Any]
PROGRESS_EVERY_S = 30


class Wire:
    """Hands a value to the one process that is waiting for it. A simpy.Store would take twice the events."""

    def __init__(self, environment: simpy.Environment) -> None:
        self.arrival = environment.event()

    def send(self, value: object) -> None:
        arrival, self.arrival = self.arrival, self.arrival.env.event()
        arrival.succeed(value)


def drive(simulation: Stepper, controller: Controller, progress: Progress | None = None) -> None:
    """Drive the whole trip. SimPy's clock is that of the day, so it runs on while the car is parked."""
    environment, duration_s = simpy.Environment(), simulation.scenario.cycle.duration_s
    observations, commands = Wire(environment), Wire(environment)

    def control() -> Process:
        while True:
            now = yield observations.arrival
            try:
                commands.send(controller.decide(now))
            except Exception as error:
                error.add_note(f"This happened in the controller, at {now.time_s} s of the simulated trip.")
                failures.append(error)  # SimPy would raise a copy, without the user's traceback.
                return

    def plant(now: Observation | None) -> Process:
        while now is not None:
            observations.send(now)
            command = yield commands.arrival
            if parked_s := simulation.parked_s(now.time_s + 1):
                now = yield environment.process(parking(command, parked_s))
            else:
                now = yield environment.timeout(1, simulation.step(command))
            if progress and simulation.time_s % PROGRESS_EVERY_S == 0:
                progress(simulation.time_s, duration_s)

    def parking(command: Command, parked_s: float) -> Process:
        """The last second before a stop, and then the wait, on the charger if there is one."""
        simulation.drive(command)
        yield environment.timeout(1 + parked_s)
        return simulation.park()

    failures: list[Exception] = []
    with safe_interrupts():
        environment.process(control())
        environment.process(plant(simulation.reset()))
        environment.run()
    if failures:
        raise failures[0]
