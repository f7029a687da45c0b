"""Print the tables of docs/forecasts.md.

python benchmarks/forecasts.py [LOGGED_TRIP ...] [COMMUTE_FOLDER ...] [--vehicles A,B]

In a folder, files whose names differ only after the last underscore are drives of one route.
"""

import argparse
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from statistics import mean
from typing import Any

import simulator

VEHICLES = ",".join(sorted(path.stem for path in (Path(__file__).parents[1] / "vehicles").glob("*.yaml")))
SCENARIOS = ("wltc_commute", "wltc_sustaining", "city", "hard_driving")
FUEL = "fuel_corrected_l_per_100km"
DWELL = {"controller.min_on_s": 5, "controller.min_off_s": 3}
# Logged trips start here, so that even a short one needs the engine.
LOGGED_SOC, COMMUTE_SOC = 0.25, 0.22
# DP is run again to arrive this much higher, which gives the true cost of charge on that trip.
HIGHER_SOC = 0.008
MADE_UP: dict[str, dict[str, Any]] = {
    "`smoothed`": {"kind": "smoothed"},
    "`noisy`, `stop_error_s: 20`": {"kind": "noisy", "stop_error_s": 20},
}
MISJUDGED: dict[str, dict[str, Any]] = {
    "`smoothed`, 20% too long": {"kind": "smoothed", "length_error": 0.2},
    "`smoothed`, 20% too short": {"kind": "smoothed", "length_error": -0.2},
}
Case = tuple[str, Any, dict[str, dict[str, Any]]]


def cases(paths: list[Path]) -> Iterator[Case]:
    """The group, the scenario and the forecasts to try."""
    for name in SCENARIOS:
        yield "Scenarios", name, MADE_UP | (MISJUDGED if name == "hard_driving" else {})
    yield "Mountain pass", "mountain_pass", {"`smoothed`": MADE_UP["`smoothed`"]}
    for path in paths:
        if path.is_file():
            yield "Logged days", {"cycle": path, "soc": {"initial": LOGGED_SOC}}, MADE_UP
            continue
        routes = defaultdict(list)
        for file in sorted(path.iterdir()):
            routes[file.stem.rpartition("_")[0]].append(str(file))
        for drives in routes.values():
            elsewhere = [file for others in routes.values() if others is not drives for file in others]
            for drive in drives:
                known = {"`history`": [file for file in drives if file != drive]}
                known["`history` of another route"] = elsewhere
                told = {title: {"kind": "history", "trips": trips} for title, trips in known.items() if trips}
                yield "Commutes", {"cycle": drive, "soc": {"initial": COMMUTE_SOC}}, told


def measure(scenario: Any, vehicle: str, forecasts: dict[str, Any]) -> Iterator[tuple[str, list[float]]]:
    """Per cent above DP: MPC and ECMS in corrected fuel, both at equal final SOC, and CDCS."""

    def run(controller: str, keys: dict[str, Any]) -> dict[str, Any]:
        overrides = DWELL | keys
        return simulator.run(scenario, vehicle=vehicle, controller=controller, overrides=overrides).summary

    dp, cdcs = run("dp", {}), run("cdcs", {})
    if not dp["fuel_l"]:
        return
    higher = run("dp", {"soc.final": dp["soc_final"] + HIGHER_SOC})
    litres_per_soc = (higher["fuel_l"] - dp["fuel_l"]) / (higher["soc_final"] - dp["soc_final"])
    for title, forecast in forecasts.items():
        both = [run(controller, {"forecast": forecast}) for controller in ("mpc", "ecms")]
        equal_l = [each["fuel_l"] - litres_per_soc * (each["soc_final"] - dp["soc_final"]) for each in both]
        ratios = [each[FUEL] / dp[FUEL] for each in both] + [fuel_l / dp["fuel_l"] for fuel_l in equal_l]
        yield title, [100 * (ratio - 1) for ratio in (*ratios, cdcs[FUEL] / dp[FUEL])]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="*", type=Path)
    parser.add_argument("--vehicles", default=VEHICLES)
    arguments, rows = parser.parse_args(), defaultdict(list)
    for vehicle in arguments.vehicles.split(","):
        for group, scenario, forecasts in cases(arguments.paths):
            for title, above in measure(scenario, vehicle, forecasts):
                rows[group, title].append(above)
                trip = scenario if isinstance(scenario, str) else Path(scenario["cycle"]).stem
                print(trip, vehicle, title, *(f"{each:.2f}" for each in above), sep="\t", file=sys.stderr)
    print("| Trips | Forecast | Runs | MPC | ECMS | Ratio | At equal SOC | Worst | Over 0.3 |")
    print("|---|---" + "|--:" * 7 + "|")
    for (group, title), runs in rows.items():
        mpc, ecms, equal_mpc, equal_ecms, _ = map(mean, zip(*runs, strict=True))
        behind = [run[0] - min(run[1], run[4]) for run in runs]
        print(
            f"| {group} | {title} | {len(runs)} | {mpc:.2f}% | {ecms:.2f}% | {mpc / ecms:.2f} | "
            f"{equal_mpc / equal_ecms:.2f} | {max(behind):+.2f} | {sum(each > 0.3 for each in behind)} |"
        )


if __name__ == "__main__":
    main()
