"""One second of the powertrain: it meets the demand first, and follows the command as far as it then can."""

from typing import NamedTuple

from simulator.model.machine import Machine
from simulator.model.scenario_settings import Soc
from simulator.model.vehicle import Vehicle
from simulator.plant.battery import Battery, battery_of, chemical_w, rated_discharge_w, terminal_w
from simulator.plant.maps import input_w, max_shaft_w, motor_shaft_w, turning_rad_s
from simulator.support.compiled import leaf_kernel
from simulator.support.units import RAD_S_PER_RPM

# Keeping to soc.min is the controller's job. The reserve below it lets the motor launch the car from the
# limit, and absorbs a controller's model error.
RESERVE_SOC = 0.005
# With this share of the reserve used the engine takes over. The rest, all but the last hundredth, is for
# demand that the engine cannot meet.
EMPTY_SHARE, LAST_SHARE = 0.96, 0.99
# A shortfall smaller than this is rounding, and no reason to start the engine.
ROUNDING_W = 1e-7
# An empty battery is charged at this share of the engine's full load, near its best efficiency, unless the
# slipping clutch would pass less than this share of the power.
CHARGING_LOAD, CHARGING_SHARE = 0.6, 0.3


class Levels(NamedTuple):
    """The stored energies at which the plant acts, rising."""

    last_j: float
    empty_j: float
    low_j: float  # soc.min
    full_j: float  # soc.max


class Powertrain(NamedTuple):
    engine: Machine
    motor: Machine
    battery: Battery
    levels: Levels
    auxiliary_w: float
    least_rad_s: float  # The engine's least speed.
    start_fuel_j: float
    regen_share: float


class Duty(NamedTuple):
    """What one second asks of the powertrain."""

    speed_rad_s: float  # At the gearbox input, like the demand.
    demand_w: float
    electric_w: float  # The auxiliaries, the cabin and a shift.
    drop_per_w: float  # The battery's R/V², at its present charge and temperature.


class Limits(NamedTuple):
    """What the machines can give to the gearbox input at one speed."""

    motor_rad_s: float
    motor_least_w: float
    motor_most_w: float
    engine_rad_s: float
    engine_most_w: float
    coupled_share: float  # Of the engine's power; below its least speed, the slipping clutch loses the rest.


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
    electric_w: float
    engine_torque_nm: float
    motor_torque_nm: float


class _Mode(NamedTuple):
    limits: Limits
    driving_w: float  # What the machines should give together.
    engine_on: bool
    clutch_closed: bool
    want_battery_w: float


def powertrain_of(vehicle: Vehicle, soc: Soc) -> Powertrain:
    settings, capacity_j = vehicle.settings, vehicle.capacity_j
    return Powertrain(
        engine=vehicle.engine,
        motor=vehicle.motor,
        battery=battery_of(vehicle),
        levels=Levels(
            last_j=max(min(soc.min, soc.initial) - LAST_SHARE * RESERVE_SOC, 0.0) * capacity_j,
            empty_j=max(soc.min - EMPTY_SHARE * RESERVE_SOC, 0.0) * capacity_j,
            low_j=soc.min * capacity_j,
            full_j=soc.max * capacity_j,
        ),
        auxiliary_w=float(settings.auxiliary_w),
        least_rad_s=settings.engine.min_speed_rpm * RAD_S_PER_RPM,
        start_fuel_j=float(settings.engine.start_fuel_j),
        regen_share=float(settings.regen_share),
    )


@leaf_kernel
def driven_w(demand_w: float, regen_share: float) -> float:
    """The part of the demand that the engine and the motor can act on."""
    return demand_w if demand_w > 0.0 else regen_share * demand_w


@leaf_kernel
def machine_limits(car: Powertrain, speed_rad_s: float, least_w: float, most_w: float) -> Limits:
    """The limits at a gearbox input speed, for a motor that may draw from `least_w` to `most_w`."""
    motor_rad_s = turning_rad_s(car.motor, speed_rad_s)
    engine_rad_s = max(turning_rad_s(car.engine, speed_rad_s), car.least_rad_s)
    coupled_share = speed_rad_s / engine_rad_s
    return Limits(
        motor_rad_s=motor_rad_s,
        motor_least_w=motor_shaft_w(car.motor, motor_rad_s, least_w),
        motor_most_w=motor_shaft_w(car.motor, motor_rad_s, most_w),
        engine_rad_s=engine_rad_s,
        engine_most_w=coupled_share * max_shaft_w(car.engine, max(speed_rad_s, car.least_rad_s)),
        coupled_share=coupled_share,
    )


@leaf_kernel
def discharge_w(battery: Battery, spare_j: float, drop_per_w: float) -> float:
    """The most power at the terminals that takes no more than `spare_j` in a second."""
    return min(terminal_w(max(spare_j, 0.0), drop_per_w), rated_discharge_w(battery, drop_per_w))


