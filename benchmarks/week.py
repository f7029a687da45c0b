"""A week of logged driving with charging, and sweeps over one such log and ten, as whole commands.

    python benchmarks/week.py [--controller mpc]

Time and memory should grow no faster than the driving. It needs a Unix system, and exits with 1 if they do.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

import simulator

# The hour at which each of a day's trips starts, and what it drives. Each is beyond the electric range.
DAY = {7: ("wltc_3b", "us06", "hwfet", "us06", "us06"), 17: ("us06", "hwfet", "us06", "wltc_3b", "udds")}
WEEKS = 10


class Measured(NamedTuple):
    driven_h: float
    cpu_s: float  # Of the command and its workers.
    peak_mb: float  # Of the largest process.


def write_log(path: Path, days: int, seed: int) -> None:
    """A logger's file: time stamps at 1 Hz, and no rows while the car is parked. No two trips are alike."""
    random, lines = np.random.default_rng(seed), ["timestamp,speed_kmh"]
    for day in range(days):
        for hour, cycles in DAY.items():
            kmh = 3.6 * np.concatenate([simulator.read_cycle(name).speed_mps for name in cycles])
            start = np.datetime64("2024-05-06T00:00:00") + 3600 * (24 * day + hour)
            stamps = np.datetime_as_string(start + np.arange(len(kmh)))
            lines += map("{},{:.1f}".format, stamps, kmh * random.uniform(0.9, 1.0))
    path.parent.mkdir(exist_ok=True)
    path.write_text("\n".join(lines), encoding="utf-8")


def measure(folder: str, *arguments: str) -> Measured:
    keys = ("charging.power_kw=3.7", "cold_start=true", "soc.initial=0.95")
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "simulator", *arguments, *(f"--set={key}" for key in keys)]
        process = subprocess.Popen([*command, "--out", out], cwd=folder, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            sys.exit(f"phevsim {' '.join(arguments)} failed.")
        saved = json.loads(Path(out, "summary.json").read_bytes())
    rows = saved if isinstance(saved, list) else [saved]
    if not all(row["grid_kwh"] and row["fuel_l"] for row in rows):
        sys.exit("A log was driven without charging, or without the engine.")
    return Measured(
        driven_h=sum(row["duration_s"] for row in rows) / 3600,
        cpu_s=usage.ru_utime + usage.ru_stime,
        peak_mb=usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--controller", default="mpc")
    controller = f"--controller={parser.parse_args().controller}"
    commands = {
        "`run`, a day": ("run", "--cycle=day.csv"),
        "`run`, a week": ("run", "--cycle=weeks/0.csv"),
        "`sweep`, one week": ("sweep", "--vary=cycle=weeks/0.csv", "--workers=1"),
        f"`sweep`, {WEEKS} weeks": ("sweep", "--vary=cycle=weeks", "--workers=1"),
    }
    results = []
    with tempfile.TemporaryDirectory() as folder:
        write_log(Path(folder, "day.csv"), 1, seed=0)
        for week in range(WEEKS):
            write_log(Path(folder, "weeks", f"{week}.csv"), 7, seed=week)
        measure(folder, "run", "--cycle=day.csv", controller)  # Compiles the kernels, if need be.
        print("| Command | Driven, h | CPU, s | Peak memory, MB |\n|---|--:|--:|--:|")
        for title, arguments in commands.items():
            results.append(result := measure(folder, *arguments, controller))
            print(f"| {title} | {' | '.join(f'{value:.1f}' for value in result)} |", flush=True)

    day, week, one, many = results
    missed = False
    for title, more, less in (("A week to a day", week, day), (f"{WEEKS} weeks to one", many, one)):
        ratios = Measured(*(large / small for large, small in zip(more, less, strict=True)))
        print(f"| {title} | {' | '.join(f'{ratio:.1f}×' for ratio in ratios)} |")
        missed |= max(ratios) > ratios.driven_h
    if missed:
        sys.exit("Time or memory grows faster than the driving.")


if __name__ == "__main__":
    main()
