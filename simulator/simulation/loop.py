"""The closed loop as SimPy processes: the controller, the plant and, at each stop, the parking space."""

from collections.abc import Callable, Generator
from typing import Any, cast

import simpy
from simpy import Timeout

from simulator.control.protocol import Controller, Observation
from simulator.simulation.stepper import Stepper
from simulator.support.interrupts import safe_interrupts

Progress = Callable[[int, int], None]
Process = Generator[simpy.Event, Any, Any]
PROGRESS_EVERY_S = 30


def drive(simulation: Stepper, controller: Controller, progress: Progress | None = None) -> None:
    """Drive the whole trip. SimPy's clock is that of the day, so it runs on while the car is parked."""
    environment, duration_s = simpy.Environment(), simulation.scenario.cycle.duration_s
    stops_s = simulation.stops_s
    command_sent, now = environment.event(), cast(Observation | None, simulation.reset())

    def control() -> Process:
        """Samples the car at the start of each second that it is driven."""
        nonlocal command_sent
        while now is not None:
            try:
                command = controller.decide(now)
            except Exception as error:
                error.add_note(f"This happened in the controller, at {now.time_s} s of the simulated trip.")
                failures.append(error)  # SimPy would raise a copy, without the user's traceback.
                return
            awaited, command_sent = command_sent, environment.event()
            awaited.succeed(command)
            if now.time_s + 1 in stops_s:
                yield environment.process(parking(1 + stops_s[now.time_s + 1]))
            else:
                yield Timeout(environment, 1)

    def plant() -> Process:
        nonlocal now
        while now is not None:
            command = yield command_sent
            now = simulation.drive(command) if simulation.time_s + 1 in stops_s else simulation.step(command)
            if progress and simulation.time_s % PROGRESS_EVERY_S == 0:
                progress(simulation.time_s, duration_s)

    def parking(wait_s: float) -> Process:
        """The last second before a stop, and the wait there, on the charger if there is one."""
        nonlocal now
        yield Timeout(environment, wait_s)
        now = simulation.park()

    failures: list[Exception] = []
    with safe_interrupts():
        environment.process(plant())
        environment.process(control())
        environment.run()
    if failures:
        raise failures[0]