@leaf_kernel
def respond(
    car: Powertrain, duty: Duty, energy_j: float, was_on: bool, want_on: bool, want_battery_w: float
) -> Flows:
    """What the powertrain does for one second when given this command."""
    mode = _mode(car, duty, energy_j, was_on, want_on, want_battery_w)
    last_w = discharge_w(car.battery, energy_j - car.levels.last_j, duty.drop_per_w)
    engine_w, motor_w = _split(car, duty, mode, last_w)
    return _with_losses(car, duty, mode, engine_w, motor_w, last_w)


@leaf_kernel
def _mode(
    car: Powertrain, duty: Duty, energy_j: float, was_on: bool, want_on: bool, want_battery_w: float
) -> _Mode:
    """Electric or hybrid as commanded; or, when the plant must step in, a forced start or a recharge."""
    levels, drop = car.levels, duty.drop_per_w
    most_w = discharge_w(car.battery, energy_j - levels.empty_j, drop) - duty.electric_w
    least_w = max(terminal_w(min(energy_j - levels.full_j, 0.0), drop), -car.battery.max_charge_w)
    launching = duty.speed_rad_s < car.least_rad_s
    # Stopped or creeping on an empty battery, the engine charges until half the reserve is back.
    drained = launching and (most_w < 0.0 or (was_on and 2.0 * energy_j < levels.empty_j + levels.low_j))
    in_neutral = drained and duty.demand_w <= 0.0
    speed_rad_s = car.least_rad_s if in_neutral else duty.speed_rad_s
    driving_w = 0.0 if in_neutral else driven_w(duty.demand_w, car.regen_share)
    limits = machine_limits(car, speed_rad_s, least_w - duty.electric_w, most_w)

    forced = driving_w > limits.motor_most_w + ROUNDING_W and limits.engine_most_w > 0.0
    if drained and limits.coupled_share >= CHARGING_SHARE:
        forced, want_battery_w = True, driving_w - CHARGING_LOAD * limits.engine_most_w
    # Below the engine's least speed the clutch stays open, unless the motor cannot launch the car alone.
    return _Mode(limits, driving_w, want_on or forced, forced or (want_on and not launching), want_battery_w)


@leaf_kernel
def _split(car: Powertrain, duty: Duty, mode: _Mode, last_w: float) -> tuple[float, float]:
    """The engine's and the motor's power. Limits come before the demand, and that before the command."""
    limits, driving_w = mode.limits, mode.driving_w
    engine_most_w = limits.engine_most_w if mode.clutch_closed else 0.0
    needed_w, wanted_w = driving_w - engine_most_w, driving_w
    if engine_most_w > 0.0:
        electrical_w = terminal_w(mode.want_battery_w, duty.drop_per_w) - duty.electric_w
        wanted_w = min(max(motor_shaft_w(car.motor, limits.motor_rad_s, electrical_w), needed_w), driving_w)
    most_w = max(limits.motor_most_w, min(driving_w, 0.0) - engine_most_w)
    motor_w = min(max(wanted_w, limits.motor_least_w), most_w)
    if needed_w > motor_w + ROUNDING_W:
        assist_w = motor_shaft_w(car.motor, limits.motor_rad_s, last_w - duty.electric_w)
        motor_w = max(min(assist_w, needed_w), motor_w)
    return min(max(driving_w - motor_w, 0.0), engine_most_w), motor_w


@leaf_kernel
def _with_losses(
    car: Powertrain, duty: Duty, mode: _Mode, engine_w: float, motor_w: float, last_w: float
) -> Flows:
    limits, rest_w = mode.limits, duty.demand_w - engine_w - motor_w
    engine_shaft_w = engine_w / limits.coupled_share if engine_w > 0.0 else 0.0
    electrical_w = input_w(car.motor, limits.motor_rad_s, motor_w)
    # A battery that has given its last cannot feed the other loads either.
    electric_w = min(duty.electric_w, max(last_w - electrical_w, 0.0))
    battery_w = chemical_w(electrical_w + electric_w, duty.drop_per_w)
    return Flows(
        engine_on=mode.engine_on,
        engine_w=engine_w,
        motor_w=motor_w,
        brake_w=rest_w if rest_w < -ROUNDING_W else 0.0,
        unmet_w=rest_w if rest_w > ROUNDING_W else 0.0,
        battery_w=battery_w,
        fuel_w=input_w(car.engine, limits.engine_rad_s, engine_shaft_w) if mode.engine_on else 0.0,
        slip_w=engine_shaft_w - engine_w,
        motor_loss_w=electrical_w - motor_w,
        battery_loss_w=duty.drop_per_w * battery_w * battery_w,
        electric_w=electric_w,
        engine_torque_nm=engine_shaft_w / limits.engine_rad_s,
        motor_torque_nm=motor_w / limits.motor_rad_s if limits.motor_rad_s > 0.0 else 0.0,
    )
