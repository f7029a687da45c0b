"""The car's State as fields of a numpy record, for kernels that keep many states in one array."""

import numpy as np

from simulator.plant.car import State
from simulator.support.compiled import leaf_kernel

STATE_FIELDS = tuple(State.__annotations__.items())


@leaf_kernel
def state_at(row: np.void) -> State:
    return State(
        energy_j=row["energy_j"],
        engine_on=row["engine_on"],
        engine_dwell_s=row["engine_dwell_s"],
        gear=row["gear"],
        gear_dwell_s=row["gear_dwell_s"],
        gear_settled_s=row["gear_settled_s"],
        coldness=row["coldness"],
        battery_c=row["battery_c"],
        cabin_soak=row["cabin_soak"],
    )


@leaf_kernel
def put_state(row: np.void, state: State) -> None:
    row["energy_j"] = state.energy_j
    row["engine_on"] = state.engine_on
    row["engine_dwell_s"] = state.engine_dwell_s
    row["gear"] = state.gear
    row["gear_dwell_s"] = state.gear_dwell_s
    row["gear_settled_s"] = state.gear_settled_s
    row["coldness"] = state.coldness
    row["battery_c"] = state.battery_c
    row["cabin_soak"] = state.cabin_soak
