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
from typing import Any, NamedTuple

import simulator

VEHICLES = ",".join(sorted(path.stem for path in (Path(__file__).parents[1] / "vehicles").glob("*.yaml")))
# The MPC's constants were chosen on these cars, so the others are also reported apart.
TUNED_ON = ("compact_phev", "suv_phev", "executive_phev")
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
SMOOTHED = {"`smoothed`": MADE_UP["`smoothed`"]}
WINTER = {"ambient_c": -7}
CONDITIONS: dict[str, dict[str, Any]] = {
    "Scenarios, from cold": {"cold_start": True},
    "Scenarios at −7 °C": WINTER,
    "Scenarios, choosing gears": {"controller.gears": "optimal"},
}
# The MPC should be no more than this many points behind the better of ECMS and CDCS.
ALLOWED_POINTS = 0.3
Case = tuple[str, Any, dict[str, dict[str, Any]], dict[str, Any]]


class Run(NamedTuple):
    """Per cent above DP, in corrected fuel and with the charge left over valued at DP's own price."""

    mpc: float
    ecms: float
    priced_mpc: float
    priced_ecms: float
    cdcs: float
    zone_fuel_l: float
    spare_soc: float  # How much more the MPC arrives with than DP.

    @property
    def behind(self) -> float:
        return self.mpc - min(self.ecms, self.cdcs)


def cases(paths: list[Path]) -> Iterator[Case]:
    """The group, the scenario, the forecasts to try, and keys to set."""
    for name in SCENARIOS:
        yield "Scenarios", name, MADE_UP | (MISJUDGED if name == "hard_driving" else {}), {}
    for group, keys in CONDITIONS.items():
        for name in SCENARIOS:
            yield group, name, SMOOTHED, keys
    yield "Mountain pass", "mountain_pass", SMOOTHED, {}
    yield "City centre", "city_centre", MADE_UP, {}
    yield "City centre at −7 °C", "city_centre", SMOOTHED, WINTER
    for path in paths:
        if path.is_file():
            yield "Logged days", {"cycle": path, "soc": {"initial": LOGGED_SOC}}, MADE_UP, {}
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
                yield "Commutes", {"cycle": drive, "soc": {"initial": COMMUTE_SOC}}, SMOOTHED | told, {}


def measure(
    scenario: Any, vehicle: str, forecasts: dict[str, Any], conditions: dict[str, Any]
) -> Iterator[tuple[str, Run]]:
    def run(controller: str, keys: dict[str, Any]) -> dict[str, Any]:
        overrides = DWELL | conditions | keys
        return simulator.run(scenario, vehicle=vehicle, controller=controller, overrides=overrides).summary

    dp, cdcs = run("dp", {}), run("cdcs", {"controller.gears": "rule"})
    if not dp["fuel_l"]:
        return
    higher = run("dp", {"soc.final": dp["soc_final"] + HIGHER_SOC})
    litres_per_soc = (higher["fuel_l"] - dp["fuel_l"]) / (higher["soc_final"] - dp["soc_final"])
    for title, forecast in forecasts.items():
        both = [run(controller, {"forecast": forecast}) for controller in ("mpc", "ecms")]
        equal_l = [each["fuel_l"] - litres_per_soc * (each["soc_final"] - dp["soc_final"]) for each in both]
        ratios = [each[FUEL] / dp[FUEL] for each in both] + [fuel_l / dp["fuel_l"] for fuel_l in equal_l]
        above = [100 * (ratio - 1) for ratio in (*ratios, cdcs[FUEL] / dp[FUEL])]
        yield title, Run._make([*above, both[0]["zone_fuel_l"], both[0]["soc_final"] - dp["soc_final"]])


def print_table(rows: dict[tuple[str, str], list[tuple[str, Run]]]) -> None:
    print(
        "| Trips | Forecast | Runs | MPC | ECMS | Ratio | Ratio, other cars | Ratio, at DP's price "
        "| MPC's worst | Runs behind | Furthest behind |"
    )
    print("|---|---" + "|--:" * 9 + "|")
    for (group, title), named in rows.items():
        runs, others = [run for _, run in named], [run for car, run in named if car not in TUNED_ON]
        means = Run._make(map(mean, zip(*runs, strict=True)))
        apart = f"{sum(run.mpc for run in others) / sum(run.ecms for run in others):.2f}" if others else ""
        print(
            f"| {group} | {title} | {len(runs)} | {means.mpc:.2f}% | {means.ecms:.2f}% | "
            f"{means.mpc / means.ecms:.2f} | {apart} | {means.priced_mpc / means.priced_ecms:.2f} | "
            f"{max(run.mpc for run in runs):.2f}% | {sum(run.behind > ALLOWED_POINTS for run in runs)} | "
            f"{max(run.behind for run in runs):+.2f} |"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="*", type=Path)
    parser.add_argument("--vehicles", default=VEHICLES)
    arguments, rows = parser.parse_args(), defaultdict(list)
    for vehicle in arguments.vehicles.split(","):
        for group, scenario, forecasts, conditions in cases(arguments.paths):
            for title, run in measure(scenario, vehicle, forecasts, conditions):
                rows[group, title].append((vehicle, run))
                trip = scenario if isinstance(scenario, str) else Path(scenario["cycle"]).stem
                print(
                    group, trip, vehicle, title, *(f"{each:.3f}" for each in run), sep="\t", file=sys.stderr
                )
    print_table(rows)
    zoned = [run for (group, _), named in rows.items() if "centre" in group for _, run in named]
    print(
        f"\nIn the city centre the MPC burns at most {max(run.zone_fuel_l for run in zoned):.3f} L, and "
        f"arrives with up to {max(run.spare_soc for run in zoned):.3f} more SOC than DP."
    )


if __name__ == "__main__":
    main()
