"""Plans for a cold engine.

A second costate μ, the fuel that a unit of coldness will cost, is carried backwards along a plan. It turns
into a weight on each step's fuel and a reward for running, and the plan is made again. That finds only a
local optimum, so the engine is also barred from the start or the end of the trip, or from one of its legs,
and coldness_grid.py proposes other plans to start from.
"""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from simulator.control.mpc.coldness_grid import LEAST_WEIGHT, WARMED_SHARE, Proposal, Road, propose
from simulator.control.mpc.outlook import Outlook
from simulator.control.mpc.schedule import Terms
from simulator.control.mpc.search import Search
from simulator.control.protocol import Observation
from simulator.plant.battery_heat import battery_c_after
from simulator.plant.cabin import cabin_load_w, settled, soaked
from simulator.plant.car import Car
from simulator.plant.warm_up import cooled, warm_up_step
from simulator.support.arrays import Bools, Floats
from simulator.support.compiled import leaf_kernel

# The window in which the engine may run opens and closes at this many places, evenly spread by fuel.
EDGES = 8
# Each second of running outside the window costs this much, which only an empty battery outweighs.
BARRED_J = 1e5
# Windows are narrowed no further after two that cost this times the best.
GIVE_UP = 1.01
# A pause this long, as a share of the engine's time constant, starts a new leg. The longest few count.
LEG_PAUSE_SHARE, MOST_LEGS = 0.2, 6
# Joules of fuel counted for each joule below the floor: in each second, and at the end.
BELOW_FLOOR, BELOW_TARGET = 0.1, 30.0
# In comparing plans, charge is worth no more than this. Higher costates last only moments.
DEAREST = 4.0
# Charge that a plan did not allow for would change its costate, so a surplus is credited at only this.
CHEAPEST = 1.0
# The step over which the cabin's load is differenced. A wide one lets a plan sense that heat is near.
PROBE = 0.05
# Where heating makes μ jump, the iteration would swing. This reward for each second holds it to a schedule.
KEEPING_J = 3000.0
# Proposals are sought within this range of the first plan's costate, by so many halvings.
COSTATE_RANGE, HALVINGS = 2.0, 8

Span = tuple[int, int]


class Warmth(NamedTuple):
    """What a plan does to the temperatures at each step, and the terms that they put on the next plan."""

    coldness: Floats
    cabin_soak: Floats
    battery_c: Floats
    cabin_w: Floats
    fuel_weight: Floats
    bias_j: Floats


class Trial(NamedTuple):
    terms: Terms
    search: Search
    energy_j: Floats
    warmth: Warmth
    cost_j: float


