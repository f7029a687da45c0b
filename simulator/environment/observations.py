"""What a policy sees: an Observation and the forecast, as numbers from −1 to 1."""

from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from simulator.control.protocol import Briefing, Forecaster, Observation
from simulator.environment.settings import Interface
from simulator.support.arrays import Floats
from simulator.support.compiled import leaf_kernel
from simulator.support.errors import InputError
from simulator.support.units import LABORATORY_C

# The size of each quantity that reads as 0.5.
SPEED_MPS, ACCELERATION_MPS2, GRADE, DEMAND_W_PER_KG = 20.0, 1.0, 0.05, 10.0
SOC_GAP, DISTANCE_M, DWELL_S, TEMPERATURE_K, PARKED_S = 0.05, 10_000.0, 5.0, 20.0, 3600.0
PREVIEWED = ("speed", "grade", "parked")


class Features(NamedTuple):
    """The observation without its preview. docs/environment.md explains each."""

    speed: float
    acceleration: float
    grade: float
    demand: float
    input_speed: float
    soc: float
    soc_above_min: float
    soc_below_max: float
    soc_above_target: float
    soc_above_line: float
    share_left: float
    distance_left: float
    engine_on: float
    engine_dwell: float
    rule_gear: float
    last_gear: float
    gear_dwell: float
    engine_coldness: float
    battery_temperature: float
    cabin_soak: float
    in_zone: float
    zone_start: float
    zone_end: float


class Scales(NamedTuple):
    """The figures of the briefing that are the same for every episode."""

    demand_w: float
    top_rad_s: float
    top_gear: int
    soc_min: float
    soc_max: float
    soc_target: float
    zones_m: Floats  # A row for each zone: its start and its end.


def scales_of(briefing: Briefing) -> Scales:
    vehicle, soc = briefing.vehicle, briefing.soc
    zones_km = np.array([(zone.from_km, zone.to_km) for zone in briefing.conditions.zones], float)
    return Scales(
        demand_w=DEMAND_W_PER_KG * vehicle.settings.mass_kg,
        top_rad_s=vehicle.max_speed_rad_s,
        top_gear=len(vehicle.gear_rad_per_m),
        soc_min=float(soc.min),
        soc_max=float(soc.max),
        soc_target=float(soc.target),
        zones_m=1e3 * zones_km.reshape(-1, 2),
    )


def observation_names(interface: Interface) -> tuple[str, ...]:
    ahead = (f"{name}_ahead_{k + 1}" for name in PREVIEWED for k in range(interface.windows))
    return (*Features._fields, *ahead)


def observation_space(interface: Interface) -> spaces.Box:
    return spaces.Box(-1.0, 1.0, (len(observation_names(interface)),), np.float32)


def preview_of(interface: Interface, forecaster: Forecaster, now: Observation) -> np.ndarray:
    """The mean speed, the mean grade and the time parked in each window. Past the trip's end all are 0."""
    windows, steps = interface.windows, interface.preview_s
    if not windows:
        return np.zeros(0, np.float32)
    forecast, points = forecaster.ahead(now, steps), np.zeros((len(PREVIEWED), steps))
    for row, given in zip(points, (forecast.speed_mps, forecast.grade, forecast.parked_s), strict=True):
        ahead = () if given is None else given[1 : steps + 1]
        row[: len(ahead)] = ahead
    edges = np.arange(windows + 1) * steps // windows
    sums, length_s = np.add.reduceat(points, edges[:-1], axis=1), edges[1:] - edges[:-1]
    sums[0] /= length_s * SPEED_MPS
    sums[1] /= length_s * GRADE
    sums[2] /= PARKED_S
    if not np.isfinite(sums).all():
        raise InputError(f"At {now.time_s} s the forecast holds NaN or infinity. Give finite numbers.")
    return (sums / (np.abs(sums) + 1.0)).astype(np.float32).ravel()


@leaf_kernel
def squashed(value: float, half: float) -> float:
    """The softsign, x / (|x| + h): fine near zero, and bounded without clipping."""
    return value / (abs(value) + half)


@leaf_kernel
def write_observation(
    scales: Scales,
    initial_soc: float,
    trip_m: float,
    seen: tuple[Any, ...],
    preview: np.ndarray,
    out: np.ndarray,
) -> None:
    """Fills `out`. `seen` is an Observation as a plain tuple, which is quicker to pass from Python."""
    now = Observation(*seen)
    left_m = max(trip_m - now.distance_m, 0.0)
    line_soc = scales.soc_target + (initial_soc - scales.soc_target) * left_m / trip_m
    zone_start = zone_end = 1.0  # As for one that is infinitely far away.
    for zone in range(len(scales.zones_m)):
        to_end_m = scales.zones_m[zone, 1] - now.distance_m
        start = squashed(max(scales.zones_m[zone, 0] - now.distance_m, 0.0), DISTANCE_M)
        if to_end_m > 0.0 and start < zone_start:
            zone_start, zone_end = start, squashed(to_end_m, DISTANCE_M)
    features = Features(
        speed=squashed(now.speed_mps, SPEED_MPS),
        acceleration=squashed(now.next_speed_mps - now.speed_mps, ACCELERATION_MPS2),
        grade=squashed(now.grade, GRADE),
        demand=squashed(now.demand_w, scales.demand_w),
        input_speed=min(now.speed_rad_s / scales.top_rad_s, 1.0),
        soc=now.soc,
        soc_above_min=squashed(now.soc - scales.soc_min, SOC_GAP),
        soc_below_max=squashed(scales.soc_max - now.soc, SOC_GAP),
        soc_above_target=squashed(now.soc - scales.soc_target, SOC_GAP),
        soc_above_line=squashed(now.soc - line_soc, SOC_GAP),
        share_left=left_m / trip_m,
        distance_left=squashed(left_m, DISTANCE_M),
        engine_on=1.0 * now.engine_on,
        engine_dwell=squashed(1.0 * now.engine_held_s, DWELL_S),
        rule_gear=min(now.gear / scales.top_gear, 1.0),
        last_gear=min(now.last_gear / scales.top_gear, 1.0),
        gear_dwell=squashed(1.0 * now.gear_held_s, DWELL_S),
        engine_coldness=squashed(now.engine_coldness, 1.0),
        battery_temperature=squashed(now.battery_c - LABORATORY_C, TEMPERATURE_K),
        cabin_soak=now.cabin_soak,
        in_zone=1.0 * now.in_zone,
        zone_start=zone_start,
        zone_end=zone_end,
    )
    for column in range(len(features)):
        out[column] = features[column]
    for column in range(len(preview)):
        out[len(features) + column] = preview[column]
