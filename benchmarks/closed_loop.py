"""Print the figures of docs/performance.md, each as a ratio of times from this one run.

    python benchmarks/closed_loop.py [RELEASED_CHECKOUT]

Given a checkout of release 0.1.0, it also compares the time to compile. It needs the `benchmark` extra and a
Unix system, and exits with 1 if a target is missed.
"""

import os
import subprocess
import sys
import tempfile
import time

import fastsim

import simulator
from simulator.inputs.cycle_reader import read_cycle

ROUNDS = 5
# Each case's keys, and the most that it should take of FASTSim's time.
CASES = {
    "MPC": ({}, 0.7),
    "With optimal gears and a cold start": ({"controller.gears": "optimal", "cold_start": True}, 2),
    "With the smoothed forecast": ({"forecast": "smoothed"}, 4),
    "With history": ({"forecast": {"kind": "history", "trips": ["wltc_3a", "wltc_2"]}}, 4),
}
IMPORTS = "import numba, matplotlib.figure, pydantic, simpy, yaml"
DAY = ["wltc_3b", "hwfet", {"parked_s": 30_000}, "hwfet", "udds", "wltc_3b", {"parked_s": 50_000}]


def fastsim_s() -> float:
    speed_mps = read_cycle("wltc_3b").speed_mps.tolist()
    times_s = [float(second) for second in range(len(speed_mps))]
    cycle = fastsim.Cycle.from_dict({"time_seconds": times_s, "speed_meters_per_second": speed_mps})
    vehicle = fastsim.Vehicle.from_resource("2016_TOYOTA_Prius_Two.yaml")
    settings = fastsim.SimParams.from_dict(
        fastsim.SimParams.default().to_dict() | {"trace_miss_opts": "Allow"}
    )
    drive = fastsim.SimDrive(vehicle, cycle, settings)
    started_s = time.perf_counter()
    drive.run()
    return time.perf_counter() - started_s


def python(*arguments: str, **environment: str) -> tuple[float, float]:
    """The seconds that Python takes with these arguments, and its peak memory in GB."""
    with tempfile.TemporaryDirectory() as folder:
        started_s = time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, *arguments],
            cwd=folder,
            env=os.environ | environment,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"python {' '.join(arguments)} failed.")
    return time.perf_counter() - started_s, usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)


def compiling_s(**environment: str) -> float:
    with tempfile.TemporaryDirectory() as empty:
        first_s, later_s = (
            python("-m", "simulator", "run", NUMBA_CACHE_DIR=empty, **environment)[0] for _ in range(2)
        )
    return first_s - later_s


def days(count: int) -> tuple[float, float]:
    """Two hours of driving a day, with a charger at each end."""
    scenario = {"cycle": (DAY * count)[:-1], "charging": {}, "cold_start": True, "soc": {"initial": 0.95}}
    return python("-c", f"import simulator; simulator.run({scenario})")


def main() -> None:
    # A name, our figure and the one to set it against, and the most that their ratio should be.
    figures: list[tuple[str, float, float, float]] = []
    for name, (keys, limit) in CASES.items():
        overrides = {"soc.initial": 0.3, **keys}
        rounds = [
            (simulator.run(cycle="wltc_3b", overrides=overrides).summary["wall_s"], fastsim_s())
            for _ in range(ROUNDS)
        ]
        figures.append((f"{name}: one WLTC against FASTSim, s", *map(min, zip(*rounds, strict=True)), limit))

    rounds = [(python("-m", "simulator", "run")[0], python("-c", IMPORTS)[0]) for _ in range(3)]
    figures.append(("phevsim run against its imports, s", *map(min, zip(*rounds, strict=True)), 2.5))
    days(1)
    (week_s, week_gb), (weeks_s, weeks_gb) = days(7), days(28)
    figures.append(("Four weeks with charging against one, s", weeks_s, week_s, 4))
    figures.append(("Four weeks with charging against one, GB", weeks_gb, week_gb, 4))
    if released := sys.argv[1:]:
        theirs_s = compiling_s(PYTHONPATH=os.path.abspath(released[0]))
        figures.append(("Compiling against release 0.1.0, s", compiling_s(), theirs_s, 0.5))

    for name, ours, theirs, limit in figures:
        verdict = "   MISSED" * (ours > limit * theirs)
        print(f"{name:68}{ours:8.3g}{theirs:8.3g}{ours / theirs:7.2f}   limit {limit}{verdict}")
    sys.exit(any(ours > limit * theirs for _, ours, theirs, limit in figures))


if __name__ == "__main__":
    main()
