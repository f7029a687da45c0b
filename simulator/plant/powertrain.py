"""One second of the powertrain: it meets the demand first, and follows the command as far as it then can."""

from typing import NamedTuple

from simulator.model.machine import Machine
from simulator.model.scenario_settings import Soc
from simulator.model.vehicle import Vehicle
from simulator.plant.battery import Battery, battery_of, chemical_w, drop_per_w, terminal_w
from simulator.plant.maps import input_w, max_shaft_w, motor_shaft_w, turning_rad_s
from simulator.support.compiled import leaf_kernel
from simulator.support.units import RAD_S_PER_RPM

# Keeping to soc.min is the controller's job. The reserve below it lets the motor launch the car from the
# limit, and absorbs a controller's model error. At EMPTY_SOC below the limit the engine takes over, and the
# rest is only for demand that the engine cannot meet.
EMPTY_SOC, RESERVE_SOC = 0.0048, 0.00495
# A shortfall smaller than this is rounding, and no reason to start the engine.
ROUNDING_W = 1e-7
# An empty battery is charged at this share of the engine's full load, near its best efficiency, unless the
# slipping clutch would pass less than this share of the power.
CHARGING_LOAD, CHARGING_SHARE = 0.6, 0.3


class Powertrain(NamedTuple):
    engine: Machine
    motor: Machine
    battery: Battery
    auxiliary_w: float
    least_rad_s: float  # The engine's least speed.
    start_fuel_j: float
    regen_share: float
    last_j: float
    empty_j: float
    low_j: float  # soc.min
    full_j: float


class Flows(NamedTuple):
    """Mean powers over a second. The first four after `engine_on` add up to the demand."""

    engine_on: bool
    engine_w: float
    motor_w: float
    brake_w: float
    unmet_w: float
    battery_w: float  # Chemical.
    fuel_w: float  # Of a warm engine, without the start.
    slip_w: float
    motor_loss_w: float
    battery_loss_w: float
    auxiliary_w: float


def powertrain_of(vehicle: Vehicle, soc: Soc) -> Powertrain:
    settings, capacity_j = vehicle.settings, vehicle.capacity_j
    return Powertrain(
        vehicle.engine,
        vehicle.motor,
        battery_of(vehicle),
        float(settings.auxiliary_w),
        settings.engine.min_speed_rpm * RAD_S_PER_RPM,
        float(settings.engine.start_fuel_j),
        float(settings.regen_share),
        max(min(soc.min, soc.initial) - RESERVE_SOC, 0.0) * capacity_j,
        max(soc.min - EMPTY_SOC, 0.0) * capacity_j,
        soc.min * capacity_j,
        soc.max * capacity_j,
    )


@leaf_kernel
def driven_w(demand_w: float, regen_share: float) -> float:
    """The part of the demand that the engine and the motor can act on."""
    return demand_w if demand_w > 0.0 else regen_share * demand_w


@leaf_kernel
def _discharge_w(battery: Battery, spare_j: float, drop: float) -> float:
    return min(terminal_w(max(spare_j, 0.0), drop), battery.max_discharge_w)


@leaf_kernel
def respond(
    car: Powertrain,
    speed_rad_s: float,
    demand_w: float,
    energy_j: float,
    was_on: bool,
    want_on: bool,
    want_battery_w: float,
) -> Flows:
    """What the powertrain does for one second, at this gearbox input speed, when given this command."""
    drop = drop_per_w(car.battery, energy_j)
    most_w = _discharge_w(car.battery, energy_j - car.empty_j, drop)
    last_w = _discharge_w(car.battery, energy_j - car.last_j, drop)
    least_w = max(terminal_w(min(energy_j - car.full_j, 0.0), drop), -car.battery.max_charge_w)
    motor_most_w = motor_shaft_w(car.motor, speed_rad_s, most_w - car.auxiliary_w)

    launching = speed_rad_s < car.least_rad_s
    engine_rad_s = max(turning_rad_s(car.engine, speed_rad_s), car.least_rad_s)
    engine_most_w = max_shaft_w(car.engine, max(speed_rad_s, car.least_rad_s))
    motor_rad_s, coupled_share = turning_rad_s(car.motor, speed_rad_s), speed_rad_s / engine_rad_s
    driving_w = driven_w(demand_w, car.regen_share)
    needed = driving_w > motor_most_w + ROUNDING_W and engine_most_w > 0.0
    # Stopped or creeping on an empty battery, the engine charges until half the reserve is back.
    drained = most_w < car.auxiliary_w or (was_on and 2.0 * energy_j < car.empty_j + car.low_j)
    if launching and drained and demand_w <= 0.0:
        motor_rad_s, coupled_share, driving_w = engine_rad_s, 1.0, 0.0  # In neutral.
        motor_most_w = motor_shaft_w(car.motor, motor_rad_s, most_w - car.auxiliary_w)
    if launching and drained and coupled_share >= CHARGING_SHARE:
        needed, want_battery_w = True, driving_w - CHARGING_LOAD * coupled_share * engine_most_w
    engine_on = want_on or needed

    # Below the engine's least speed the clutch stays open, unless the motor cannot launch the car alone.
    engine_most_w *= coupled_share if needed or (engine_on and not launching) else 0.0
    motor_least_w = motor_shaft_w(car.motor, motor_rad_s, least_w - car.auxiliary_w)
    motor_w = driving_w
    if engine_most_w > 0.0:
        wanted_w = motor_shaft_w(car.motor, motor_rad_s, terminal_w(want_battery_w, drop) - car.auxiliary_w)
        motor_w = min(max(wanted_w, driving_w - engine_most_w), driving_w)
    motor_w = min(max(motor_w, motor_least_w), max(motor_most_w, min(driving_w, 0.0) - engine_most_w))
    if driving_w - motor_w > engine_most_w + ROUNDING_W:
        assist_w = motor_shaft_w(car.motor, motor_rad_s, last_w - car.auxiliary_w)
        motor_w = max(min(assist_w, driving_w - engine_most_w), motor_w)
    engine_w = min(max(driving_w - motor_w, 0.0), engine_most_w)
    rest_w = demand_w - engine_w - motor_w

    engine_shaft_w = engine_w / coupled_share if engine_w > 0.0 else 0.0
    fuel_w = input_w(car.engine, engine_rad_s, engine_shaft_w) if engine_on else 0.0
    electrical_w = input_w(car.motor, motor_rad_s, motor_w)
    # A battery that has given its last cannot feed the auxiliaries either.
    auxiliary_w = min(car.auxiliary_w, max(last_w - electrical_w, 0.0))
    battery_w = chemical_w(electrical_w + auxiliary_w, drop)
    return Flows(
        engine_on,
        engine_w,
        motor_w,
        rest_w if rest_w < -ROUNDING_W else 0.0,
        rest_w if rest_w > ROUNDING_W else 0.0,
        battery_w,
        fuel_w,
        engine_shaft_w - engine_w,
        electrical_w - motor_w,
        drop * battery_w * battery_w,
        auxiliary_w,
    )
