"""Print the tables of docs/fuel.md.

    python benchmarks/fuel.py [TABLE ...] [LOGGED_TRIP ...]

The tables are warm, cold, saving, gears, dwell, day and model; with none named, all. Logged trips join the
first two. A range covers the bundled vehicles.
"""

import sys
import warnings
from pathlib import Path
from statistics import mean
from typing import Any

import simulator
from simulator.results.fairness import why_not_comparable

RELEASED = ("compact_phev_v1", "sedan_phev_v1", "suv_phev_v1")
VEHICLES = ("compact_phev", "sedan_phev", "suv_phev", "executive_phev", "large_suv_phev", "offroad_phev")
FLAT = ("wltc_commute", "wltc_sustaining", "city", "hard_driving")
SCENARIOS = (*FLAT, "mountain_pass")
FUEL = "fuel_corrected_l_per_100km"
Summary = dict[str, Any]


def heading(*titles: str) -> None:
    print()
    row(*titles)
    print("|---" * len(titles) + "|")


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def run(scenario: Any, vehicle: str, controller: str, overrides: dict[str, Any] | None = None) -> Summary:
    return simulator.run(scenario, vehicle=vehicle, controller=controller, overrides=overrides).summary


def above(summary: Summary, best: Summary) -> str:
    return f"{summary[FUEL] / best[FUEL] - 1:+z.2%}" if best[FUEL] else "-"


def spread(shares: list[float]) -> str:
    return f"{min(shares) * 100:z.2f} to {max(shares) * 100:z.2f}" if shares else "-"


def against_dp(cases: dict[str, tuple[Any, dict[str, Any]]]) -> None:
    heading("% above DP", "MPC", "ECMS", "CDCS")
    below, beaten, left_out = 0.0, 0, []
    for name, (scenario, overrides) in cases.items():
        losses: dict[str, list[float]] = {"mpc": [], "ecms": [], "cdcs": []}
        for vehicle in VEHICLES:
            dp, fuels = run(scenario, vehicle, "dp", overrides), {}
            for controller, found in losses.items():
                summary = run(scenario, vehicle, controller, overrides)
                if controller == "mpc":
                    below = max(below, 0.2 - summary["soc_lowest"], 0.2 - dp["soc_lowest"])
                if why_not_comparable(summary) or why_not_comparable(dp):
                    left_out.append(f"{controller} with {vehicle} on {name}")
                else:
                    fuels[controller] = summary[FUEL]
                    found.append(summary[FUEL] / dp[FUEL] - 1)
            beaten += "mpc" in fuels and fuels["mpc"] > min(fuels.values())
        row(name, *map(spread, losses.values()))
    print(f"\nMPC and DP go at most {below:.5f} below soc.min. A rule beats MPC {beaten} times.")
    print(f"Left out as not comparable: {'; '.join(left_out) or 'none'}.")


def trips_with(trips: list[Path], overrides: dict[str, Any]) -> dict[str, tuple[Any, dict[str, Any]]]:
    logged = {"soc": {"initial": 0.25}, "controller": {"min_on_s": 5, "min_off_s": 3}}
    days = {f"Logged day {number}": {"cycle": trip, **logged} for number, trip in enumerate(trips, 1)}
    cases = {name: name for name in SCENARIOS} | days
    return {name: (scenario, overrides) for name, scenario in cases.items()}


def gears() -> None:
    heading("Trip", "Vehicle", "MPC's saving", "MPC above DP", "ECMS above DP", "Shifts: rule, MPC, DP, ECMS")
    lossy, savings = {"vehicle.gearbox.shift_loss_j": 1000}, []
    for scenario in FLAT:
        for vehicle in RELEASED:
            rule, chosen = run(scenario, vehicle, "mpc", lossy), lossy | {"controller.gears": "optimal"}
            mpc, dp, ecms = (run(scenario, vehicle, each, chosen) for each in ("mpc", "dp", "ecms"))
            savings.append(1 - mpc[FUEL] / rule[FUEL])
            shifts = ", ".join(str(each["gear_shifts"]) for each in (rule, mpc, dp, ecms))
            row(scenario, vehicle, f"{savings[-1]:.1%}", above(mpc, dp), above(ecms, dp), shifts)
    print(f"\nThe mean saving is {mean(savings):.1%}.")


