"""Steps a second of the vector environment against the single one, over whole trips and their resets.

python benchmarks/environment.py [--cars 256] [--scenario city]
"""

import argparse
import sys
import time
from typing import Any

import gymnasium

ID = "simulator.environment:PHEV-v0"
TARGET_RATIO = 20
CASES: dict[str, dict[str, Any]] = {
    "default": {},
    "discrete, with gears": {"actions": "discrete", "gears": True},
    "60 s of preview": {"preview_s": 60},
    "preview, frost, noisy sensor": {
        "preview_s": 60,
        "overrides": {"ambient_c": -7, "sensors.soc_noise": 0.01},
    },
}


def steps_per_s(env: Any, cars: int) -> float:
    """The best of three trips, in CPU time, with random actions that are drawn beforehand."""
    env.action_space.seed(0)
    actions, best_s = [env.action_space.sample() for _ in range(97)], float("inf")
    duration_s = env.unwrapped.task.scenarios[0].cycle.duration_s
    for trip in range(3):
        started_s = time.process_time()
        env.reset(seed=trip)
        for second in range(duration_s):
            env.step(actions[second % len(actions)])
        best_s = min(best_s, time.process_time() - started_s)
    return cars * duration_s / best_s


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cars", type=int, default=256)
    parser.add_argument("--scenario", default="city")
    options, ratios = parser.parse_args(), []
    print(f"| Steps a second | Single | {options.cars} cars | Ratio |\n|---|--:|--:|--:|")
    for name, keywords in CASES.items():
        single = steps_per_s(gymnasium.make(ID, scenario=options.scenario, **keywords), 1)
        envs = gymnasium.make_vec(ID, num_envs=options.cars, scenario=options.scenario, **keywords)
        vector = steps_per_s(envs, options.cars)
        ratios.append(vector / single)
        print(f"| {name} | {single:,.0f} | {vector:,.0f} | {ratios[-1]:.0f} |", flush=True)
    if min(ratios) < TARGET_RATIO:
        sys.exit(f"The least ratio, {min(ratios):.1f}, misses the target of {TARGET_RATIO}.")


if __name__ == "__main__":
    main()
