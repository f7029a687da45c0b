"""Print the tables of docs/which_solver.md.

python benchmarks/which_solver.py
"""

import warnings
from statistics import mean
from typing import Any

import simulator
from simulator.inputs.bundled import bundled

FUEL = "fuel_corrected_l_per_100km"
SOLVERS, BUDGETS = ("costate", "interior_point", "admm"), (1, 2, 5, 20, None)
VEHICLES = ("compact_phev", "sedan_phev", "suv_phev")


class PlannerAlone:
    """The MPC with its convex solve left out: it applies the split that the planner proposed."""

    def __init__(self, briefing: simulator.Briefing) -> None:
        self.mpc: Any = simulator.make_controller("mpc", briefing)

    def decide(self, now: simulator.Observation) -> simulator.Command:
        command, plan = self.mpc.decide(now), self.mpc.plan
        step = now.time_s - plan.start_s
        return simulator.Command(command.engine_on, plan.energy_j[step] - plan.energy_j[step + 1])


def budgets() -> None:
    for fit, warm in (("local", True), ("local", False), ("global", True), ("global", False)):
        print(
            f"\nfit: {fit}, warm_start: {warm}. Fuel above the converged run, and the mean time of a solve:\n"
        )
        print(
            f"| Iterations | {' | '.join(str(each or 'No limit') for each in BUDGETS)} |\n|---{'|--:' * 5}|"
        )
        for solver in SOLVERS:
            keys = {"solver": solver, "fit": fit, "warm_start": warm}
            runs = [
                simulator.run(
                    "hard_driving", overrides={"controller": keys | {"max_iterations": each}}
                ).summary
                for each in BUDGETS
            ]
            cells = (
                f"{run[FUEL] / runs[-1][FUEL] - 1:+z.2%}, {run['solve_ms_mean'] * 1e3:.0f} µs" for run in runs
            )
            print(f"| `{solver}` | {' | '.join(cells)} |", flush=True)


def parts() -> None:
    cases: dict[str, dict[str, Any]] = {
        "The planner and the convex split (`mpc`)": {},
        "The planner alone, its split applied unsolved": {"controller": PlannerAlone},
        "The planner with the paper's fit": {"overrides": {"controller.fit": "global"}},
        "The convex split with the engine heuristic": {"overrides": {"controller.engine": "threshold"}},
        "The paper's fit and the heuristic (`paper_mpc`)": {"scenario": "paper_mpc"},
        "The convex split alone, the engine always on": {"overrides": {"controller.engine": "always"}},
        "Neither (`cdcs`)": {"controller": "cdcs"},
    }
    print(f"\n| Fuel above `mpc` | {' | '.join(VEHICLES)} | Mean |\n|---{'|--:' * 4}|")
    best = [simulator.run(vehicle=vehicle).summary[FUEL] for vehicle in VEHICLES]
    for title, arguments in list(cases.items())[1:]:
        losses = [
            simulator.run(vehicle=vehicle, **arguments).summary[FUEL] / least - 1
            for vehicle, least in zip(VEHICLES, best, strict=True)
        ]
        print(f"| {title} | {' | '.join(f'{loss:+z.2%}' for loss in (*losses, mean(losses)))} |", flush=True)


def papers_controller() -> None:
    runs = [
        simulator.run("paper_mpc", vehicle=vehicle, cycle=cycle, overrides={"soc.initial": 0.3}).summary
        for vehicle in bundled("vehicle")
        for cycle in bundled("cycle")
    ]
    print(f"\npaper_mpc: {sum(run['failed_solves'] for run in runs)} failed solves in {len(runs)} runs.")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    budgets()
    parts()
    papers_controller()
