"""Turns the seconds of a run into its trace, energy audit, summary and warnings."""

from typing import Any

import numpy as np

from simulator.control.protocol import SolveLog
from simulator.support.units import RAD_S_PER_RPM
from simulator.model.scenario import Scenario
from simulator.model.vehicle import Vehicle
from simulator.plant.car import Second
from simulator.plant.gearbox import Load
from simulator.plant.powertrain import EMPTY_SOC
from simulator.plant.powertrain import Flows
from simulator.plant.road import road_power

Columns = dict[str, np.ndarray]
# Arriving this far below the target SOC, or this far from a forecast route's length, earns a warning.
MISSED_TARGET_SOC = 0.01
ROUTE_MISMATCH = 0.1


def recharge_rate(vehicle: Vehicle) -> float:
    """The joules of fuel that corrected fuel counts for a joule of charge.

    An engine that is running anyway adds load more efficiently than its best overall figure, and the motor
    and battery lose about as much again; docs/results.md compares this with what recharging really costs.
    """
    return 1 / vehicle.engine.peak_efficiency


def columns_of(seconds: list[Second]) -> Columns:
    table = np.array([(*second.flows, *second[1:]) for second in seconds], dtype=float)
    return dict(zip((*Flows._fields, *Second._fields[1:]), table.T.copy(), strict=True))


def trace_of(scenario: Scenario, load: Load, columns: Columns) -> Columns:
    fuel_j = columns["fuel_w"] + columns["start_fuel_j"] + columns["warm_up_fuel_j"]
    return {
        "time_s": np.arange(len(fuel_j)),
        "speed_kmh": load.speed_mps * 3.6,
        "gear": load.gear,
        "engine_on": columns["engine_on"].astype(np.int64),
        "demand_w": load.demand_w,
        **{name: columns[name] for name in ("engine_w", "motor_w", "brake_w", "unmet_w", "battery_w")},
        "fuel_g": fuel_j / scenario.vehicle.settings.fuel.energy_j_per_g,
        "soc": columns["energy_j"] / scenario.vehicle.capacity_j,
        "input_rpm": load.speed_rad_s / RAD_S_PER_RPM,
    }


def audit_of(scenario: Scenario, trace: Columns, columns: Columns) -> dict[str, dict[str, float]]:
    """Where the energy came from and went. Nothing here is a remainder, so the sides check each other."""
    vehicle, total = scenario.vehicle, {name: float(column.sum()) for name, column in columns.items()}
    road = road_power(vehicle, scenario.cycle.speed_mps, scenario.cycle.grade)
    wheel_w, efficiency = road.wheel_w, vehicle.settings.gearbox.efficiency
    driveline_w = np.where(wheel_w > 0, wheel_w * (1 / efficiency - 1), wheel_w * (efficiency - 1))
    return {
        "in": {
            "fuel": float(trace["fuel_g"].sum()) * vehicle.settings.fuel.energy_j_per_g,
            "battery": float(scenario.settings.soc.initial - trace["soc"][-1]) * vehicle.capacity_j,
            "unmet_demand": total["unmet_w"],
        },
        "out": {
            "road": float(road.resistance_w.sum()),
            "height": float(road.climbing_w.sum()),
            "speed": float(road.accelerating_w.sum()),
            "brakes": 0 - total["brake_w"],
            "driveline_loss": float(driveline_w.sum()),
            "engine_loss": total["fuel_w"] - total["engine_w"] - total["slip_w"],
            "engine_starts": total["start_fuel_j"],
            "warm_up": total["warm_up_fuel_j"],
            "clutch_slip": total["slip_w"],
            "motor_loss": total["motor_loss_w"],
            "battery_loss": total["battery_loss_w"],
            "auxiliaries": total["auxiliary_w"],
        },
    }


