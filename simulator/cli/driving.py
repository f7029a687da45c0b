"""The commands `run` and `compare`."""

from typing import Annotated, Any

from typer import Option

from simulator.cli import options as flags
from simulator.cli.printing import print_remarks, print_table
from simulator.inputs.bundled import DEFAULT_SCENARIO
from simulator.results.folder import OutputFolder
from simulator.results.formats import json_text
from simulator.support.progress import progress_bar

# Two lines of heading, the summary's key, and its format.
_COMPARED = (
    ("Fuel", "L/100 km", "fuel_l_per_100km", ".3f"),
    ("Corrected", "L/100 km", "fuel_corrected_l_per_100km", ".3f"),
    ("Above", "DP, %", "above_dp_percent", "z.2f"),
    ("Saving on", "CDCS, %", "saving_over_cdcs_percent", "z.2f"),
    ("Final", "SOC", "soc_final", ".3f"),
    ("Engine", "starts", "engine_starts", "d"),
    ("Solve", "mean, ms", "solve_ms_mean", ".3f"),
    ("Solve", "max, ms", "solve_ms_max", ".3f"),
    ("Solve", "every, s", "replan_every_s", "d"),
    ("Wall", "s", "wall_s", ".2f"),
)


def run(
    scenario: flags.ScenarioArgument = DEFAULT_SCENARIO,
    vehicle: flags.VehicleFlag = None,
    cycle: flags.CycleFlag = None,
    controller: flags.ControllerFlag = None,
    solver: flags.SolverFlag = None,
    assignments: flags.SetFlag = None,
    speed_unit: flags.SpeedUnitFlag = None,
    grade_unit: flags.GradeUnitFlag = None,
    time_unit: flags.TimeUnitFlag = None,
    speed_column: flags.SpeedColumnFlag = None,
    time_column: flags.TimeColumnFlag = None,
    out: flags.OutFlag = None,
    as_json: flags.JsonFlag = False,
    no_plot: flags.NoPlotFlag = False,
) -> None:
    """Drive a scenario, and write its summary, trace, SOC plot and report."""
    reading = (speed_unit, grade_unit, time_unit, speed_column, time_column)
    loaded = flags.load(scenario, vehicle, cycle, controller, solver, assignments, *reading)
    from simulator.studies.result import file_names, files_of

    with OutputFolder(out, loaded.name, file_names(not no_plot), loaded.files) as output:
        from simulator.studies.single import simulate

        with progress_bar("Driving") as advance:
            result = simulate(loaded, advance)
        output.write(files_of(result, not no_plot))
    if as_json:
        print(json_text(result.summary), end="")
    else:
        _print_run(result.summary)
    idle = (
        [f"--solver has no effect on {result.summary['controller']}."]
        if solver and not result.summary["solver"]
        else []
    )
    print_remarks([*result.notes, *idle], result.warnings, output.path)


def _print_run(summary: dict[str, Any]) -> None:
    lines = {
        "Trip": "{vehicle} on {cycle}: {distance_km:.1f} km in {duration_s} s",
        "Controller": "{controller} with {solver}" if summary["solver"] else "{controller}",
        "Fuel": "{fuel_l:.3f} L, {fuel_l_per_100km:.3f} L/100 km "
        "({fuel_corrected_l_per_100km:.3f} corrected)",
        "CO₂": "{co2_g_per_km:.1f} g/km",
        "Electricity": "{electricity_kwh:.2f} kWh from the battery",
        "SOC": "{soc_initial:.3f} to {soc_final:.3f} (lowest {soc_lowest:.3f}, highest {soc_highest:.3f})",
        "Engine starts": "{engine_starts}",
        "Unmet demand": "{unmet_demand_s} s",
    }
    if summary["solver"]:
        lines["Solves"] = (
            "{solves}, every {replan_every_s} s; {infeasible_solves} relaxed, {failed_solves} failed"
        )
        lines["Solve time"] = "{solve_ms_mean:.3f} ms mean, {solve_ms_max:.3f} ms longest"
    lines["Wall time"] = "{wall_s:.2f} s"
    print_table([(title, line.format_map(summary)) for title, line in lines.items()], numbers=False)


def compare(
    scenario: flags.ScenarioArgument = DEFAULT_SCENARIO,
    solvers: Annotated[str | None, Option(metavar="A,B", help="Run mpc with each of these solvers.")] = None,
    controllers: Annotated[str | None, Option(metavar="A,B", help="Run each of these controllers.")] = None,
    vehicle: flags.VehicleFlag = None,
    cycle: flags.CycleFlag = None,
    controller: flags.ControllerFlag = None,
    solver: flags.SolverFlag = None,
    assignments: flags.SetFlag = None,
    speed_unit: flags.SpeedUnitFlag = None,
    grade_unit: flags.GradeUnitFlag = None,
    time_unit: flags.TimeUnitFlag = None,
    speed_column: flags.SpeedColumnFlag = None,
    time_column: flags.TimeColumnFlag = None,
    out: flags.OutFlag = None,
    as_json: flags.JsonFlag = False,
    no_plot: flags.NoPlotFlag = False,
) -> None:
    """Compare solvers and controllers; by default the three compiled solvers and cdcs."""
    reading = (speed_unit, grade_unit, time_unit, speed_column, time_column)
    loaded = flags.load(scenario, vehicle, cycle, controller, solver, assignments, *reading)
    from simulator.studies.comparison import entrants, file_names, files_of, run_all

    chosen = entrants(loaded, controllers, solvers, solver_chosen=solver is not None)
    names = file_names([entrant.label for entrant in chosen], not no_plot)
    with OutputFolder(out, loaded.name, names, loaded.files) as output:
        with progress_bar("Comparing") as advance:
            comparison = run_all(chosen, advance)
        output.write(files_of(comparison, not no_plot))
    summaries = comparison.summaries
    if as_json:
        print(json_text(summaries), end="")
    else:
        _print_comparison(summaries)
    warnings = [f"{summary['label']}: {warning}" for summary in summaries for warning in summary["warnings"]]
    print_remarks(summaries[0]["notes"], warnings, output.path)


def _print_comparison(summaries: list[dict[str, Any]]) -> None:
    columns = [["", "", *(summary["label"] for summary in summaries)]]
    for *heading, key, style in _COMPARED:
        values = [None if key.startswith("solve") and not row["solves"] else row[key] for row in summaries]
        if set(values) - ({None, 1} if key == "replan_every_s" else {None}):
            columns.append([*heading, *("-" if value is None else format(value, style) for value in values)])
    print_table(list(zip(*columns, strict=True)))