def saving() -> None:
    heading("MPC's saving over CDCS, %", "On the shift rule", "Choosing its gears")
    for name, start in (("Warm", {}), ("From cold", {"cold_start": True})):
        keys, shares = {"vehicle.gearbox.shift_loss_j": 1000, **start}, {"rule": [], "optimal": []}
        for vehicle in VEHICLES:
            cdcs = run("wltc_commute", vehicle, "cdcs", keys)
            for choice, found in shares.items():
                mpc = run("wltc_commute", vehicle, "mpc", keys | {"controller.gears": choice})
                found.append(1 - mpc[FUEL] / cdcs[FUEL])
        row(name, *map(spread, shares.values()))


def dwell() -> None:
    heading("Controller", "Least on and off, s", "Starts", "Runs of 2 s or less", "Fuel above 1, 1")
    for controller in ("mpc", "ecms", "cdcs"):
        runs = {
            times: run(
                "hard_driving",
                "suv_phev",
                controller,
                {"controller.min_on_s": times[0], "controller.min_off_s": times[1]},
            )
            for times in ((1, 1), (5, 3), (15, 10))
        }
        for times, each in runs.items():
            row(
                controller,
                "{}, {}".format(*times),
                each["engine_starts"],
                each["short_engine_runs"],
                above(each, runs[1, 1]),
            )


def day() -> None:
    weather = {
        f"{scenario} at {air_c} °C": (scenario, {"ambient_c": air_c})
        for air_c in (-7, 35)
        for scenario in SCENARIOS
    }
    against_dp(weather | {scenario: (scenario, {}) for scenario in ("workplace_charging", "city_centre")})


def model() -> None:
    heading("Error", "MPC above DP, at worst", "Furthest below soc.min")
    worst: dict[str, tuple[float, float]] = {}
    for scenario in SCENARIOS:
        for vehicle in VEHICLES:
            best = simulator.run(scenario, vehicle=vehicle, controller="dp")
            true = best.scenario["vehicle"]
            errors = [("Mass 10% off", {"mass_kg": true["mass_kg"] * k}) for k in (0.9, 1.1)]
            errors += [
                (
                    "Road load 15% off",
                    {"road_load": {key: k * value for key, value in true["road_load"].items()}},
                )
                for k in (0.85, 1.15)
            ]
            errors += [
                (
                    "Half or twice the resistance",
                    {"battery": {"resistance_ohm": true["battery"]["resistance_ohm"] * k}},
                )
                for k in (0.5, 2)
            ]
            cases = [(name, {"controller.model": believed}) for name, believed in errors]
            for name, overrides in (
                *cases,
                ("Noise of 0.005 on the SOC reading", {"sensors.soc_noise": 0.005}),
            ):
                mpc = run(scenario, vehicle, "mpc", overrides)
                found = (mpc[FUEL] / best.summary[FUEL] - 1, 0.2 - mpc["soc_lowest"])
                worst[name] = tuple(map(max, worst.get(name, found), found))
    for name, (loss, below) in worst.items():
        row(name, f"{loss:+.2%}", f"{max(below, 0):.4f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    files = [Path(argument) for argument in sys.argv[1:] if Path(argument).is_file()]
    tables = {
        "warm": lambda: against_dp(trips_with(files, {})),
        "cold": lambda: against_dp(trips_with(files, {"cold_start": True})),
        **{table.__name__: table for table in (saving, gears, dwell, day, model)},
    }
    for title in [argument for argument in sys.argv[1:] if not Path(argument).is_file()] or tables:
        tables[title]()
