"""Print the table of docs/dp.md: what dp costs, and how much its fuel changes when every grid is refined.

python benchmarks/dp.py
"""

import time
import tracemalloc
from typing import Any

import simulator

VEHICLES = ("compact_phev", "sedan_phev", "suv_phev")
USUAL_POINTS, FINE_POINTS = 16_000, 64_000
# Gears in winter make by far the largest table, so that case is refined less.
GEARED_WINTER_POINTS = 32_000
DWELL = {"controller.min_on_s": 5, "controller.min_off_s": 3}
GEARS = {"controller.gears": "optimal", "vehicle.gearbox.shift_loss_j": 1000}
ONE_WLTC = {"cycle": "wltc_3b", "soc": {"initial": 0.35}}
DAY = {
    "cycle": ["wltc_3b", {"parked_s": 3600}, "hwfet", "udds"],
    "soc": {"initial": 0.3},
    "charging": {"power_kw": 2},
    "zones": [{"from_km": 42, "to_km": 60}],
}
THREE_WLTCS = {"cycle": {"source": "wltc_3b", "repeat": 3}}
CASES: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
    "One WLTC, warm": (ONE_WLTC, {}),
    "One WLTC, cold start": (ONE_WLTC, {"cold_start": True}),
    "One WLTC, −7 °C": (ONE_WLTC, {"ambient_c": -7}),
    "One WLTC, gears": (ONE_WLTC, GEARS),
    "Three WLTCs, cold start": (THREE_WLTCS, {"cold_start": True}),
    "A charger and a zone, cold start": (DAY, {"cold_start": True}),
    "One WLTC, gears, −7 °C": (ONE_WLTC, GEARS | {"ambient_c": -7}),
}


def fuel(scenario: dict[str, Any], keys: dict[str, Any], vehicle: str, points: int) -> float:
    overrides = DWELL | keys | {"controller.grid_points": points}
    result = simulator.run(scenario, vehicle=vehicle, controller="dp", overrides=overrides)
    return result.summary["fuel_corrected_l_per_100km"]


def main() -> None:
    fuel(ONE_WLTC, {}, VEHICLES[0], USUAL_POINTS)  # Loads the kernels.
    print(f"| Trip | {' | '.join(VEHICLES)} | CPU seconds | Memory, MB |")
    print("|---" + "|--:" * (len(VEHICLES) + 2) + "|")
    for name, (scenario, keys) in CASES.items():
        changes, cpu_s, memory_mb = [], 0.0, 0.0
        fine_points = GEARED_WINTER_POINTS if {"controller.gears", "ambient_c"} <= set(keys) else FINE_POINTS
        for vehicle in VEHICLES:
            tracemalloc.start()
            started_s = time.process_time()
            usual = fuel(scenario, keys, vehicle, USUAL_POINTS)
            cpu_s = max(cpu_s, time.process_time() - started_s)
            memory_mb = max(memory_mb, tracemalloc.get_traced_memory()[1] / 1e6)
            tracemalloc.stop()
            changes.append(f"{usual / fuel(scenario, keys, vehicle, fine_points) - 1:+z.2%}")
        print(f"| {name} | {' | '.join(changes)} | {cpu_s:.1f} | {memory_mb:.0f} |", flush=True)


if __name__ == "__main__":
    main()