class WarmthSearch:
    """Plans one horizon, on fixed gears, under changing terms."""

    def __init__(
        self,
        car: Car,
        now: Observation,
        outlook: Outlook,
        drop_per_w: Floats,
        cabin_w: Floats,
        plan: Callable[[Terms], tuple[Search, Floats]],
    ) -> None:
        """`plan` solves for given terms, with splits that assume `cabin_w`."""
        self._car, self._outlook, self._drop_per_w = car, outlook, drop_per_w
        self._cabin_w, self._plan = cabin_w, plan
        self._start = (now.engine_coldness, now.cabin_soak, now.battery_c)

    def trial(self, terms: Terms, barred: Bools | None = None) -> Trial:
        if barred is not None:
            terms = terms._replace(bias_j=terms.bias_j + BARRED_J * barred)
        search, energy_j = self._plan(terms)
        warmth = Warmth(*np.empty((len(Warmth._fields), len(self._cabin_w))))
        fuel_j = _follow(self._car, self._start, self._outlook.parked_s, self._drop_per_w, search, warmth)
        costate, short_j = np.minimum(search.schedule.costate, DEAREST), self._outlook.floor_j - energy_j[1:]
        unplanned_j = (warmth.cabin_w - self._cabin_w - terms.drawn_j).sum()
        unplanned_j *= DEAREST if unplanned_j > 0 else CHEAPEST
        missed_j = short_j[-1] * (BELOW_TARGET if short_j[-1] > 0 else costate[-1])
        cost_j = fuel_j + unplanned_j + missed_j + BELOW_FLOOR * np.maximum(short_j, 0).sum()
        return Trial(terms, search, energy_j, warmth, float(cost_j))

    def terms_after(self, trial: Trial) -> Terms:
        warmth = trial.warmth
        return Terms(warmth.fuel_weight, warmth.bias_j, warmth.cabin_w - self._cabin_w)

    def improved(self, best: Trial, rounds: int, barred: Bools | None = None) -> Trial:
        """The best of some rounds of the costate iteration. Terms that did not help are met half way."""
        terms = self.terms_after(best)
        for _ in range(rounds):
            trial = self.trial(terms, barred)
            wanted = self.terms_after(trial)
            if trial.cost_j < best.cost_j:
                best, terms = trial, wanted
            else:
                terms = Terms(*((old + new) / 2 for old, new in zip(terms, wanted, strict=True)))
        return best

    def explored(self, first: Trial) -> Trial:
        """The best plan that a greedy search over the engine's windows finds."""
        schedule, steps = first.search.schedule, len(self._cabin_w)
        burnt_j = np.cumsum(first.search.splits.fuel_w[schedule.split] * schedule.on)
        if not burnt_j[-1]:
            return first
        legs = self._legs(schedule.on)
        windows = [_windows(burnt_j, 0, steps), *(_windows(burnt_j, *leg) for leg in legs)]
        plain = Terms(np.ones(steps), np.zeros(steps), self.terms_after(first).drawn_j)
        best = min(self.improved(first, 2), *self._proposed(first), key=lambda trial: trial.cost_j)
        for order in (1, -1):
            barred, leader = np.zeros(steps, bool), first
            families = [spans for window in windows for spans in window[::order]]
            for spans in (*families[:2], *([leg] for leg in legs), *families[2:]):
                base, worse = barred, 0
                for start, end in spans:
                    wider = base.copy()
                    wider[start:end] = True
                    if worse == 2 or wider.all() or (wider == base).all():
                        break
                    trial = self.trial(plain._replace(drawn_j=self.terms_after(leader).drawn_j), wider)
                    if trial.cost_j < leader.cost_j:
                        leader, barred, worse = trial, wider, 0
                    elif trial.cost_j > GIVE_UP * leader.cost_j:
                        worse += 1
            if leader is not first:
                best = min(best, self.improved(leader, 2), key=lambda trial: trial.cost_j)
        return best

    def _proposed(self, first: Trial) -> Iterator[Trial]:
        """Plans near the two proposals between which the first plan's use of the battery lies."""
        sides, warmed = self._bracketed(first, -1), WARMED_SHARE * self._car.warm_up.soaked
        if len(sides) == 2 and sides[True].coldness.min() > warmed > sides[False].coldness.min():
            # Warming up is all or nothing, so no costate lies between. With it imposed, the rest can vary.
            sides = self._bracketed(first, int(np.argmax(sides[False].coldness < warmed)) + 1)
        for proposal in sides.values():
            if proposal.on.any():
                bias_j = proposal.bias_j + np.where(proposal.on, -KEEPING_J, KEEPING_J)
                yield self.improved(self.trial(Terms(proposal.fuel_weight, bias_j, proposal.drawn_j)), 2)

    def _bracketed(self, first: Trial, warmed_by: int) -> dict[bool, Proposal]:
        """The nearest proposals, by whether they overspend."""
        search, outlook = first.search, self._outlook
        costate = np.minimum(search.schedule.switch_costate, DEAREST)
        spare_j = first.energy_j[0] - outlook.floor_j[-1] + _gained_j(first, outlook)
        sides, change, stride = {}, 0.0, COSTATE_RANGE / 2
        for _ in range(HALVINGS):
            changed = costate + change * (costate > 0)
            road = Road(outlook.parked_s, first.warmth.cabin_soak, self._cabin_w, changed, warmed_by)
            proposal = propose(self._car, search, road, self._start[0])
            overspends = bool(proposal.battery_w.sum() > spare_j)
            sides[overspends] = proposal
            change, stride = change + (stride if overspends else -stride), stride / 2
        return sides

    def _legs(self, on: Bools) -> list[Span]:
        """The parts of the trip between the longest pauses of the engine, parking included."""
        running = np.flatnonzero(on)
        pauses_s = np.diff(running + np.cumsum(self._outlook.parked_s)[running])
        longest = np.argsort(-pauses_s)[: MOST_LEGS - 1]
        cuts = []
        for pause in longest[pauses_s[longest] >= LEG_PAUSE_SHARE * self._car.warm_up.cooling_s]:
            parked_s = self._outlook.parked_s[running[pause] + 1 : running[pause + 1] + 1]
            cuts.append(
                int(running[pause] + 1 + (parked_s.argmax() if parked_s.any() else len(parked_s) // 2))
            )
        return list(pairwise([0, *sorted(cuts), len(on)] if cuts else []))


def _windows(burnt_j: Floats, start: int, end: int) -> tuple[list[Span], list[Span]]:
    """Ever longer spans to bar the engine from, at the start of a leg and at its end."""
    shares_j = np.linspace(burnt_j[start], burnt_j[end - 1], EDGES + 1)[1:-1]
    edges = np.unique(burnt_j.searchsorted(shares_j).clip(start, end)).tolist()
    return [(start, edge) for edge in edges], [(edge, end) for edge in edges[::-1]]


def _gained_j(trial: Trial, outlook: Outlook) -> float:
    """What chargers add along a plan, less what it must leave over for the last braking."""
    room_j = np.maximum(trial.search.full_j - trial.energy_j[:-1], 0)
    return float(
        np.minimum(outlook.offered_j, room_j).sum() - max(trial.energy_j[-1] - outlook.floor_j[-1], 0)
    )


@leaf_kernel
def _follow(
    car: Car,
    start: tuple[float, float, float],
    parked_s: Floats,
    drop_per_w: Floats,
    search: Search,
    warmth: Warmth,
) -> float:
    """Fills `warmth` along the search's schedule, and returns all the fuel that the schedule burns.

    With coldness c, fuel f, the cabin's heat q(c) from the engine, and the symbols of WarmUp, the adjoint is
        μ = μ'·(∂c'/∂c) + x·F₀·(1 − exp(−f/F₀)) − λ·dq/dc
    so fuel weighs 1 + c·(x − μ'/F₀), and running saves the cooling μ'·(c_soaked − c)/τ.
    """
    splits, schedule, engine = search.splits, search.schedule, car.warm_up
    (coldness, soak, battery_c), was_on, fuel_j = start, search.start.engine_on, 0.0
    for k in range(len(parked_s)):
        if parked_s[k]:
            coldness, soak = cooled(engine, coldness, parked_s[k]), soaked(soak, parked_s[k])
            battery_c = battery_c_after(car.battery_heat, battery_c, 0.0, parked_s[k])
        on, split = schedule.on[k], schedule.split[k]
        warmth.coldness[k], warmth.cabin_soak[k], warmth.battery_c[k] = coldness, soak, battery_c
        warmth.cabin_w[k], heat_w = cabin_load_w(car.cabin, soak, coldness)
        coldness, extra_j = warm_up_step(engine, coldness, on, splits.fuel_w[split], heat_w)
        battery_w = splits.battery_w[split] if on else splits.off_battery_w[k]
        battery_c = battery_c_after(car.battery_heat, battery_c, drop_per_w[k] * battery_w * battery_w, 1.0)
        if on:
            fuel_j += splits.fuel_w[split] + extra_j + (0.0 if was_on else search.switching.start_fuel_j)
        soak, was_on = settled(soak), on

    adjoint_j, resting = 0.0, math.exp(-1.0 / engine.cooling_s)
    for k in range(len(parked_s) - 1, -1, -1):
        coldness, soak = warmth.coldness[k], warmth.cabin_soak[k]
        weight = 1.0 + coldness * (engine.extra_fuel - adjoint_j / engine.fuel_j)
        warmth.fuel_weight[k] = max(weight, LEAST_WEIGHT)
        warmth.bias_j[k] = -adjoint_j * (engine.soaked - coldness) * (1.0 - resting)
        if car.cabin.steady_heating_w:
            warmth.bias_j[k] += -KEEPING_J if schedule.on[k] else KEEPING_J
        warmer_w = cabin_load_w(car.cabin, soak, coldness - PROBE)[1]
        heat_slope_w = (cabin_load_w(car.cabin, soak, coldness + PROBE)[1] - warmer_w) / (2.0 * PROBE)
        kept, burnt_j = resting, 0.0
        if schedule.on[k]:
            kept = math.exp(-splits.fuel_w[schedule.split[k]] / engine.fuel_j)
            burnt_j = engine.extra_fuel * engine.fuel_j * (1.0 - kept)
        adjoint_j *= kept + heat_slope_w / engine.heat_j
        adjoint_j += burnt_j - min(schedule.costate[k], DEAREST) * heat_slope_w
        if parked_s[k]:
            adjoint_j *= math.exp(-parked_s[k] / engine.cooling_s)
    return fuel_j
