"""What a policy does: it switches the engine, sets its load, and perhaps names a gear.

The load is a share of the engine's most at its present speed. That is easier to learn than battery power,
because the best share hardly depends on the demand.
"""

from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from simulator.control.model import model_of
from simulator.control.protocol import Briefing, Observation
from simulator.environment.settings import Interface
from simulator.plant.battery import chemical_w, drop_per_w, rated_discharge_w
from simulator.plant.battery_heat import resistance_ratio
from simulator.plant.cabin import cabin_load_w
from simulator.plant.car import Car
from simulator.plant.maps import input_w, max_shaft_w, turning_rad_s
from simulator.plant.powertrain import driven_w
from simulator.support.compiled import leaf_kernel
from simulator.support.errors import InputError


class Decoder(NamedTuple):
    """What turns an action into a command. Its car is the controller's model, not the true one."""

    car: Car
    capacity_j: float
    levels: int  # 0 for continuous actions.
    gears: int  # 0 if the action names none.


def decoder_of(interface: Interface, briefing: Briefing) -> Decoder:
    return Decoder(
        car=model_of(briefing),
        capacity_j=briefing.vehicle.capacity_j,
        levels=interface.levels if interface.actions == "discrete" else 0,
        gears=len(briefing.vehicle.gear_rad_per_m) if interface.gears else 0,
    )


def action_space(decoder: Decoder) -> spaces.Space:
    if not decoder.levels:
        return spaces.Box(-1.0, 1.0, (3 if decoder.gears else 2,), np.float32)
    if decoder.gears:
        return spaces.MultiDiscrete([decoder.levels + 1, decoder.gears + 1])
    return spaces.Discrete(decoder.levels + 1)


def action_width(decoder: Decoder) -> int:
    return (1 if decoder.levels else 2) + bool(decoder.gears)


def checked_rows(decoder: Decoder, actions: Any, cars: int) -> np.ndarray:
    """The actions as a new array with a row for each car."""
    width = action_width(decoder)
    try:
        rows = np.array(actions, np.float32, order="C")
        fits = rows.size == cars * width and (width == 1 or rows.shape[-1] == width)
    except (TypeError, ValueError):
        fits = False
    if not fits or not _are_sound(rows.reshape(cars, width), decoder.levels, decoder.gears):
        count = "one" if cars == 1 else f"one for each of the {cars} cars"
        raise InputError(f"The action is {actions!r:.200}. Give {count} from {action_space(decoder)}.")
    return rows.reshape(cars, width)


@leaf_kernel
def _are_sound(rows: np.ndarray, levels: int, gears: int) -> bool:
    for car in range(rows.shape[0]):
        for column in range(rows.shape[1]):
            value, most = rows[car, column], gears if column else levels
            if not abs(value) < np.inf or (levels and not (0 <= value <= most and value == int(value))):
                return False
    return True


@leaf_kernel
def command_of(decoder: Decoder, seen: tuple[Any, ...], action: np.ndarray) -> tuple[bool, float, int]:
    """Whether the engine should run, the battery's power, and the gear; 0 leaves that to the shift rule."""
    if decoder.levels:
        engine_on, load = action[0] > 0.0, action[0] / decoder.levels
        gear = int(action[1]) if decoder.gears else 0
    else:
        engine_on, load = action[0] > 0.0, _share(action[1])
        gear = min(1 + int(_share(action[2]) * decoder.gears), decoder.gears) if decoder.gears else 0
    return engine_on, _battery_w(decoder, Observation(*seen), load, gear), gear


@leaf_kernel
def _share(value: float) -> float:
    return min(max(0.5 + 0.5 * value, 0.0), 1.0)


@leaf_kernel
def _battery_w(decoder: Decoder, now: Observation, load: float, gear: int) -> float:
    """The chemical power at which the motor makes up the difference between the demand and this load."""
    car, train, speed_rad_s = decoder.car, decoder.car.powertrain, now.speed_rad_s
    electric_w = train.auxiliary_w + cabin_load_w(car.cabin, now.cabin_soak, now.engine_coldness)[0]
    engaged = now.gear
    if gear:
        engaged = min(now.last_gear, decoder.gears) if now.gear_held_s else gear
        speed_rad_s = 0.5 * (now.speed_mps + now.next_speed_mps) * car.gearbox.rad_per_m[engaged]
    if now.last_gear and engaged != now.last_gear:
        electric_w += car.gearbox.shift_loss_j

    engine_rad_s = max(speed_rad_s, train.least_rad_s)
    engine_w = load * max_shaft_w(train.engine, engine_rad_s) * speed_rad_s / engine_rad_s
    most_w = max_shaft_w(train.motor, speed_rad_s)
    motor_w = min(max(driven_w(now.demand_w, train.regen_share) - engine_w, -most_w), most_w)
    electric_w += input_w(train.motor, turning_rad_s(train.motor, speed_rad_s), motor_w)
    drop = drop_per_w(train.battery, now.soc * decoder.capacity_j)
    drop *= resistance_ratio(car.battery_heat, now.battery_c)
    return chemical_w(min(electric_w, rated_discharge_w(train.battery, drop)), drop)