def summary_of(scenario: Scenario, trace: Columns, log: SolveLog | None) -> dict[str, Any]:
    """The figures of a run, but for who controlled it and how long it took."""
    vehicle, soc, cycle, fuel = (
        scenario.vehicle,
        scenario.settings.soc,
        scenario.cycle,
        scenario.vehicle.settings.fuel,
    )
    fuel_g, final_soc = float(trace["fuel_g"].sum()), float(trace["soc"][-1])
    owed_g = (soc.target - final_soc) * vehicle.capacity_j * recharge_rate(vehicle) / fuel.energy_j_per_g
    solve_ms = np.array(log.solve_s if log and log.solve_s else [0.0]) * 1e3
    summary = {
        "vehicle": vehicle.name,
        "cycle": cycle.name,
        "distance_km": cycle.distance_km,
        "duration_s": cycle.duration_s,
        "parked_s": float(cycle.parked_s.sum()),
        "fuel_l": fuel_g / fuel.density_g_per_l,
        "fuel_l_per_100km": fuel_g / fuel.density_g_per_l / cycle.distance_km * 100,
        "fuel_corrected_l_per_100km": max(fuel_g + owed_g, 0.0)
        / fuel.density_g_per_l
        / cycle.distance_km
        * 100,
        "co2_g_per_km": fuel_g * fuel.co2_g_per_g / cycle.distance_km,
        "electricity_kwh": (soc.initial - final_soc) * vehicle.settings.battery.capacity_kwh,
        "soc_initial": soc.initial,
        "soc_target": soc.target,
        "soc_final": final_soc,
        "soc_lowest": min(soc.initial, float(trace["soc"].min())),
        "soc_highest": max(soc.initial, float(trace["soc"].max())),
        "engine_starts": int(np.count_nonzero(np.diff(trace["engine_on"], prepend=0) > 0)),
        "unmet_demand_s": int(np.count_nonzero(trace["unmet_w"])),
        "solves": len(log.solve_s) if log else 0,
        "infeasible_solves": log.infeasible if log else 0,
        "failed_solves": log.failed if log else 0,
        "replan_every_s": log.replan_every_s if log else None,
        "solve_ms_mean": float(solve_ms.mean()),
        "solve_ms_max": float(solve_ms.max()),
    }
    notes = [*cycle.notes, *(scenario.route.notes if scenario.route else ()), *vehicle.notes]
    notes += scenario.settings.forecast.idle_key_notes()
    return summary | {"notes": notes, "warnings": _warnings(scenario, trace, summary, log)}


def _warnings(scenario: Scenario, trace: Columns, summary: dict[str, Any], log: SolveLog | None) -> list[str]:
    soc, warnings = scenario.settings.soc, []
    if summary["unmet_demand_s"]:
        warnings.append(
            f"The car could not meet the demand for {summary['unmet_demand_s']} s, first at "
            f"{np.flatnonzero(trace['unmet_w'])[0]} s and by up to {trace['unmet_w'].max() / 1e3:.1f} kW. "
            "The trace still follows the cycle, so its fuel is too low."
        )
    if (top_kmh := scenario.vehicle.geared_speed_kmh) < trace["speed_kmh"].max():
        warnings.append(f"The trip goes faster than the {top_kmh:.0f} km/h that top gear allows.")
    if log and log.failed:
        warnings.append(
            f"{log.failed} solves failed, and the cdcs rule stood in. The first: {log.first_failure}"
        )
    if not soc.min - EMPTY_SOC <= soc.initial <= soc.max:
        warnings.append(
            f"The trip starts at SOC {soc.initial:g}, outside its limits of {soc.min:g} and {soc.max:g}."
        )
    if summary["soc_final"] < soc.target - MISSED_TARGET_SOC:
        warnings.append(
            f"The trip ends at SOC {summary['soc_final']:.3f}, short of its target of {soc.target:g}."
        )
    route, trip_km = scenario.route, summary["distance_km"]
    if (
        scenario.settings.forecast.kind == "route"
        and route
        and abs(route.distance_km / trip_km - 1) > ROUTE_MISMATCH
    ):
        warnings.append(
            f"The forecast's route is {route.distance_km:.1f} km long and the trip {trip_km:.1f} km. "
            "Check that it is the same route."
        )
    return warnings
