"""Drives the charge-depleting test: one WLTC after another, until the break-off criterion."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from simulator.control.protocol import Command, Controller, ControlLog, Observation
from simulator.model.cycle import join
from simulator.model.scenario import Scenario
from simulator.plant.road import road_power
from simulator.results.accounts import Columns, trace_of
from simulator.simulation.briefing import briefing_for
from simulator.simulation.loop import Progress, drive
from simulator.simulation.stepper import Stepper
from simulator.studies.single import controller_for
from simulator.support.errors import InputError
from simulator.support.limits import MAX_TRIP_S

# A cycle confirms that the battery is depleted if its energy changes by less than this share of the demand.
BREAK_OFF = 0.04
# A controller that has recharged by more than that in this many cycles is swinging, and will not settle.
MOST_CHARGING_CYCLES = 5


class Depletion(NamedTuple):
    trace: Columns  # To the end of the confirmation cycle.
    logs: list[ControlLog]


def cycle_demand_j(scenario: Scenario) -> float:
    """The energy that the wheels need for one cycle, with no credit for braking."""
    cycle = scenario.cycle
    return float(road_power(scenario.vehicle, cycle.speed_mps, cycle.grade).wheel_w.clip(0).sum())


def starting_at(scenario: Scenario, soc: float) -> Scenario:
    section = scenario.settings.soc.model_copy(update={"initial": soc})
    return replace(scenario, settings=scenario.settings.model_copy(update={"soc": section}))


def deplete(scenario: Scenario, progress: Progress | None) -> Depletion:
    """The cycles are one trip for the car, so that its engine stays warm from each to the next."""
    vehicle, soc, cycle_s = scenario.vehicle, scenario.settings.soc, scenario.cycle.duration_s

    def build(trip: Scenario) -> Controller:
        return controller_for(trip, briefing_for(trip))

    expected = math.ceil((soc.initial - soc.target) * vehicle.capacity_j / cycle_demand_j(scenario)) + 1
    most = MAX_TRIP_S // cycle_s
    # The trip must have a length before it starts. If that proves too short, it starts again, twice as long.
    cycles = expected + 2
    while expected <= most:
        cycles = min(cycles, most)
        trip = replace(scenario, cycle=join([(scenario.cycle, cycles)]))
        simulation = Stepper(trip)
        bench = _Bench(scenario, build, afresh=scenario.settings.controller.kind != "cdcs")
        drive(simulation, bench, progress)
        trace = trace_of(trip, simulation.columns())
        bench.close_cycle(float(trace["soc"][-1]))
        if bench.broken_off:
            kept_s = bench.cycles * cycle_s
            return Depletion({name: column[:kept_s].copy() for name, column in trace.items()}, bench.logs)
        if cycles == most:
            break
        cycles *= 2
    raise InputError(
        f"{vehicle.name}: the battery outlasts {most} cycles, the limit of {MAX_TRIP_S // 3600} h for a "
        "trip. Check battery.capacity_kwh, or narrow the band from soc.min to soc.max."
    )


class _Bench:
    """Stands between the loop and the controller, and watches for the break-off.

    How long the test lasts depends on the controller, so none can be told. With `afresh`, each cycle is
    a trip of its own to a new controller. A rule that needs no trip keeps its state instead.
    """

    def __init__(self, scenario: Scenario, build: Callable[[Scenario], Controller], afresh: bool) -> None:
        self._scenario, self._build, self._afresh = scenario, build, afresh
        self._cycle_s = scenario.cycle.duration_s
        self._settled_soc = BREAK_OFF * cycle_demand_j(scenario) / scenario.vehicle.capacity_j
        self._start_soc = scenario.settings.soc.initial
        self._start_m = 0.0
        self._charging_cycles = self.cycles = 0
        self.broken_off = False
        self.logs: list[ControlLog] = []
        self._brief()

    def decide(self, now: Observation) -> Command:
        time_s = now.time_s % self._cycle_s
        if now.time_s and not time_s:
            self.close_cycle(now.soc)
            self._start_m = now.distance_m
            if self._afresh and not self.broken_off:
                self._brief()
        if self.broken_off:
            return Command(False)  # The rest of the trip is thrown away.
        return self._controller.decide(now._replace(time_s=time_s, distance_m=now.distance_m - self._start_m))

    def close_cycle(self, soc: float) -> None:
        if self.broken_off:
            return
        change, self._start_soc = soc - self._start_soc, soc
        self.cycles += 1
        self.broken_off = abs(change) < self._settled_soc
        self._charging_cycles += change >= self._settled_soc
        if self._charging_cycles >= MOST_CHARGING_CYCLES:
            raise InputError(
                f"{self._scenario.name}: after {self.cycles} cycles the charge still swings by more than "
                f"{BREAK_OFF:.0%} of a cycle's energy, so the test cannot break off. Choose a "
                "controller that holds it closer, such as mpc, or a smaller battery.capacity_kwh."
            )

    def _brief(self) -> None:
        self._controller = self._build(starting_at(self._scenario, self._start_soc))
        if isinstance(log := getattr(self._controller, "log", None), ControlLog):
            self.logs.append(log)
