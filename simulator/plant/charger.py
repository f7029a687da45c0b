"""The charger at a stop: a constant power from the wall, until the battery reaches soc.max."""

from typing import NamedTuple

from simulator.model.conditions import Charging
from simulator.model.vehicle import Vehicle
from simulator.support.compiled import leaf_kernel


class Charger(NamedTuple):
    stored_w: float  # After its losses; 0 if there is no charger.
    min_parked_s: float


def charger_of(vehicle: Vehicle, charging: Charging | None) -> Charger:
    if charging is None:
        return Charger(0.0, 0.0)
    battery = vehicle.settings.battery
    stored_kw = min(charging.power_kw * battery.charger_efficiency, battery.max_charge_kw)
    return Charger(stored_w=stored_kw * 1e3, min_parked_s=float(charging.min_parked_s))


@leaf_kernel
def offered_j(charger: Charger, parked_s: float) -> float:
    """The energy that a stop would store in a battery with room for it."""
    return charger.stored_w * parked_s if parked_s >= charger.min_parked_s else 0.0
