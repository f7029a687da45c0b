"""One pass: the costs to go on a grid, and the path that following them gives."""

import math

import numpy as np

from simulator.control.dp.backward import Costs, room_for, work_back
from simulator.control.dp.forward import follow
from simulator.control.dp.grid import Grid, Mesh, grid_round, table_shape
from simulator.control.dp.moves import Moves, Trials
from simulator.control.dp.task import BELOW_TARGET, Task, path_from
from simulator.plant.car import Car, State
from simulator.support.errors import InputError
from simulator.support.progress import Advance

# A table up to this size is kept whole.
WHOLE_BYTES = 200e6
MOST_GIGABYTES = 4


class Policy:
    """A large table is kept only at the ends of legs of √N stages. The leg in use is worked out again."""

    def __init__(
        self, car: Car, task: Task, moves: Moves, trials: Trials, guide: np.ndarray, mesh: Mesh
    ) -> None:
        self._car, self._task, self._moves, self._trials, self._guide = car, task, moves, trials, guide
        self._stages, shape = len(task.demand_w), table_shape(car, task, mesh)
        self._leg_stages = leg_stages(self._stages, shape)
        self._grid = grid_round(guide, car, task, moves, mesh)
        self._room = room_for(shape, self._grid, moves)
        self._costs_j = np.empty((self._leg_stages + 1, *shape), np.float32)
        self._leg: int | None = None  # The one that is in that array.
        self._legs = -(-self._stages // self._leg_stages)
        levels_j = self._grid.lowest_j[-1] + mesh.spacing_j * np.arange(mesh.levels)
        arrival_j = np.tile(BELOW_TARGET * np.maximum(task.target_j - levels_j, 0), mesh.cold_levels)
        self._ends_j = {self._legs - 1: arrival_j.astype(np.float32)}

    def solve(self, start: State, progress: Advance) -> np.ndarray:
        """Works back from the arrival, and then drives the trip."""
        for leg in range(self._legs - 1, 0, -1):
            self._ends_j[leg - 1] = self._costs_of(leg)[0].copy()
            progress(self._legs - leg, 2 * self._legs)
        path = path_from(start, self._stages)
        for leg in range(self._legs):
            first = leg * self._leg_stages
            self._follow(first, self._costs_of(leg)[1:], path[first : first + self._leg_stages + 1])
            progress(self._legs + leg + 1, 2 * self._legs)
        return path

    def covers(self, stage: int, state: State) -> bool:
        """Whether a state lies well inside the corridor."""
        mesh = self._grid.mesh
        return abs(state.energy_j - self._guide[stage]["energy_j"]) < mesh.levels * mesh.spacing_j / 3

    def step(self, stage: int, state: State) -> np.void:
        """The best next point from any state."""
        leg, row = divmod(stage, self._leg_stages)
        path = path_from(state, 1)
        self._follow(stage, self._costs_of(leg)[row + 1 :], path)
        return path[1]

    def _follow(self, first: int, costs_j: Costs, path: np.ndarray) -> None:
        follow(self._car, self._task, self._grid, self._trials, first, costs_j, path)

    def _costs_of(self, leg: int) -> Costs:
        first = leg * self._leg_stages
        costs_j = self._costs_j[: min(self._leg_stages, self._stages - first) + 1]
        if leg != self._leg:
            costs_j[-1], self._leg = self._ends_j[leg], leg
            work_back(self._car, self._task, self._moves, self._guide, self._grid, self._room, first, costs_j)
        return costs_j


def leg_stages(stages: int, shape: tuple[int, ...]) -> int:
    """How many stages of a table are held at once. Refuses one that is too large even so."""
    stage_bytes = 4 * math.prod(shape)
    if stages * stage_bytes <= WHOLE_BYTES:
        return stages
    held = math.isqrt(stages) + 1
    if (gigabytes := 2 * held * stage_bytes / 1e9) > MOST_GIGABYTES:
        raise InputError(
            f"dp would need {gigabytes:.0f} GB for this trip, over its limit of {MOST_GIGABYTES}. Lower "
            "controller.grid_points, controller.min_on_s, controller.min_off_s or controller.min_in_gear_s."
        )
    return held


def short_sighted_path(car: Car, task: Task, trials: Trials, start: State) -> np.ndarray:
    """The path with no cost to go: electric down to soc.min, and then along it."""
    mesh, points = Mesh(levels=2, spacing_j=1e15, cold_levels=1, cold_spacing=0.0), len(task.demand_w) + 1
    grid = Grid(mesh, np.zeros(points), np.ones(points, np.int64), np.zeros(points), np.zeros(points), 0.0)
    path = path_from(start, points - 1)
    follow(car, task, grid, trials, 0, np.zeros((points, *table_shape(car, task, mesh)), np.float32), path)
    return path
