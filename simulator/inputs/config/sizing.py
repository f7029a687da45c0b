"""A battery of another capacity, with `scale_with_capacity`: more of the same cells, in parallel."""

from typing import Any

from simulator.model.vehicle_settings import VehicleFile


def sized_keys(
    car: VehicleFile, capacity_kwh: float, kg_per_kwh: float, mass_kg: float | None = None
) -> dict[str, Any]:
    """The keys that change when `car` gets this capacity, and this mass if the user gave one with it."""
    battery, ratio = car.battery, capacity_kwh / car.battery.capacity_kwh
    mass_kg = mass_kg or car.mass_kg + kg_per_kwh * (capacity_kwh - battery.capacity_kwh)
    # A, the road load's constant term, is mostly rolling resistance, which goes with the weight.
    rolling = car.road_load.model_dump(include={"a_n", "a_lbf"}, exclude_none=True)
    return {
        "mass_kg": mass_kg,
        "road_load": {key: value * mass_kg / car.mass_kg for key, value in rolling.items()},
        "battery": {
            "resistance_ohm": battery.resistance_ohm / ratio,
            "max_discharge_kw": battery.max_discharge_kw * ratio,
            "max_charge_kw": battery.max_charge_kw * ratio,
        },
    }
