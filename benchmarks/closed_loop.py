"""Print the figures of docs/performance.md, each as a ratio of times from this one run.

    python benchmarks/closed_loop.py [RELEASED_CHECKOUT]

Given a checkout of release 0.1.0, it also compares the time to compile. It needs the `benchmark` extra, and
exits with 1 if a target is missed.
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


def python(*arguments: str, **environment: str) -> float:
    """The seconds that Python takes with these arguments."""
    with tempfile.TemporaryDirectory() as folder:
        started_s = time.perf_counter()
        command = [sys.executable, *arguments]
        subprocess.run(command, cwd=folder, env=os.environ | environment, capture_output=True, check=True)
        return time.perf_counter() - started_s


def compiling_s(**environment: str) -> float:
    with tempfile.TemporaryDirectory() as empty:
        first_s, later_s = (
            python("-m", "simulator", "run", NUMBA_CACHE_DIR=empty, **environment) for _ in range(2)
        )
    return first_s - later_s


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

    rounds = [(python("-m", "simulator", "run"), python("-c", IMPORTS)) for _ in range(3)]
    figures.append(("phevsim run against its imports, s", *map(min, zip(*rounds, strict=True)), 2.5))
    if released := sys.argv[1:]:
        theirs_s = compiling_s(PYTHONPATH=os.path.abspath(released[0]))
        figures.append(("Compiling against release 0.1.0, s", compiling_s(), theirs_s, 0.5))

    for name, ours, theirs, limit in figures:
        verdict = "   MISSED" * (ours > limit * theirs)
        print(f"{name:68}{ours:8.3g}{theirs:8.3g}{ours / theirs:7.2f}   limit {limit}{verdict}")
    sys.exit(any(ours > limit * theirs for _, ours, theirs, limit in figures))


if __name__ == "__main__":
    main()
